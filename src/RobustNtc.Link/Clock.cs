using System.Diagnostics;
using System.Runtime.InteropServices;

namespace RobustNtc.Link;

/// <summary>One monotonic clock for every timestamp of the process.</summary>
internal static partial class Clock
{
    private static readonly long Origin = Stopwatch.GetTimestamp();

    public static TimeSpan Now => Stopwatch.GetElapsedTime(Origin);

    /// <summary>The date and time of day of one of its times.</summary>
    public static DateTime ToUtc(TimeSpan time) => DateTime.UtcNow - (Now - time);

    /// <summary>Returns at the time or just after, or when cancelled.</summary>
    public static void WaitUntil(TimeSpan time, CancellationToken cancel)
    {
        // The runtime's waits are in whole milliseconds, and may run over.
        while (
            (time - Now).TotalMilliseconds is >= 2 and var ms && !cancel.WaitHandle.WaitOne((int)Math.Min(ms - 1, int.MaxValue))
        ) { }

        while (time - Now is { Ticks: > 0 } left && !cancel.IsCancellationRequested)
        {
            Nap(left);
        }
    }

    /// <summary>Sleeps for a short time, to within a tenth of a millisecond where the system allows that.</summary>
    public static void Nap(TimeSpan time)
    {
        if (OperatingSystem.IsWindows())
        {
            Thread.Sleep(1);
        }
        else
        {
            // A signal may end it early, which does no harm.
            _ = usleep((uint)Math.Ceiling(time.TotalMicroseconds));
        }
    }

    [LibraryImport("libc")]
    private static partial int usleep(uint microseconds);
}
