using System.Buffers;
using System.IO.Pipelines;
using System.Runtime.InteropServices;
using RobustNtc.Phy;

namespace RobustNtc.Link.Streams;

/// <summary>Reads cf32_le samples from a user's pipe. A part of a sample at the very end is dropped.</summary>
internal sealed class PipeReaderSource(PipeReader reader) : ISampleSource
{
    private const int SampleBytes = 8;

    public bool IsLive => false;

    public (int Count, StreamMark Mark) Read(Span<Iq> destination, CancellationToken cancel)
    {
        ReadResult result = reader.ReadAtLeastAsync(SampleBytes, cancel).AsTask().GetAwaiter().GetResult();
        int count = (int)Math.Min(destination.Length, result.Buffer.Length / SampleBytes);
        ReadOnlySequence<byte> taken = result.Buffer.Slice(0, count * SampleBytes);
        taken.CopyTo(MemoryMarshal.AsBytes(destination));
        reader.AdvanceTo(taken.End);
        return (count, count == 0 && result.IsCompleted ? StreamMark.End : StreamMark.None);
    }

    public void StopReading() => reader.Complete();
}
