using RobustNtc.Phy;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Link.Streams;

/// <summary>Gives one antenna's samples of an interleaved source.</summary>
internal sealed class OneAntennaSource(ISampleSource source, int antenna) : SourceFilter(source)
{
    private Iq[] _both = [];

    public override (int Count, StreamMark Mark) Read(Span<Iq> destination, CancellationToken cancel)
    {
        Array.Resize(ref _both, Math.Max(_both.Length, 2 * destination.Length));
        var (count, mark) = Upstream.Read(_both.AsSpan(0, 2 * destination.Length), cancel);
        return (Interleaving.Take(_both.AsSpan(0, count), antenna, destination).Length, mark);
    }
}
