using System.Collections.Concurrent;
using RobustNtc.Link.Access;
using RobustNtc.Link.Framing;
using RobustNtc.Link.Streams;
using RobustNtc.Phy;
using RobustNtc.Radio.Files;
using static System.FormattableString;

namespace RobustNtc.Radio.Recordings;

/// <summary>How a receiver's samples are to be recorded.</summary>
/// <param name="Description">The path, the format, and what the metadata says of the signal.</param>
internal sealed record RecorderSettings(Recording Description, OutputGuard? Guard = null)
{
    /// <summary>The samples cannot wait, so what the disk does not take in time is left out.</summary>
    public bool IsLive { get; init; }

    /// <summary>Leaves out the silence between bursts.</summary>
    public bool BurstsOnly { get; init; }

    /// <summary>What may wait for the disk: 128 MB, or a second at 15.36 MS/s. So much is also held until its burst has ended.</summary>
    public int BufferSamples { get; init; } = 1 << 24;
}

/// <summary>Records the samples that a receiver demodulates, with an annotation for each burst. A thread of its own writes them.</summary>
internal sealed class HeardRecorder : IReceiveTap, IDisposable
{
    private const int BlockSamples = 4096;

    // Kept on both sides of a burst, so that a receiver can settle before it and read past its end.
    private const int MarginSamples = 2 * AirInterface.GapSamples;

    private readonly RecorderSettings _settings;
    private readonly int _channels;
    private readonly RecordingSink _sink;
    private readonly HeardTimeline _timeline;
    private readonly BlockingCollection<Block> _toWrite;
    private readonly ConcurrentStack<Iq[]> _spare = new();
    private readonly Task _writing;

    // The demodulator's thread alone uses these. With BurstsOnly, blocks are held until a burst claims them or they grow old.
    private readonly Queue<Block> _held = new();
    private Iq[] _filling;
    private int _filled;
    private long _position;
    private long _keepUntil;
    private int _radioGaps;
    private bool _dropping;

    /// <exception cref="IOException">The file cannot be created.</exception>
    public HeardRecorder(RecorderSettings settings)
    {
        _settings = settings;
        _channels = settings.Description.Channels;
        _filling = new Iq[_channels * BlockSamples];
        _sink = new RecordingSink(new OutputPath(settings.Description.DataPath, settings.Guard), settings.Description);
        _timeline = new HeardTimeline(settings.Description);
        _toWrite = new(settings.BufferSamples / _filling.Length);
        _writing = Task.Factory.StartNew(Write, CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default);
    }

    /// <summary>The samples that were left out because the disk was too slow.</summary>
    public long DroppedSamples { get; private set; }

    public long WrittenSamples => _timeline.Written;

    /// <summary>Why the recording ends early, or was not made. Read it after <see cref="Complete"/>.</summary>
    public string? Failure { get; private set; }

    public void Samples(ReadOnlySpan<Iq> samples, StreamMark mark)
    {
        if (_settings.IsLive && _position + _filled == 0)
        {
            _timeline.StartUtc = DateTime.UtcNow;
        }

        while (!samples.IsEmpty)
        {
            int count = Math.Min(samples.Length / _channels, BlockSamples - _filled);
            samples[..(_channels * count)].CopyTo(_filling.AsSpan(_channels * _filled));
            samples = samples[(_channels * count)..];
            _filled += count;
            if (_filled == BlockSamples)
            {
                EndBlock();
            }
        }

        if (mark == StreamMark.Gap)
        {
            EndBlock();
            _radioGaps++;
        }
    }

    public void Burst(HeardBurst heard)
    {
        var (burst, header, _, _) = heard;
        long start = Math.Max(0, burst.Start);
        long heardUntil = _position + _filled;
        long end = burst.Header is { } known
            ? Math.Min(heardUntil, burst.Start + known.Shape.Samples(known.BodySymbols))
            : heardUntil;
        string label = header switch
        {
            null => "header failed",
            SoundingHeader => "sounding",
            PollHeader => "poll",
            BytesHeader => "data",
            _ => Invariant($"{header.Sequence:D6}"),
        };
        _timeline.AddBurst(new Annotation(start, end - start, label), burst.Measurement.SnrDb);
        _keepUntil = end + MarginSamples;
        while (_held.TryPeek(out Block block) && block.Start < _keepUntil)
        {
            _held.Dequeue();
            if (block.Start + block.Count > start - MarginSamples)
            {
                Pass(block);
            }
            else
            {
                _spare.Push(block.Samples);
            }
        }
    }

    /// <summary>Once the receiver has stopped: writes what is still waiting, and the metadata.</summary>
    /// <remarks>After a <see cref="Failure"/>, the files keep their partial names.</remarks>
    /// <exception cref="IOException">The files cannot be given their names.</exception>
    public void Complete()
    {
        EndBlock();
        _toWrite.CompleteAdding();
        _writing.GetAwaiter().GetResult();
        _sink.Metadata = _timeline.Metadata(endsInDrop: _dropping);
        if (Failure is null)
        {
            _sink.Complete();
        }
        else
        {
            _sink.KeepPartial();
        }
    }

    public void Dispose()
    {
        _toWrite.CompleteAdding();
        Task.WaitAny(_writing);
        _toWrite.Dispose();
        _sink.Dispose();
    }

    private void EndBlock()
    {
        if (_filled == 0)
        {
            return;
        }

        var block = new Block(_filling, _filled, _position, _radioGaps);
        _position += _filled;
        _filled = 0;
        if (!_settings.BurstsOnly || block.Start < _keepUntil)
        {
            Pass(block);
        }
        else
        {
            _held.Enqueue(block);
            if (_held.Count > _toWrite.BoundedCapacity)
            {
                _spare.Push(_held.Dequeue().Samples);
            }
        }

        _filling = _spare.TryPop(out Iq[]? spare) ? spare : new Iq[_channels * BlockSamples];
    }

    /// <summary>Once the buffer is full, it must empty by half. So a slow disk gets long stretches, which hold whole bursts.</summary>
    private void Pass(Block block)
    {
        int limit = _dropping ? _toWrite.BoundedCapacity / 2 : _toWrite.BoundedCapacity;
        if (_settings.IsLive && _toWrite.Count >= limit)
        {
            _dropping = true;
            DroppedSamples += block.Count;
            _spare.Push(block.Samples);
            return;
        }

        _toWrite.Add(block with { FollowsDrop = _dropping });
        _dropping = false;
    }

    /// <summary>After a failure it still empties the queue, so that the receiver goes on.</summary>
    private void Write()
    {
        string? folder = _sink.PartialName is { } partial ? Path.GetDirectoryName(Path.GetFullPath(partial)) : null;
        long bytesUntilCheck = folder is null ? 0 : DiskSpace.BytesUntilNextCheck(folder);
        foreach (Block block in _toWrite.GetConsumingEnumerable())
        {
            if (Failure is null && folder is not null && bytesUntilCheck < 0)
            {
                bytesUntilCheck = DiskSpace.BytesUntilNextCheck(folder);
                Failure = DiskSpace.Shortage(folder) is { } shortage
                    ? $"{shortage}, so the recording ends after {WrittenSamples} samples, and is kept as {_sink.PartialName}"
                    : null;
            }

            bytesUntilCheck -= _channels * block.Count * _settings.Description.Format.SampleBytes;
            try
            {
                if (Failure is null)
                {
                    _sink.Write(block.Samples.AsSpan(0, _channels * block.Count));
                    _timeline.AddSamples(block.Start, block.Count, block.RadioGaps, block.FollowsDrop);
                }
            }
            catch (IOException e)
            {
                Failure = e.Message;
            }

            _spare.Push(block.Samples);
        }
    }

    /// <param name="Start">Its first sample's number among those that were heard.</param>
    /// <param name="RadioGaps">How often the source had lost samples before it.</param>
    private readonly record struct Block(Iq[] Samples, int Count, long Start, int RadioGaps, bool FollowsDrop = false);
}
