using System.Collections.Immutable;
using RobustNtc.Codec;
using RobustNtc.Link;
using RobustNtc.Link.Ends;
using RobustNtc.Link.Schemes;
using RobustNtc.Phy;
using RobustNtc.Radio.Reports;

namespace RobustNtc.Radio.Monitoring;

/// <summary>One picture that arrived, with a look inside its burst.</summary>
/// <param name="Number">Counts the run's results, from 1.</param>
internal sealed record Snapshot(long Number, PictureResult Result, Picture? Sent, Picture Received, BurstInsight Insight);

/// <summary>The recent past of a link, for a viewer to fetch. The link never waits for it, and does no work while none looks.</summary>
internal sealed class LinkMonitor
{
    private const int MaxResults = 300;

    private static readonly TimeSpan Attention = TimeSpan.FromSeconds(2),
        BetweenSnapshots = TimeSpan.FromMilliseconds(200);

    private readonly SampleTap _tap = new();
    private readonly Lock _lock = new();
    private ImmutableList<PictureResult> _results = [];
    private volatile Snapshot[] _snapshots = [];
    private long _count,
        _lost,
        _watchedUntil = (Clock.Now + Attention).Ticks;
    private TimeSpan _nextSnapshot;

    /// <summary>The last two, the newer first.</summary>
    public IReadOnlyList<Snapshot> Snapshots => _snapshots;

    private bool IsWatched => Clock.Now.Ticks < Volatile.Read(ref _watchedUntil);

    public void Hear(ReadOnlySpan<Iq> samples)
    {
        if (IsWatched)
        {
            _tap.Offer(samples);
        }
    }

    /// <summary>Something for the decoder to fill in, when a snapshot is due.</summary>
    public BurstInsight? Wanted()
    {
        if ((!IsWatched && _snapshots.Length > 0) || Clock.Now < _nextSnapshot)
        {
            return null;
        }

        _nextSnapshot = Clock.Now + BetweenSnapshots;
        return new BurstInsight();
    }

    public void Add(PictureResult result, Transmission? sent, Reception? received)
    {
        lock (_lock)
        {
            _results = (_results.Count < MaxResults ? _results : _results.RemoveAt(0)).Add(result);
            (_count, _lost) = (_count + 1, _lost + (result.Reason is null ? 0 : 1));
            if (received is { Picture: { } picture, Insight: { } insight })
            {
                _snapshots = [new(_count, result, sent?.Original, picture, insight), .. _snapshots.Take(1)];
            }
        }
    }

    /// <summary>The totals, the results that came after so many, and the input.</summary>
    public (long Count, long Lost, IEnumerable<PictureResult> Results, InputView? Input) Look(long after)
    {
        Volatile.Write(ref _watchedUntil, (Clock.Now + Attention).Ticks);
        InputView? input = _tap.Read();
        lock (_lock)
        {
            return (_count, _lost, _results.TakeLast((int)Math.Clamp(_count - Math.Max(0, after), 0, MaxResults)), input);
        }
    }
}
