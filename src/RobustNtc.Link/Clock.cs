using System.Diagnostics;

namespace RobustNtc.Link;

/// <summary>One monotonic clock for every timestamp of the process.</summary>
internal static class Clock
{
    private static readonly long Origin = Stopwatch.GetTimestamp();

    public static TimeSpan Now => Stopwatch.GetElapsedTime(Origin);

    /// <summary>The date and time of day of one of its times.</summary>
    public static DateTime ToUtc(TimeSpan time) => DateTime.UtcNow - (Now - time);

    /// <summary>Returns at the time or just after, or when cancelled.</summary>
    public static void WaitUntil(TimeSpan time, CancellationToken cancel)
    {
        while (time - Now is { Ticks: > 0 } left && !cancel.WaitHandle.WaitOne(Math.Max(1, (int)left.TotalMilliseconds))) { }
    }
}
