using RobustNtc.Link.Framing;
using RobustNtc.Link.Services.Bytes;
using RobustNtc.Link.Streams;
using RobustNtc.Radio.Files;

namespace RobustNtc.Radio.Payloads;

/// <summary>A file, cut into datagrams of one size but for the last.</summary>
internal sealed class FileDatagrams : IDatagramSource
{
    private const int DatagramBytes = FileId.DatagramBytes;
    private const int MaxBytes = FileId.MaxBytes;

    private readonly byte[] _bytes;
    private int _taken;

    /// <exception cref="InvalidDataException">It cannot be read, is empty or is too large.</exception>
    public FileDatagrams(string path)
    {
        _bytes = FileErrors.Read(path, ReadAll);
        File = FileId.Of(_bytes);
    }

    public long Count => File.Datagrams;

    public FileId File { get; }

    public Backlog Backlog => _taken < Count ? Backlog.Waiting : Backlog.Ended;

    public Datagram? Take()
    {
        if (_taken == Count)
        {
            return null;
        }

        int start = _taken * DatagramBytes;
        var datagram = new Datagram((uint)_taken, _bytes.AsMemory(start, Math.Min(DatagramBytes, _bytes.Length - start)));
        _taken++;
        return datagram;
    }

    public void Rewind() => _taken = 0;

    private static byte[] ReadAll(FileStream file)
    {
        if (file.Length is 0 or > MaxBytes)
        {
            throw new InvalidDataException(
                file.Length == 0 ? "it is empty" : $"it is past the limit of {MaxBytes >> 20} MB of data"
            );
        }

        var bytes = new byte[file.Length];
        file.ReadExactly(bytes);
        return bytes;
    }
}
