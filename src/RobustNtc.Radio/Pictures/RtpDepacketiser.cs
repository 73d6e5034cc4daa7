using System.Buffers;
using System.Buffers.Binary;

namespace RobustNtc.Radio.Pictures;

/// <summary>Turns RTP with no description into the byte stream that it carries: H.264 (RFC 6184), H.265 (RFC 7798) or MPEG-TS.</summary>
/// <remarks>
/// A dynamic payload type does not name its codec, but a parameter set does, and nothing can be decoded before one. So the stream begins
/// at the first packet with a parameter set, and follows that packet's source until another sends one.
/// </remarks>
/// <param name="output">Takes the bytes. The units of H.264 and H.265 get the start codes of their Annex B.</param>
internal sealed class RtpDepacketiser(IBufferWriter<byte> output)
{
    private const int MpegTsType = 33,
        FirstDynamicType = 96;

    // A packet that is missing is waited for until so many have overtaken it.
    private const int MaxOvertaking = 16;

    // A packet that is further behind than this is from a sender that has restarted (RFC 3550, appendix A.1).
    private const int MaxMisorder = 100;

    // Enough for one with its own scaling lists, and less than a full packet.
    private const int MaxSpsBytes = 300;

    private readonly Dictionary<ushort, RtpPacket> _early = [];
    private Codec? _codec;
    private uint _source;
    private ushort _next;
    private bool _isInsideUnit;

    private enum Codec
    {
        H264,
        H265,
        MpegTs,
    }

    /// <summary>Whether a packet has shown the codec.</summary>
    public bool HasBegun => _codec is not null;

    public long LostPackets { get; private set; }

    private static ReadOnlySpan<byte> StartCode => [0, 0, 0, 1];

    /// <exception cref="InvalidDataException">The stream has changed its codec.</exception>
    public void Add(RtpPacket packet)
    {
        bool follows = HasBegun && packet.Source == _source && Lead(packet.Sequence) >= -MaxMisorder;
        if (!(follows || Begin(packet)) || Lead(packet.Sequence) < 0)
        {
            return;
        }

        _early[packet.Sequence] = packet;
        if (_early.Count > MaxOvertaking)
        {
            int lost = _early.Keys.Min(Lead);
            (LostPackets, _next, _isInsideUnit) = (LostPackets + lost, (ushort)(_next + lost), false);
        }

        for (; _early.Remove(_next, out RtpPacket? due); _next++)
        {
            Unpack(due);
        }
    }

    /// <summary>Null unless it holds H.264's SPS or H.265's VPS, alone or among others. Neither is a valid packet of the other codec.</summary>
    private static Codec? CodecShownBy(RtpPacket packet) =>
        (packet.PayloadType, packet.Payload) switch
        {
            (MpegTsType, _) => Codec.MpegTs,
            ( < FirstDynamicType, _) => null,
            var (_, payload) when WholeUnits(Codec.H264, payload).Any(unit => IsH264Sps(unit.Span)) => Codec.H264,
            var (_, payload) when WholeUnits(Codec.H265, payload).Any(unit => IsH265Vps(unit.Span)) => Codec.H265,
            _ => null,
        };

    /// <summary>A packet of another codec may begin with any byte, so the profile, the reserved bits and the level are checked too.</summary>
    private static bool IsH264Sps(ReadOnlySpan<byte> unit) =>
        unit is [0x27 or 0x47 or 0x67, 66 or 77 or 88 or 100 or 110 or 122 or 244, var constraints, >= 9 and <= 62, ..]
        && (constraints & 3) == 0
        && unit.Length <= MaxSpsBytes;

    /// <summary>It has 16 reserved bits that are all ones.</summary>
    private static bool IsH265Vps(ReadOnlySpan<byte> unit) => unit is [0x40, 1, _, _, 0xFF, 0xFF, ..];

    /// <summary>The units of an aggregation packet, each of which follows its length, or else the payload itself.</summary>
    private static IEnumerable<ReadOnlyMemory<byte>> WholeUnits(Codec codec, ReadOnlyMemory<byte> payload)
    {
        if (codec == Codec.H264 ? (payload.Span[0] & 0x9F) != 24 : payload.Span[0] >> 1 != 48)
        {
            yield return payload;
            yield break;
        }

        for (int at = codec == Codec.H264 ? 3 : 4; at < payload.Length; at += 2)
        {
            int length = BinaryPrimitives.ReadUInt16BigEndian(payload.Span[(at - 2)..]);
            if (length == 0 || at + length > payload.Length)
            {
                yield break;
            }

            yield return payload.Slice(at, length);
            at += length;
        }
    }

    /// <summary>How far a packet is ahead of the one that is due.</summary>
    private int Lead(ushort sequence) => (short)(sequence - _next);

    private bool Begin(RtpPacket packet)
    {
        if (CodecShownBy(packet) is not { } codec)
        {
            return false;
        }

        _codec = codec == (_codec ?? codec) ? codec : throw new InvalidDataException("its codec has changed");
        (_source, _next, _isInsideUnit) = (packet.Source, packet.Sequence, false);
        _early.Clear();
        return true;
    }

    private void Unpack(RtpPacket packet)
    {
        switch (_codec, packet.Payload.Span[0])
        {
            case (Codec.MpegTs, _):
                output.Write(packet.Payload.Span);
                return;
            case (Codec.H264, var first) when (first & 0x1F) == 28 && packet.Payload.Span is [_, var flags, .. var part]:
                AddFragment(flags, [(byte)((first & 0xE0) | (flags & 0x1F))], part);
                break;
            case (Codec.H265, var first) when first >> 1 == 49 && packet.Payload.Span is [_, var second, var flags, .. var part]:
                AddFragment(flags, [(byte)((first & 0x81) | ((flags & 0x3F) << 1)), second], part);
                break;
            default:
                foreach (ReadOnlyMemory<byte> unit in WholeUnits(_codec!.Value, packet.Payload))
                {
                    output.Write(StartCode);
                    output.Write(unit.Span);
                }

                break;
        }

        // A decoder knows that a frame has ended only when the next begins, so an access unit delimiter begins it now.
        if (packet.Marker)
        {
            output.Write(StartCode);
            output.Write<byte>(_codec == Codec.H264 ? [0x09, 0xF0] : [0x46, 0x01, 0x50]);
        }
    }

    /// <summary>What follows a lost fragment of a unit is left out.</summary>
    /// <param name="flags">Its top bit marks a unit's first fragment.</param>
    private void AddFragment(byte flags, ReadOnlySpan<byte> unitHeader, ReadOnlySpan<byte> part)
    {
        if (flags >= 0x80)
        {
            _isInsideUnit = true;
            output.Write(StartCode);
            output.Write(unitHeader);
        }

        output.Write(_isInsideUnit ? part : []);
    }
}
