using System.Net;
using System.Net.Sockets;
using RobustNtc.Radio.Files;

namespace RobustNtc.Radio.Payloads;

/// <summary>One place that received bytes go to.</summary>
internal abstract class ByteTarget : IDisposable
{
    /// <param name="offset">Where it belongs, in a file that is being transferred. Null puts it after the last.</param>
    /// <exception cref="IOException">It cannot be written.</exception>
    public abstract void Write(ReadOnlyMemory<byte> datagram, long? offset);

    /// <summary>Ends a transfer or a stream.</summary>
    /// <returns>The name under which the bytes now are.</returns>
    /// <exception cref="IOException">A file cannot take its name.</exception>
    public abstract string End(bool isWhole);

    public abstract void Dispose();
}

/// <summary>Sends each datagram as one to a UDP port. A port where nobody listens is no error.</summary>
internal sealed class PortTarget(IPEndPoint address) : ByteTarget
{
    private readonly Socket _socket = new(address.AddressFamily, SocketType.Dgram, ProtocolType.Udp) { SendBufferSize = 1 << 18 };
    private bool _hasSent;

    public override void Write(ReadOnlyMemory<byte> datagram, long? offset)
    {
        try
        {
            _socket.SendTo(datagram.Span, address);
            _hasSent = true;
        }
        catch (SocketException e)
            when (e.SocketErrorCode
                    is SocketError.NetworkDown
                        or SocketError.NetworkUnreachable
                        or SocketError.HostUnreachable
                        or SocketError.NoBufferSpaceAvailable
                && _hasSent
            )
        {
            // A network that has worked may come back, and the link must outlast it.
        }
        catch (SocketException e)
        {
            throw new IOException($"cannot send data to {address}: {e.Message}", e);
        }
    }

    public override string End(bool isWhole) => $"udp://{address}";

    public override void Dispose() => _socket.Dispose();
}

/// <summary>Writes the datagrams end to end into a pipe. Zeros stand for what a file lacks, so that it keeps its offsets.</summary>
internal sealed class PipeTarget(string path) : ByteTarget
{
    private static readonly byte[] Zeros = new byte[1 << 12];

    private Stream? _stream;
    private long _position;

    public override void Write(ReadOnlyMemory<byte> datagram, long? offset)
    {
        PayloadStream.Writing(path, () =>
        {
            _stream ??= PayloadStream.OpenWrite(path);
            for (long hole = offset - _position ?? 0; hole > 0; hole -= Zeros.Length)
            {
                _stream.Write(Zeros, 0, (int)Math.Min(hole, Zeros.Length));
            }

            _stream.Write(datagram.Span);
        });
        _position = offset + datagram.Length ?? _position;
    }

    public override string End(bool isWhole)
    {
        _position = 0;
        return path == PayloadStream.Standard ? "standard output" : path;
    }

    public override void Dispose() => _stream?.Dispose();
}

/// <summary>Writes a file as X.partial, which takes the name X only once it is whole.</summary>
/// <param name="isEndless">Whether the run may go on until it is stopped.</param>
internal sealed class FileTarget(OutputPath path, bool isEndless) : ByteTarget
{
    private readonly string _partial = $"{path}.partial";
    private FileStream? _file;
    private FileStream? _earlier;

    public override void Write(ReadOnlyMemory<byte> datagram, long? offset)
    {
        if (isEndless)
        {
            PayloadStream.RequireRoom(Path.GetDirectoryName(Path.GetFullPath(_partial))!, _partial);
        }

        PayloadStream.Writing(_partial, () =>
        {
            _file ??= Create();
            _file.Position = offset ?? _file.Length;
            _file.Write(datagram.Span);
        });
    }

    public override string End(bool isWhole)
    {
        Dispose();
        if (isWhole && _file is not null)
        {
            AtomicFile.Publish(_partial, path);
        }

        return isWhole ? path.Path : _partial;
    }

    /// <summary>Reads back a part. What has not been written there reads as zeros.</summary>
    /// <param name="fromEarlier">Reads the partial file that an earlier run had left under the same name, in place of this one.</param>
    public void Read(Span<byte> destination, long offset, bool fromEarlier)
    {
        destination.Clear();
        if ((fromEarlier ? _earlier : _file) is { } file)
        {
            RandomAccess.Read(file.SafeFileHandle, destination, offset);
        }
    }

    public override void Dispose()
    {
        _file?.Dispose();
        _earlier?.Dispose();
    }

    private FileStream Create()
    {
        path.Guard?.RefuseIfInput(_partial);
        if (path.Guard is { } guard && File.Exists(_partial) && !SpecialFile.IsDeviceOrPipe(_partial))
        {
            _earlier = new FileStream(_partial, FileMode.Open, FileAccess.Read, FileShare.ReadWrite | FileShare.Delete);
            guard.MoveAside([_partial]);
        }

        return new FileStream(_partial, FileMode.Create, FileAccess.ReadWrite, FileShare.Read, bufferSize: 0);
    }
}
