using System.Runtime.InteropServices;

namespace RobustNtc.Codec;

/// <summary>
/// Large arrays in 2 MB pages, where Linux offers them. Faulting in small pages costs a large picture more than its networks do.
/// </summary>
internal static unsafe partial class HugePages
{
    private const int PageBytes = 1 << 21;

    // MADV_HUGEPAGE and MADV_DONTNEED in <sys/mman.h>.
    private const int UseHugePages = 14,
        DiscardPages = 4;

    /// <summary>The contents are undefined.</summary>
    public static T[] Allocate<T>(int length, bool pinned = false)
        where T : unmanaged
    {
        T[] array = GC.AllocateUninitializedArray<T>(length, pinned);
        Advise(array, UseHugePages);
        return array;
    }

    /// <summary>Gives an array's memory back to the system until it is next written, without waiting for the collector.</summary>
    public static void Discard<T>(T[] array)
        where T : unmanaged => Advise(array, DiscardPages);

    private static void Advise<T>(T[] array, int advice)
        where T : unmanaged
    {
        fixed (T* first = array)
        {
            // The whole huge pages that lie inside the array.
            nint start = ((nint)first + PageBytes - 1) & -PageBytes,
                end = (nint)(first + array.Length) & -PageBytes;
            if (OperatingSystem.IsLinux() && end > start)
            {
                // It is only advice, so a refusal does not matter.
                _ = madvise(start, end - start, advice);
            }
        }
    }

    [LibraryImport("libc")]
    private static partial int madvise(nint start, nint length, int advice);
}
