using System.Net;
using System.Net.Sockets;
using RobustNtc.Link.Services.Bytes;

namespace RobustNtc.Radio.Payloads;

/// <summary>Listens at a UDP port, and queues the datagrams that arrive there.</summary>
internal sealed class UdpDatagrams : IDisposable
{
    // How often the thread that listens looks whether it should stop.
    private static readonly TimeSpan PollInterval = TimeSpan.FromMilliseconds(20);

    private readonly IPEndPoint _address;
    private Socket? _socket;
    private Thread? _listener;
    private volatile bool _closed;

    public UdpDatagrams(IPEndPoint address)
    {
        _address = address;
        Waiting = new DatagramQueue { Closing = Close };
    }

    public DatagramQueue Waiting { get; }

    /// <summary>Starts to listen.</summary>
    /// <exception cref="IOException">The port is taken, or the address is not this host's.</exception>
    public void Open()
    {
        try
        {
            _socket = new Socket(_address.AddressFamily, SocketType.Dgram, ProtocolType.Udp)
            {
                ReceiveBufferSize = DatagramQueue.MaxWaitingBytes,
            };
            _socket.Bind(_address);
        }
        catch (SocketException e)
        {
            throw new IOException($"cannot listen for data at {_address}: {e.Message}", e);
        }

        _listener = new Thread(() => Listen(_socket)) { Name = "data", IsBackground = true };
        _listener.Start();
    }

    public void Dispose()
    {
        Close();
        _socket?.Dispose();
    }

    private void Close()
    {
        _closed = true;
        _listener?.Join();
    }

    private void Listen(Socket socket)
    {
        var buffer = new byte[ushort.MaxValue];
        while (!_closed)
        {
            ReceiveOne(socket, buffer, PollInterval);
        }

        // What the system still holds came in time. The bound is for a sender that never pauses.
        int left = DatagramQueue.MaxWaitingBytes / DatagramQueue.OverheadBytes;
        while (left > 0 && ReceiveOne(socket, buffer, TimeSpan.Zero))
        {
            left--;
        }
    }

    /// <summary>False if none came in time.</summary>
    private bool ReceiveOne(Socket socket, byte[] buffer, TimeSpan wait)
    {
        if (!socket.Poll(wait, SelectMode.SelectRead))
        {
            return false;
        }

        int length = socket.Receive(buffer, SocketFlags.None, out SocketError error);
        return error == SocketError.Success && Waiting.Add(buffer.AsSpan(0, length));
    }
}
