using RobustNtc.Radio.Reports;
using static System.FormattableString;

namespace RobustNtc.Cli.Output;

/// <summary>Sums up each ten seconds of an endless run in one line, for a log. It is given the time, and one thread calls it.</summary>
/// <param name="start">When the run began.</param>
/// <param name="totals">Gives the counts so far of anything else that is worth telling, under their names.</param>
/// <param name="away">Gives the names of what the run is waiting for.</param>
internal sealed class StatusLine(
    LinkEnds ends,
    TimeSpan start,
    Func<(string Name, long Count)[]> totals,
    Func<IEnumerable<string>> away
)
{
    private static readonly TimeSpan Interval = TimeSpan.FromSeconds(10);

    private readonly List<PictureResult> _results = [];
    private readonly Dictionary<string, long> _told = [];
    private long _intervals;

    public void Add(PictureResult result) => _results.Add(result);

    /// <summary>Null until the next is due.</summary>
    public string? Take(TimeSpan now)
    {
        long intervals = (long)((now - start) / Interval);
        if (intervals == _intervals)
        {
            return null;
        }

        _intervals = intervals;
        int lost = _results.Count(result => result.Reason is not null);
        List<string?> parts =
        [
            Invariant($"{_results.Count - lost} pictures {(ends == LinkEnds.Transmitter ? "sent" : "received")}, {lost} lost"),
            _results.Average(result => result.SnrDb) is { } snrDb ? Invariant($"SNR {snrDb:F1} dB") : null,
            _results.Average(result => result.LatencyMs) is { } latencyMs ? Invariant($"latency {latencyMs:F0} ms") : null,
        ];
        _results.Clear();
        foreach (var (name, count) in totals().Where(total => total.Count > 0))
        {
            parts.Add(Invariant($"{count - _told.GetValueOrDefault(name)} {name}"));
            _told[name] = count;
        }

        string waiting = string.Join(" and ", away());
        return Invariant($"status at {(intervals * Interval).TotalSeconds:F0} s: {string.Join(", ", parts.OfType<string>())}")
            + (waiting.Length == 0 ? "" : $"; waiting for {waiting}");
    }
}
