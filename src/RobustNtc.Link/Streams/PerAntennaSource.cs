using RobustNtc.Phy;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Link.Streams;

/// <summary>Passes each antenna of an interleaved source through its own copy of some filters.</summary>
/// <remarks>The filters must read their source once for each read of their own. The two copies then stay in step.</remarks>
internal sealed class PerAntennaSource : SourceFilter
{
    private readonly ISampleSource[] _filtered;
    private Iq[] _input = [],
        _output = [];
    private (int Count, StreamMark Mark) _lastRead;

    public PerAntennaSource(ISampleSource source, Func<ISampleSource, ISampleSource> filters)
        : base(source) => _filtered = [filters(new Feed(this, 0)), filters(new Feed(this, 1))];

    public override (int Count, StreamMark Mark) Read(Span<Iq> destination, CancellationToken cancel)
    {
        Array.Resize(ref _output, destination.Length / 2);
        int count = 0;
        for (int antenna = 0; antenna < _filtered.Length; antenna++)
        {
            count = _filtered[antenna].Read(_output, cancel).Count;
            Interleaving.Put(_output.AsSpan(0, count), antenna, destination);
        }

        return (2 * count, _lastRead.Mark);
    }

    /// <summary>The first antenna's feed reads the source, and the second's takes its half of the same read.</summary>
    private sealed class Feed(PerAntennaSource owner, int antenna) : ISampleSource
    {
        public bool IsLive => owner.IsLive;

        public (int Count, StreamMark Mark) Read(Span<Iq> destination, CancellationToken cancel)
        {
            if (antenna == 0)
            {
                Array.Resize(ref owner._input, Math.Max(owner._input.Length, 2 * destination.Length));
                owner._lastRead = owner.Upstream.Read(owner._input.AsSpan(0, 2 * destination.Length), cancel);
            }

            var (count, mark) = owner._lastRead;
            return (Interleaving.Take(owner._input.AsSpan(0, count), antenna, destination).Length, mark);
        }
    }
}
