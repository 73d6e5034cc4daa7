using System.Buffers;
using System.IO.Pipelines;
using System.Net;
using System.Net.Sockets;
using RobustNtc.Link;

namespace RobustNtc.Radio.Pictures;

/// <summary>Listens at a UDP port, and gives the video that arrives there as a stream of bytes, whether it comes bare or in RTP.</summary>
internal sealed class UdpVideo : IDisposable
{
    // The key frame of a camera comes all at once.
    private const int BufferBytes = 4 << 20;

    // So many datagrams that begin as RTP does, with no two in sequence, are something else.
    private const int MaxUndecided = 32;

    // UDP has no end, so a silence of this length counts as one.
    private static readonly TimeSpan LongestSilence = TimeSpan.FromSeconds(5);
    private static readonly TimeSpan PollInterval = TimeSpan.FromMilliseconds(20);

    private readonly Pipe _pipe = new(
        new PipeOptions(
            pauseWriterThreshold: BufferBytes,
            resumeWriterThreshold: BufferBytes / 2,
            useSynchronizationContext: false
        )
    );
    private readonly Socket _socket;
    private readonly Thread _listener;
    private readonly RtpDepacketiser _rtp;
    private readonly List<byte[]> _undecided = [];
    private readonly Action<string> _warn;
    private bool? _isRtp;
    private string? _ending;
    private volatile bool _isClosed;

    /// <param name="firstPatience">How long the first packet is waited for. Null is as long as any other.</param>
    /// <exception cref="InvalidDataException">The port is taken, or the address is not this host's.</exception>
    public UdpVideo(UdpPlace place, TimeSpan? firstPatience, Action<string> warn)
    {
        (_socket, _rtp, _warn) = (Bind(place), new RtpDepacketiser(_pipe.Writer), warn);
        _listener = new Thread(() => Listen(firstPatience ?? LongestSilence)) { Name = "udp video", IsBackground = true };
        _listener.Start();
    }

    public PipeReader Output => _pipe.Reader;

    /// <summary>Why it gives no bytes, or no more, if it knows.</summary>
    public string? Problem =>
        _isRtp == true && !_rtp.HasBegun
            ? "RTP arrives with no parameter sets of H.264 or H.265: give the sender's .sdp file in place of the address"
            : _ending;

    public void Dispose()
    {
        _isClosed = true;
        _pipe.Reader.Complete();
        _listener.Join();
        _socket.Dispose();
    }

    private static Socket Bind(UdpPlace place)
    {
        var (local, port, group) = place;
        var socket = new Socket(local.AddressFamily, SocketType.Dgram, ProtocolType.Udp) { ReceiveBufferSize = BufferBytes };
        try
        {
            if (group is null)
            {
                socket.Bind(new IPEndPoint(local, port));
                return socket;
            }

            // Other programs may listen to the group too. Windows cannot bind to its address.
            socket.SetSocketOption(SocketOptionLevel.Socket, SocketOptionName.ReuseAddress, optionValue: true);
            socket.Bind(new IPEndPoint(OperatingSystem.IsWindows() ? local : group, port));
            bool isV6 = group.AddressFamily == AddressFamily.InterNetworkV6;
            socket.SetSocketOption(
                isV6 ? SocketOptionLevel.IPv6 : SocketOptionLevel.IP,
                SocketOptionName.AddMembership,
                isV6 ? new IPv6MulticastOption(group) : new MulticastOption(group, local)
            );
            return socket;
        }
        catch (SocketException e)
        {
            socket.Dispose();
            string remedy =
                e.SocketErrorCode == SocketError.AddressNotAvailable ? "; name this host's address, or 0.0.0.0 for all" : "";
            throw new InvalidDataException($"cannot listen there: {e.Message}{remedy}", e);
        }
    }

    private void Listen(TimeSpan patience)
    {
        var buffer = new byte[ushort.MaxValue];
        try
        {
            for (TimeSpan heard = Clock.Now; !_isClosed && _ending is null;)
            {
                if (_socket.Poll(PollInterval, SelectMode.SelectRead))
                {
                    Take(buffer[.._socket.Receive(buffer)]);
                    _pipe.Writer.FlushAsync().AsTask().GetAwaiter().GetResult();
                    (heard, patience) = (Clock.Now, LongestSilence);
                }
                else if (Clock.Now - heard > patience)
                {
                    _ending = $"no packet came for {patience.TotalSeconds} s";
                }
            }
        }
        catch (Exception e) when (e is SocketException or InvalidDataException)
        {
            _ending = e.Message;
        }
        finally
        {
            _pipe.Writer.Complete();
        }
    }

    /// <summary>A bare stream may begin a datagram as RTP does, but only RTP has two in sequence from one source.</summary>
    private void Take(byte[] datagram)
    {
        _isRtp ??=
            !RtpPacket.HasVersion2(datagram) || _undecided.Count == MaxUndecided ? false
            : RtpPacket.Parse(datagram) is { } packet && _undecided.Exists(earlier => Precedes(earlier, packet)) ? true
            : null;
        _undecided.Add(datagram);
        if (_isRtp is not null)
        {
            _undecided.ForEach(Pass);
            _undecided.Clear();
        }

        static bool Precedes(byte[] datagram, RtpPacket next) =>
            RtpPacket.Parse(datagram) is { } packet
            && (packet.Source, (ushort)(packet.Sequence + 1)) == (next.Source, next.Sequence);
    }

    private void Pass(byte[] datagram)
    {
        if (_isRtp == false)
        {
            _pipe.Writer.Write(datagram);
        }
        else if (RtpPacket.Parse(datagram) is { } packet)
        {
            long lost = _rtp.LostPackets;
            _rtp.Add(packet);
            if (_rtp.LostPackets > lost)
            {
                _warn("packets were lost on the way from the camera, which damages its frames until the next key frame");
            }
        }
    }
}
