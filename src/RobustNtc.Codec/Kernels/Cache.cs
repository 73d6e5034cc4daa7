using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics.X86;

namespace RobustNtc.Codec.Kernels;

/// <summary>Hints for work that goes along many rows at once, which is more than a processor's own prefetcher follows.</summary>
internal static unsafe class Cache
{
    /// <summary>Starts to load the cache line that lies so many bytes after a value. Any address is harmless.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Prefetch<T>(ref readonly T value, nint ahead)
    {
        if (Sse.IsSupported)
        {
            Sse.Prefetch1((byte*)Unsafe.AsPointer(in value) + ahead);
        }
    }
}
