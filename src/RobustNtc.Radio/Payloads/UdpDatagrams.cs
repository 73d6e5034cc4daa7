using System.Net;
using System.Net.Sockets;
using RobustNtc.Link.Ends.UserPayloads;

namespace RobustNtc.Radio.Payloads;

/// <summary>The datagrams that arrive at a UDP port. When they come faster than they are sent, the oldest are dropped.</summary>
internal sealed class UdpDatagrams(IPEndPoint address) : IDatagramSource, IDisposable
{
    private const int MaxWaitingBytes = 1 << 20;

    // What a datagram is charged beyond its bytes, so that empty ones are bounded too.
    private const int OverheadBytes = 32;

    // How often a thread that waits looks whether it should stop.
    private static readonly TimeSpan PollInterval = TimeSpan.FromMilliseconds(20);

    private readonly Queue<Datagram> _waiting = new();
    private int _waitingBytes;
    private Socket? _socket;
    private Thread? _listener;
    private volatile bool _closed;

    public long Count { get; private set; }

    public bool IsFile => false;

    /// <summary>Starts to listen.</summary>
    /// <exception cref="IOException">The port is taken, or the address is not this host's.</exception>
    public void Open()
    {
        try
        {
            _socket = new Socket(address.AddressFamily, SocketType.Dgram, ProtocolType.Udp)
            {
                ReceiveBufferSize = MaxWaitingBytes,
            };
            _socket.Bind(address);
        }
        catch (SocketException e)
        {
            throw new IOException($"cannot listen for data at {address}: {e.Message}", e);
        }

        _listener = new Thread(() => Listen(_socket)) { Name = "data", IsBackground = true };
        _listener.Start();
    }

    public Datagram? Take()
    {
        lock (_waiting)
        {
            if (_waiting.TryDequeue(out Datagram? oldest))
            {
                _waitingBytes -= OverheadBytes + oldest.Bytes.Length;
            }

            return oldest;
        }
    }

    public bool WaitForMore(CancellationToken cancel)
    {
        lock (_waiting)
        {
            while (_waiting.Count == 0 && !_closed)
            {
                cancel.ThrowIfCancellationRequested();
                Monitor.Wait(_waiting, PollInterval);
            }

            return _waiting.Count > 0;
        }
    }

    public void Close()
    {
        _closed = true;
        _listener?.Join();
    }

    public void Dispose()
    {
        Close();
        _socket?.Dispose();
    }

    private void Listen(Socket socket)
    {
        var buffer = new byte[ushort.MaxValue];
        while (!_closed)
        {
            ReceiveOne(socket, buffer, PollInterval);
        }

        // What the system still holds came in time. The bound is for a sender that never pauses.
        int left = MaxWaitingBytes / OverheadBytes;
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
        if (error != SocketError.Success)
        {
            return false;
        }

        lock (_waiting)
        {
            _waiting.Enqueue(new Datagram((uint)Count, buffer.AsSpan(0, length).ToArray()));
            _waitingBytes += OverheadBytes + length;
            Count++;
            while (_waitingBytes > MaxWaitingBytes)
            {
                Take();
            }

            Monitor.PulseAll(_waiting);
        }

        return true;
    }
}
