using RobustNtc.Phy;

namespace RobustNtc.Link.Streams;

/// <summary>Gives another source's samples at a rate that is no whole fraction of its own.</summary>
internal sealed class ResamplingSource(ISampleSource source, Resampler resampler) : SourceFilter(source)
{
    private readonly Iq[] _input = new Iq[resampler.LongestInput];

    public override (int Count, StreamMark Mark) Read(Span<Iq> destination, CancellationToken cancel)
    {
        var (read, mark) = Upstream.Read(_input, cancel);
        return (resampler.Process(_input.AsSpan(0, read), destination), mark);
    }
}
