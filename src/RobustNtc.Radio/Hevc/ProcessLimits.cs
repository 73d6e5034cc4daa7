using System.Runtime.InteropServices;

namespace RobustNtc.Radio.Hevc;

/// <summary>What a helper process may use while it works on input that is not trusted.</summary>
/// <param name="Time">By the wall clock, which its caller must enforce, and so on the processor too.</param>
/// <param name="MemoryBytes">Of its own writable memory. Its libraries' code does not count.</param>
internal sealed partial record ProcessLimits(TimeSpan Time, long MemoryBytes)
{
    // RLIMIT_CPU, RLIMIT_FSIZE, RLIMIT_DATA and RLIMIT_CORE, from Linux's resource.h.
    private const int ProcessorSeconds = 0;
    private const int FileBytes = 1;
    private const int DataBytes = 2;
    private const int CoreDumpBytes = 4;

    /// <summary>On Linux, has the kernel hold a running process to the limits, and keep it from writing to files. Elsewhere it does nothing.</summary>
    public void ApplyTo(int processId)
    {
        if (!OperatingSystem.IsLinux())
        {
            return;
        }

        Set(ProcessorSeconds, Time == TimeSpan.MaxValue ? -1 : (long)Math.Ceiling(Time.TotalSeconds));
        Set(DataBytes, MemoryBytes);
        Set(FileBytes, 0);
        Set(CoreDumpBytes, 0);

        // It fails only if the process has ended, or has a lower limit already.
        void Set(int resource, long value) => _ = prlimit64(processId, resource, new Limit(value, value), oldLimit: 0);
    }

    [LibraryImport("libc")]
    private static partial int prlimit64(int processId, int resource, in Limit newLimit, nint oldLimit);

    /// <summary>struct rlimit64.</summary>
    [StructLayout(LayoutKind.Sequential)]
    private readonly record struct Limit(long Soft, long Hard);
}
