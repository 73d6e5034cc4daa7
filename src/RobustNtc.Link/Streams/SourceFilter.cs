using RobustNtc.Phy;

namespace RobustNtc.Link.Streams;

/// <summary>A source that works on another's samples, and starts and stops with it.</summary>
internal abstract class SourceFilter(ISampleSource upstream) : ISampleSource
{
    public bool IsLive => upstream.IsLive;

    protected ISampleSource Upstream => upstream;

    public void Start(Stages stages, CancellationToken stop) => upstream.Start(stages, stop);

    public void StopReading() => upstream.StopReading();

    public abstract (int Count, StreamMark Mark) Read(Span<Iq> destination, CancellationToken cancel);
}
