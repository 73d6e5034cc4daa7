using System.Globalization;
using System.Net;
using System.Net.Sockets;
using RobustNtc.Link.Services.Control;

namespace RobustNtc.Radio.Feedback;

/// <summary>A UDP socket with a thread that takes what arrives. The network's errors lose a datagram and nothing more.</summary>
internal sealed class FeedbackSocket : IDisposable
{
    private readonly Socket _socket;
    private readonly Thread _thread;
    private volatile bool _closed;

    /// <param name="attach">Binds or connects the new socket.</param>
    private FeedbackSocket(IPEndPoint address, Action<Socket> attach, Func<byte[], byte[]?> answer)
    {
        _socket = new Socket(address.AddressFamily, SocketType.Dgram, ProtocolType.Udp);
        try
        {
            attach(_socket);
        }
        catch (SocketException e)
        {
            _socket.Dispose();
            throw new IOException($"cannot use {address} for feedback: {e.Message}", e);
        }

        _thread = new Thread(() => Listen(address, answer)) { Name = "feedback", IsBackground = true };
        _thread.Start();
    }

    /// <summary>Listens on an address. What <paramref name="answer"/> returns goes back to the sender.</summary>
    public static FeedbackSocket Bind(IPEndPoint address, Func<byte[], byte[]?> answer) =>
        new(address, socket => socket.Bind(address), answer);

    /// <summary>Talks to one address, and hears no other.</summary>
    public static FeedbackSocket Connect(IPEndPoint address, Action<byte[]> heard) =>
        new(
            address,
            socket => socket.Connect(address),
            datagram =>
            {
                heard(datagram);
                return null;
            }
        );

    /// <summary>HOST:PORT, or a port alone for loopback.</summary>
    /// <param name="role">What the address is for, in a message.</param>
    /// <exception cref="ArgumentException">It is neither, or the host is unknown.</exception>
    public static IPEndPoint ParseAddress(string text, string role = "feedback")
    {
        int colon = text.LastIndexOf(':');
        string host = text[..Math.Max(0, colon)].Trim('[', ']');
        if (!ushort.TryParse(text[(colon + 1)..], CultureInfo.InvariantCulture, out ushort port) || port == 0)
        {
            throw new ArgumentException($"the {role} address must be HOST:PORT, not '{text}'");
        }

        try
        {
            return new IPEndPoint(Resolve(host), port);
        }
        catch (Exception e) when (e is SocketException or InvalidOperationException or ArgumentException)
        {
            throw new ArgumentException($"the {role} host '{host}' is not known", e);
        }
    }

    public void Send(byte[] datagram) => _socket.Send(datagram, SocketFlags.None, out _);

    public void Dispose()
    {
        _closed = true;
        _socket.Dispose();
        _thread.Join();
    }

    /// <summary>Of a name's addresses, one of IPv4 is preferred.</summary>
    private static IPAddress Resolve(string host)
    {
        if (host is "" or "localhost")
        {
            return IPAddress.Loopback;
        }

        return IPAddress.TryParse(host, out IPAddress? literal)
            ? literal
            : Dns.GetHostAddresses(host).OrderBy(address => address.AddressFamily).First();
    }

    private void Listen(EndPoint from, Func<byte[], byte[]?> answer)
    {
        var buffer = new byte[ControlDatagrams.MaxBytes];
        while (!_closed)
        {
            try
            {
                int length = _socket.ReceiveFrom(buffer, ref from);
                if (answer(buffer[..length]) is { } reply)
                {
                    _socket.SendTo(reply, from);
                }
            }
            catch (Exception e) when (e is SocketException or ObjectDisposedException)
            {
                // Nobody is listening yet, or this socket is closing.
            }
        }
    }
}
