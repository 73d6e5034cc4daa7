using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace RobustNtc.Phy.Vectors;

/// <summary>Moves samples between a stream, where I and Q alternate, and lanes.</summary>
internal static class Transposer
{
    private const int FloatsPerVector = 2 * IqLanes.Count;

    /// <summary>
    /// Lane l of destination[n] becomes samples[l · stride + n]. Lanes from <paramref name="lanes"/> on are left alone, in groups
    /// of 8.
    /// </summary>
    /// <param name="destination">Its length is a multiple of 4.</param>
    public static void ToLanes(ReadOnlySpan<Iq> samples, int stride, int lanes, Span<IqLanes> destination)
    {
        int rounded = lanes > 8 ? 16 : 8;
        ref float from = ref Unsafe.As<Iq, float>(
            ref MemoryMarshal.GetReference(samples[..(((rounded - 1) * stride) + destination.Length)])
        );
        ref float to = ref Unsafe.As<IqLanes, float>(ref MemoryMarshal.GetReference(destination));
        for (int lane = 0; lane < rounded; lane += 8)
        {
            for (int n = 0; n < destination.Length; n += 4)
            {
                Tile(
                    ref Unsafe.Add(ref from, 2 * ((lane * stride) + n)),
                    2 * stride,
                    ref Unsafe.Add(ref to, (n * FloatsPerVector) + lane),
                    IqLanes.Count
                );
            }
        }
    }

    /// <summary>samples[l · stride + n] becomes lane l of source[n], for all 16 lanes.</summary>
    public static void FromLanes(ReadOnlySpan<IqLanes> source, Span<Iq> samples, int stride)
    {
        ref float from = ref Unsafe.As<IqLanes, float>(ref MemoryMarshal.GetReference(source));
        ref float to = ref Unsafe.As<Iq, float>(ref MemoryMarshal.GetReference(samples[..((15 * stride) + source.Length)]));
        for (int lane = 0; lane < IqLanes.Count; lane += 8)
        {
            for (int n = 0; n < source.Length; n += 4)
            {
                Tile(
                    ref Unsafe.Add(ref from, (n * FloatsPerVector) + lane),
                    IqLanes.Count,
                    ref Unsafe.Add(ref to, 2 * ((lane * stride) + n)),
                    2 * stride
                );
            }
        }
    }

    /// <summary>Transposes 8×8 floats. Portable vectors have no two-source shuffle, so x86 gets its own form.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Tile(ref float from, nint fromStride, ref float to, nint toStride)
    {
        if (!Avx.IsSupported)
        {
            for (int i = 0; i < 64; i++)
            {
                Unsafe.Add(ref to, ((i & 7) * toStride) + (i >> 3)) = Unsafe.Add(ref from, ((i >> 3) * fromStride) + (i & 7));
            }

            return;
        }

        Half(ref from, fromStride, ref to, toStride);
        Half(ref Unsafe.Add(ref from, 4), fromStride, ref Unsafe.Add(ref to, 4 * toStride), toStride);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Half(ref float from, nint fromStride, ref float to, nint toStride)
    {
        Vector256<float> a = Rows(ref from, 0, fromStride),
            b = Rows(ref from, 1, fromStride);
        Vector256<float> c = Rows(ref from, 2, fromStride),
            d = Rows(ref from, 3, fromStride);
        Vector256<float> abLow = Avx.UnpackLow(a, b),
            abHigh = Avx.UnpackHigh(a, b),
            cdLow = Avx.UnpackLow(c, d),
            cdHigh = Avx.UnpackHigh(c, d);
        Avx.Shuffle(abLow, cdLow, 0x44).StoreUnsafe(ref to);
        Avx.Shuffle(abLow, cdLow, 0xEE).StoreUnsafe(ref to, (nuint)toStride);
        Avx.Shuffle(abHigh, cdHigh, 0x44).StoreUnsafe(ref to, (nuint)(2 * toStride));
        Avx.Shuffle(abHigh, cdHigh, 0xEE).StoreUnsafe(ref to, (nuint)(3 * toStride));
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector256<float> Rows(ref float from, nint row, nint stride) =>
        Vector256.Create(
            Vector128.LoadUnsafe(ref from, (nuint)(row * stride)),
            Vector128.LoadUnsafe(ref from, (nuint)((row + 4) * stride))
        );
}
