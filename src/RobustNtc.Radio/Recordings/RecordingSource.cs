using System.Runtime.InteropServices;
using RobustNtc.Link.Streams;
using RobustNtc.Phy;
using RobustNtc.Phy.Vectors;
using RobustNtc.Radio.Files;

namespace RobustNtc.Radio.Recordings;

/// <summary>Streams a recording of any size from a file, a named pipe or standard input.</summary>
internal sealed class RecordingSource : ISampleSource, IDisposable
{
    private const int BufferBytes = 1 << 18;

    // The format is judged on the first read that has this many bytes other than zero.
    private const int BytesToJudge = 2048;

    // A pipe that has been dry for this long has paused.
    private static readonly TimeSpan Pause = TimeSpan.FromMilliseconds(20);

    private readonly Recording _recording;
    private readonly Stream _stream;
    private readonly Queue<Capture> _captures;
    private readonly byte[] _bytes = new byte[BufferBytes];

    // Bytes that the file lacks, by the length that its own header states.
    private readonly long _missingBytes;

    private long _position;
    private long _bytesLeft;

    // Bytes at the start of the buffer that are yet to be given. A pipe can end a read inside a sample.
    private int _heldBytes;

    // A read of a pipe that was still waiting when the pause was reported.
    private Task<int>? _waitingRead;
    private Mixer[]? _retuning;
    private Iq[] _oneChannel = [];

    /// <exception cref="InvalidDataException">The file cannot be opened.</exception>
    public RecordingSource(Recording recording)
    {
        _recording = recording;
        _captures = new Queue<Capture>(recording.Captures);
        _stream = Open(recording.DataPath);
        _bytesLeft = long.MaxValue;
        if (_stream.CanSeek)
        {
            long present = Math.Max(0, _stream.Length - recording.DataOffset);
            long stated = recording.DataBytes ?? present;
            _missingBytes = Math.Max(0, stated - present);
            _bytesLeft = Math.Clamp(stated - recording.TrailingBytes, 0, present);
            _stream.Position = recording.DataOffset;
        }
    }

    public bool IsLive => false;

    /// <summary>False for a pipe.</summary>
    public bool CanReadAgain => _stream.CanSeek;

    /// <summary>What is wrong with the file, once it has been read to its end. Its samples are given all the same.</summary>
    public string? Problem { get; private set; }

    /// <summary>True if the only <see cref="Problem"/> is a part of a sample at the end.</summary>
    public bool EndsInsideSample { get; private set; }

    /// <summary>What the samples look like, if not their stated format.</summary>
    public string? LooksLike { get; private set; }

    /// <summary>Whether enough has been read to settle <see cref="LooksLike"/>.</summary>
    public bool HasJudgedFormat { get; private set; }

    /// <summary>Of all channels together.</summary>
    private int SampleBytes => _recording.Format.SampleBytes * _recording.Channels;

    public (int Count, StreamMark Mark) Read(Span<Iq> destination, CancellationToken cancel)
    {
        if (_captures.TryPeek(out Capture next) && next.Start <= _position)
        {
            Begin(_captures.Dequeue(), cancel);
            return (0, next.AfterGap ? StreamMark.Gap : StreamMark.None);
        }

        int sampleBytes = SampleBytes;
        long wanted = Math.Min(
            destination.Length / _recording.Channels,
            _captures.Count > 0 ? next.Start - _position : long.MaxValue
        );
        if (_heldBytes < sampleBytes)
        {
            if (Fill((wanted * sampleBytes) - _heldBytes, cancel) is not { } read)
            {
                return (0, StreamMark.Pause);
            }

            if (read == 0)
            {
                NoteEnd();
                return (0, StreamMark.End);
            }

            _heldBytes += read;
        }

        // A read that waited through a pause may have been asked for more than this call wants.
        int count = (int)Math.Min(wanted, _heldBytes / sampleBytes);
        Span<byte> whole = _bytes.AsSpan(0, count * sampleBytes);
        JudgeFormat(whole);
        _recording.Format.Decode(whole, MemoryMarshal.Cast<Iq, float>(destination));
        Retune(destination[..(count * _recording.Channels)]);
        _position += count;
        _heldBytes -= whole.Length;
        _bytes.AsSpan(whole.Length, _heldBytes).CopyTo(_bytes);
        return (count * _recording.Channels, StreamMark.None);
    }

    public void Dispose() => _stream.Dispose();

    private static Stream Open(string path)
    {
        try
        {
            return path == Recording.StandardStream
                ? Console.OpenStandardInput()
                : new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite, bufferSize: 0);
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            throw new InvalidDataException($"{path}: {FileErrors.Describe(path, e)}", e);
        }
    }

    /// <summary>Passes over the capture's header, and follows its tuning.</summary>
    private void Begin(Capture capture, CancellationToken cancel)
    {
        long toSkip = capture.HeaderBytes;
        while (toSkip > 0)
        {
            int? skipped = Fill(toSkip, cancel);
            toSkip = skipped == 0 ? 0 : toSkip - (skipped ?? 0);
        }

        if (_recording.FollowsRetuning && (capture.FrequencyHz - _recording.FrequencyHz) / _recording.SampleRateHz is { } shift)
        {
            _retuning = shift == 0 ? null : [new Mixer(shift), new Mixer(shift)];
        }
    }

    private void Retune(Span<Iq> samples)
    {
        if (_retuning is null || _recording.Channels == 1)
        {
            _retuning?[0].Shift(samples);
            return;
        }

        Array.Resize(ref _oneChannel, Math.Max(_oneChannel.Length, samples.Length / 2));
        for (int channel = 0; channel < _retuning.Length; channel++)
        {
            Span<Iq> own = Interleaving.Take(samples, channel, _oneChannel);
            _retuning[channel].Shift(own);
            Interleaving.Put(own, channel, samples);
        }
    }

    /// <summary>Reads bytes into the buffer, after those that it holds. Returns 0 at the end, and null once for each pause.</summary>
    private int? Fill(long most, CancellationToken cancel)
    {
        Memory<byte> room = _bytes.AsMemory(_heldBytes, (int)Math.Min(Math.Min(most, _bytesLeft), BufferBytes - _heldBytes));
        int? read = _stream.CanSeek ? _stream.Read(room.Span) : ReadPipe(room, cancel);
        _bytesLeft -= read ?? 0;
        return read;
    }

    /// <summary>A silent pipe blocks its reader for good, so the read runs elsewhere and the wait is what gets cancelled.</summary>
    private int? ReadPipe(Memory<byte> room, CancellationToken cancel)
    {
        Task<int> read = _waitingRead ?? _stream.ReadAsync(room, CancellationToken.None).AsTask();
        int patienceMs = _waitingRead is null ? (int)Pause.TotalMilliseconds : Timeout.Infinite;
        bool isDone = Task.WaitAny([read], patienceMs, cancel) == 0;
        _waitingRead = isDone ? null : read;
        return isDone ? read.GetAwaiter().GetResult() : null;
    }

    private void JudgeFormat(ReadOnlySpan<byte> bytes)
    {
        if (!HasJudgedFormat && bytes.Length - bytes.Count((byte)0) > BytesToJudge)
        {
            HasJudgedFormat = true;
            LooksLike = FormatGuess.Instead(_recording.Format, bytes);
        }
    }

    private void NoteEnd()
    {
        long described = _recording
            .Annotations.Select(annotation => annotation.Start + annotation.Count)
            .Concat(_captures.Select(capture => capture.Start))
            .Append(_position + (_missingBytes / SampleBytes))
            .Max();
        string start = $"{_recording.DataPath}: the recording is";
        if (described > _position)
        {
            Problem = $"{start} truncated: it has {_position} samples, and its metadata describes {described}";
        }
        else if (_heldBytes > 0)
        {
            Problem = $"{start} truncated, or not {_recording.Format.Name}: it ends inside a sample";
            EndsInsideSample = true;
        }
        else if (_position == 0)
        {
            Problem = $"{start} empty";
        }
    }
}
