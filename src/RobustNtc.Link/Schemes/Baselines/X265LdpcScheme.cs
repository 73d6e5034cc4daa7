using System.Runtime.InteropServices;
using RobustNtc.Codec;
using RobustNtc.Link.Framing;
using RobustNtc.Link.Peers;
using RobustNtc.Phy;
using RobustNtc.Phy.Coding;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Modulation;
using RobustNtc.Radio.Schemes;

namespace RobustNtc.Link.Schemes.Baselines;

/// <summary>The conventional video link: low-delay x265 on the water-filled LDPC link that <c>coded</c> uses.</summary>
/// <remarks>
/// Each frame is given the bits that its burst will hold. The layout is the channel and <see cref="Fields"/>, and the message is the
/// parameter sets, if they are due, and the two slices.
/// </remarks>
internal sealed class X265LdpcScheme(IHevcCodec hevc) : IPictureEncoder, IPictureDecoder
{
    // As for hevc-waterfill.
    private const double ExtraMarginDb = 0.1;

    /// <summary>Frames to an intra refresh. With acknowledgements a loss is mended by an IDR frame, so a slow one does.</summary>
    public const int AnsweredRefresh = 300,
        UnansweredRefresh = 30;

    // A frame that x265 made too long is sent at a higher code rate, by up to so many decibels. Past that, a slice is left out.
    private const double MaxSqueezeDb = 0.5;

    private IHevcVideoEncoder? _encoder;
    private (int Width, int Height) _size;
    private uint _sequence,
        _lastIdr;
    private bool _answered,
        _damaged;

    /// <summary>Reads as much of a frame as came through: a part is kept if all of its LDPC blocks decoded.</summary>
    /// <exception cref="PictureLostException">The fields do not fit the burst.</exception>
    public static (HevcFrame Frame, Section Section) Read(ReceivedPayload payload)
    {
        var (channel, fields) = RankedChannel.Read<Fields>(payload);
        int[] lengths = [fields.SetsBytes, fields.UpperBytes, fields.LowerBytes];
        if (lengths.Any(length => length is < 0 or > 1 << 27))
        {
            throw PictureLostException.Inconsistent();
        }

        int bytes = Math.Max(1, lengths.Sum());
        Section section = WaterFilledCode.Locate(payload, channel, fields.Edge, payload.Symbols, bytes);
        var code = CodedSection.CodeOf(payload.Cells, section, bytes);
        var (message, decoded) = code.DecodeEach(QamDemapper.Soft(payload.Cells, section));
        byte[] Part(int index)
        {
            int start = lengths.Take(index).Sum(),
                end = start + lengths[index];
            return end > start && decoded[(start / code.BlockBytes)..(((end - 1) / code.BlockBytes) + 1)].All(good => good)
                ? message[start..end]
                : [];
        }

        return (new HevcFrame(fields.Order, Part(0), Part(1), Part(2)), section);
    }

    public int LayoutBytes(Grid grid, Placement placement) => RankedChannel.LayoutBytes<Fields>(grid, placement);

    /// <summary>A loss is mended within a round trip, so the control section need not outlast the payload by much.</summary>
    public Margins MarginsFor(ChannelForecast forecast) => Margins.ForPayload(forecast.FadeMarginDb);

    public void ApplyAcknowledgements(uint sequence, Func<Acknowledgement?>? newest)
    {
        _sequence = sequence;
        _answered = newest is not null;
        _damaged = newest?.Invoke() is { } news && news.Heard >= _lastIdr && news.Intact != news.Heard;
    }

    public IPreparedPicture Prepare(Picture picture) => new PreparedPicture(picture, [], request => Encode(picture, request));

    /// <summary>Every burst of this scheme is a frame of a video.</summary>
    public DecodedPicture Decode(ReceivedPayload payload) => throw PictureLostException.Inconsistent();

    public void End()
    {
        _encoder?.Dispose();
        _encoder = null;
    }

    private Planned<Payload> Encode(Picture picture, PayloadRequest request)
    {
        var channel = RankedChannel.Of(request);
        WaterFilledCode Link(double squeezeDb) =>
            new(channel, request with { MarginDb = request.MarginDb + ExtraMarginDb - squeezeDb });

        WaterFilledCode link = Link(0);
        if (!link.CanCarry)
        {
            return Refusal.PoorChannel;
        }

        int room = link.Room();
        if (room < 1)
        {
            return request.Exceeded(link.SectionFor(1).Symbols);
        }

        double leastQp = request.Quality is { } quality ? HevcFields.CrfOf(quality) : IHevcCodec.FinestCrf;
        HevcFrame frame = EncoderFor(picture).Encode(picture, leastQp, request.Budget.LimitMs is null ? null : 8.0 * room);
        int most = Math.Max(room, Link(MaxSqueezeDb + (request.MarginDb / 2)).Room());
        frame = Length(frame) <= most ? frame : frame with { Lower = [] };
        frame = Length(frame) <= most ? frame : frame with { Upper = [], ParameterSets = [] };

        var message = new byte[Math.Max(1, Length(frame))];
        ((byte[])[.. frame.ParameterSets, .. frame.Upper, .. frame.Lower]).CopyTo(message, 0);
        Section section = link.SectionFor(message.Length);

        // What the message leaves of an air time lowers the code rate.
        if (section.Symbols > request.MaxSymbols || (request.Quality is null && 4 * section.Symbols > request.MaxSymbols))
        {
            section = section with { Symbols = request.MaxSymbols };
        }

        if (!BlockCode.Fits(message.Length, section.Bits, request.Budget.IsKeyed))
        {
            return request.Exceeded(request.MaxSymbols + 1);
        }

        var fields = new Fields(frame.Order, link.Edge, frame.ParameterSets.Length, frame.Upper.Length, frame.Lower.Length);
        return new Payload(
            new PayloadDescription(
                Scheme.X265Ldpc,
                HevcFields.QualityOf(frame.Qp),
                PayloadDescription.NoTarget,
                Checksum: 0,
                channel.With(fields)
            )
            {
                Reference = frame.Order == 0 ? 0 : 1,
            },
            [CodedSection.Map(section, message, request.Budget.IsKeyed)],
            section.Symbols,
            Bits: null
        );

        static int Length(HevcFrame frame) => frame.ParameterSets.Length + frame.Upper.Length + frame.Lower.Length;
    }

    /// <summary>A new encoder starts with an IDR frame.</summary>
    private IHevcVideoEncoder EncoderFor(Picture picture)
    {
        if (_encoder is null || _damaged || _size != (picture.Width, picture.Height))
        {
            End();
            (_size, _lastIdr) = ((picture.Width, picture.Height), _sequence);
            _encoder = hevc.OpenEncoder(picture.Width, picture.Height, _answered ? AnsweredRefresh : UnansweredRefresh);
        }

        return _encoder;
    }

    [StructLayout(LayoutKind.Sequential, Pack = 1)]
    private readonly record struct Fields(ushort Order, byte Edge, int SetsBytes, int UpperBytes, int LowerBytes);
}
