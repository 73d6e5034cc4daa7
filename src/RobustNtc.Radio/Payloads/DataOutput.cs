using System.Net;
using System.Net.Sockets;
using RobustNtc.Radio.Files;

namespace RobustNtc.Radio.Payloads;

/// <summary>Where --data-out puts the datagrams: each as one to a UDP port, or end to end in a file or a pipe.</summary>
/// <remarks>A file is written under a temporary name, and takes its own when the run ends.</remarks>
internal sealed class DataOutput : IDisposable
{
    private readonly string _path;
    private readonly bool _isEndless;
    private readonly IPEndPoint? _address;
    private readonly Socket? _socket;

    // Null unless it is a file.
    private readonly string? _temporary;
    private Stream? _stream;

    /// <param name="isEndless">Whether the run may go on until it is stopped.</param>
    /// <exception cref="IOException">The file cannot be made.</exception>
    public DataOutput(string path, bool isEndless)
    {
        _path = path;
        _isEndless = isEndless;
        _address = UdpAddress.Parse(path);
        if (_address is not null)
        {
            _socket = new Socket(_address.AddressFamily, SocketType.Dgram, ProtocolType.Udp) { SendBufferSize = 1 << 18 };
        }
        else if (!PayloadStream.IsStream(path))
        {
            _temporary = AtomicFile.TemporaryBeside(path);
            PayloadStream.Writing(path, CreateFile);
        }
    }

    /// <exception cref="IOException">It cannot be written. A port where nobody listens is no error.</exception>
    public void Add(byte[] datagram)
    {
        if (_socket is not null)
        {
            Send(_socket, datagram);
            return;
        }

        if (_isEndless && _temporary is not null)
        {
            PayloadStream.RequireRoom(Path.GetDirectoryName(_temporary)!, _path);
        }

        PayloadStream.Writing(
            _path,
            () =>
            {
                _stream ??= PayloadStream.OpenWrite(_path);
                _stream.Write(datagram);
            }
        );
    }

    /// <summary>Gives a file its name.</summary>
    /// <exception cref="IOException">That failed.</exception>
    public void Complete()
    {
        _stream?.Dispose();
        if (_temporary is not null)
        {
            AtomicFile.Publish(_temporary, _path);
        }
    }

    public void Dispose()
    {
        _socket?.Dispose();
        _stream?.Dispose();
        if (_temporary is not null)
        {
            File.Delete(_temporary);
        }
    }

    private void CreateFile()
    {
        Directory.CreateDirectory(Path.GetDirectoryName(_temporary)!);
        _stream = new FileStream(_temporary!, FileMode.Create, FileAccess.Write, FileShare.Read, bufferSize: 0);
    }

    private void Send(Socket socket, byte[] datagram)
    {
        try
        {
            socket.SendTo(datagram, _address!);
        }
        catch (SocketException e)
        {
            throw new IOException($"cannot send data to {_address}: {e.Message}", e);
        }
    }
}
