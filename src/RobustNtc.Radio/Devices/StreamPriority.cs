using System.Runtime.InteropServices;

namespace RobustNtc.Radio.Devices;

/// <summary>Lets a thread that feeds or drains a radio run ahead of the codec's, since a radio buffers only some milliseconds.</summary>
internal static partial class StreamPriority
{
    // About nine times the share of a core that an ordinary thread gets.
    private const int Nice = -10;

    // PRIO_PROCESS with an id of 0, which on Linux is the calling thread alone.
    private const int OneProcess = 0;

    /// <summary>Raises the calling thread's priority. Linux allows it to root, or by "nice" in limits.conf; a refusal is no error.</summary>
    public static void Raise()
    {
        if (OperatingSystem.IsLinux())
        {
            // .NET's own thread priorities do nothing on Linux. A user may have started the process higher still.
            _ = setpriority(OneProcess, 0, Math.Min(Nice, getpriority(OneProcess, 0)));
        }
        else
        {
            Thread.CurrentThread.Priority = ThreadPriority.Highest;
        }
    }

    [LibraryImport("libc")]
    private static partial int getpriority(int which, uint who);

    [LibraryImport("libc")]
    private static partial int setpriority(int which, uint who, int nice);
}
