using System.Runtime.InteropServices;
using RobustNtc.Link.Streams;
using RobustNtc.Phy;
using RobustNtc.Radio.Files;

namespace RobustNtc.Radio.Recordings;

/// <summary>Streams a recording of any size from a file, a named pipe or standard input.</summary>
internal sealed class RecordingSource : ISampleSource, IDisposable
{
    private const int BufferBytes = 1 << 18;

    private readonly Recording _recording;
    private readonly Stream _stream;
    private readonly Queue<Capture> _captures;
    private readonly byte[] _bytes = new byte[BufferBytes];
    private long _position,
        _bytesLeft;
    private int _held;
    private bool _checked;

    /// <exception cref="InvalidDataException">The file cannot be opened.</exception>
    public RecordingSource(Recording recording)
    {
        (_recording, _captures) = (recording, new Queue<Capture>(recording.Captures));
        try
        {
            _stream =
                recording.DataPath == Recording.StandardStream
                    ? Console.OpenStandardInput()
                    : new FileStream(recording.DataPath, FileMode.Open, FileAccess.Read, FileShare.ReadWrite, bufferSize: 0);
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            throw new InvalidDataException($"{recording.DataPath}: {FileErrors.Describe(recording.DataPath, e)}", e);
        }

        _bytesLeft = _stream.CanSeek ? Math.Max(0, _stream.Length - recording.TrailingBytes) : long.MaxValue;
    }

    public bool IsLive => false;

    public bool CanReadAgain => _stream.CanSeek;

    /// <summary>What is wrong with the file, as far as it has been read. Its samples are given all the same.</summary>
    public string? Problem { get; private set; }

    /// <summary>What the samples look like, if not their stated format.</summary>
    public string? LooksLike { get; private set; }

    public (int Count, StreamMark Mark) Read(Span<Iq> destination, CancellationToken cancel)
    {
        if (_captures.TryPeek(out Capture next) && next.Start <= _position)
        {
            for (long skip = _captures.Dequeue().HeaderBytes; skip > 0 && Fill(0, skip, cancel) is > 0 and var skipped;)
            {
                skip -= skipped;
            }

            return (0, next.AfterGap ? StreamMark.Gap : StreamMark.None);
        }

        int size = _recording.Format.SampleBytes;
        long wanted = Math.Min(destination.Length, _captures.Count > 0 ? next.Start - _position : long.MaxValue);
        int read = Fill(_held, (wanted * size) - _held, cancel),
            count = (_held + read) / size;
        if (read == 0)
        {
            Problem = Truncation();
            return (0, StreamMark.End);
        }

        // A pipe can end a read inside a sample.
        Span<byte> whole = _bytes.AsSpan(0, count * size);
        if (!_checked && whole.Count((byte)0) < whole.Length - 2048)
        {
            (_checked, LooksLike) = (true, _recording.Format.Doubt(whole));
        }

        _recording.Format.Convert(whole, MemoryMarshal.Cast<Iq, float>(destination));
        (_held, _position) = ((_held + read) % size, _position + count);
        _bytes.AsSpan(whole.Length, _held).CopyTo(_bytes);
        return (count, StreamMark.None);
    }

    public void Dispose() => _stream.Dispose();

    private int Fill(int offset, long most, CancellationToken cancel)
    {
        int count = (int)Math.Min(Math.Min(most, _bytesLeft), BufferBytes - offset);
        int read = _stream.CanSeek
            ? _stream.Read(_bytes, offset, count)
            : Pipes.Read(_stream, _bytes.AsMemory(offset, count), cancel);
        _bytesLeft -= read;
        return read;
    }

    private string? Truncation()
    {
        long expected = _recording
            .Annotations.Select(a => a.Start + a.Count)
            .Concat(_captures.Select(c => c.Start))
            .DefaultIfEmpty()
            .Max();
        return expected > _position
                ? $"{_recording.DataPath}: the recording is truncated: it has {_position} samples, and its metadata describes {expected}"
            : _held > 0
                ? $"{_recording.DataPath}: the recording is truncated, or not {_recording.Format.Name}: it ends inside a sample"
            : _position == 0 ? $"{_recording.DataPath}: the recording is empty"
            : null;
    }
}
