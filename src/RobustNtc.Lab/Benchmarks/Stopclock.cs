using System.Diagnostics;
using RobustNtc.Radio.Reports;

namespace RobustNtc.Lab.Benchmarks;

/// <summary>One stage's speed.</summary>
/// <param name="Ms">The time of one run.</param>
/// <param name="Rate">What the median run does per second, in <paramref name="Unit"/>.</param>
internal sealed record StageSpeed(string Name, string Work, Percentiles Ms, double Rate, string Unit);

/// <summary>Times a piece of work, after checking its output.</summary>
internal sealed class Stopclock(TimeSpan each, Action<StageSpeed> measured, CancellationToken stop)
{
    private const int FewestRuns = 5;

    /// <param name="amount">What one run does, in the unit times a second.</param>
    /// <exception cref="ArithmeticException">The output is wrong, so its speed would mean nothing.</exception>
    public void Measure<T>(string name, string work, double amount, string unit, Func<T> run, Func<T, bool> isRight)
    {
        T first = run();
        bool right = isRight(first);
        (first as IDisposable)?.Dispose();
        if (!right)
        {
            throw new ArithmeticException($"the output of '{name}' is wrong, so it was not timed");
        }

        List<double?> times = [];
        for (long start = Stopwatch.GetTimestamp(); times.Count < FewestRuns || Stopwatch.GetElapsedTime(start) < each;)
        {
            stop.ThrowIfCancellationRequested();
            long before = Stopwatch.GetTimestamp();
            (run() as IDisposable)?.Dispose();
            times.Add((Stopwatch.GetTimestamp() - before) * 1000.0 / Stopwatch.Frequency);
        }

        Percentiles ms = Percentiles.Of(times)!;
        measured(new StageSpeed(name, work, ms, amount * 1000 / ms.P50, unit));
    }
}
