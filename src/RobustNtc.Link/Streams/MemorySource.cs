using RobustNtc.Phy;

namespace RobustNtc.Link.Streams;

/// <summary>Gives samples that are in memory. After their end it can be given more.</summary>
internal sealed class MemorySource : ISampleSource
{
    /// <summary>What has yet to be read.</summary>
    public ReadOnlyMemory<Iq> Remaining { get; set; }

    public bool IsLive => false;

    public (int Count, StreamMark Mark) Read(Span<Iq> destination, CancellationToken cancel)
    {
        int count = Math.Min(destination.Length, Remaining.Length);
        Remaining.Span[..count].CopyTo(destination);
        Remaining = Remaining[count..];
        return (count, count == 0 ? StreamMark.End : StreamMark.None);
    }
}
