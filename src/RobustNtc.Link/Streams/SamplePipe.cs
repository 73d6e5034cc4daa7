using System.Buffers;
using System.Collections.Concurrent;
using System.IO.Pipelines;
using System.Runtime.InteropServices;
using RobustNtc.Phy;

namespace RobustNtc.Link.Streams;

/// <summary>A bounded pipe of samples between two threads, with marks at positions in the stream.</summary>
/// <param name="capacity">In samples.</param>
internal sealed class SamplePipe(int capacity)
{
    private const int SampleBytes = 8;

    // Both ends are threads of their own, so nothing waits for the thread pool.
    private readonly Pipe _pipe = new(
        new PipeOptions(
            readerScheduler: PipeScheduler.Inline,
            writerScheduler: PipeScheduler.Inline,
            pauseWriterThreshold: (long)capacity * SampleBytes,
            resumeWriterThreshold: (long)capacity * SampleBytes * 3 / 4,
            minimumSegmentSize: 1 << 17,
            useSynchronizationContext: false
        )
    );

    private readonly ConcurrentQueue<(long Position, StreamMark Mark)> _marks = new();
    private long _written;
    private long _read;

    /// <summary>The samples so far that have gone in.</summary>
    public long Written => Volatile.Read(ref _written);

    /// <summary>The samples so far that have come out.</summary>
    public long Taken => Volatile.Read(ref _read);

    /// <summary>Blocks while the pipe is full. Returns false once the reader has gone.</summary>
    public bool Write(ReadOnlySpan<Iq> samples)
    {
        _pipe.Writer.Write(MemoryMarshal.AsBytes(samples));
        Interlocked.Add(ref _written, samples.Length);
        return !Wait(_pipe.Writer.FlushAsync()).IsCompleted;
    }

    /// <summary>Writes only if that will not block: a radio cannot pause.</summary>
    public bool TryWrite(ReadOnlySpan<Iq> samples) => Written - Taken + samples.Length < capacity && Write(samples);

    /// <summary>Puts a mark after the samples written so far, and wakes the reader for it.</summary>
    public void Mark(StreamMark mark)
    {
        _marks.Enqueue((Written, mark));
        _pipe.Reader.CancelPendingRead();
    }

    public void CompleteWriting() => _pipe.Writer.Complete();

    public void CompleteReading() => _pipe.Reader.Complete();

    /// <summary>Blocks until there are samples or a mark, and never reads across a mark.</summary>
    public (int Count, StreamMark Mark) Read(Span<Iq> destination, CancellationToken cancel)
    {
        while (true)
        {
            if (_marks.TryPeek(out var next) && next.Position == _read)
            {
                _marks.TryDequeue(out _);
                return (0, next.Mark);
            }

            ReadResult result = Wait(_pipe.Reader.ReadAsync(cancel));
            long beforeMark = _marks.TryPeek(out next) ? next.Position - _read : long.MaxValue;
            int count = (int)Math.Min(Math.Min(beforeMark, destination.Length), result.Buffer.Length / SampleBytes);
            ReadOnlySequence<byte> taken = result.Buffer.Slice(0, count * SampleBytes);
            taken.CopyTo(MemoryMarshal.AsBytes(destination));
            _pipe.Reader.AdvanceTo(taken.End);
            Interlocked.Add(ref _read, count);
            if (count > 0)
            {
                return (count, StreamMark.None);
            }

            // A mark that stands at the very end is given first, on the next round.
            if (result.IsCompleted && beforeMark > 0)
            {
                return (0, StreamMark.End);
            }
        }
    }

    private static T Wait<T>(ValueTask<T> task) => task.IsCompleted ? task.Result : task.AsTask().GetAwaiter().GetResult();
}
