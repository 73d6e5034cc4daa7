using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.Arm;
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
    /// <param name="source">It may be clipped in place. Its length is a multiple of 4.</param>
    /// <param name="limit">I and Q are clipped to ± this.</param>
    public static void FromLanes(Span<IqLanes> source, Span<Iq> samples, int stride, float limit = float.PositiveInfinity)
    {
        ref float from = ref Unsafe.As<IqLanes, float>(ref MemoryMarshal.GetReference(source));
        ref float to = ref Unsafe.As<Iq, float>(ref MemoryMarshal.GetReference(samples[..((15 * stride) + source.Length)]));
        Lanes most = Vector512.Create(limit);
        bool wide = Vector512.IsHardwareAccelerated && source.Length % 8 == 0;
        for (int n = 0; n < source.Length; n += wide ? 8 : 4)
        {
            if (wide)
            {
                WideTile(
                    ref Unsafe.Add(ref from, n * FloatsPerVector),
                    IqLanes.Count,
                    ref Unsafe.Add(ref to, 2 * n),
                    2 * stride,
                    most
                );
                continue;
            }

            foreach (ref Lanes part in MemoryMarshal.Cast<IqLanes, Lanes>(source.Slice(n, 4)))
            {
                part = Vector512.ClampNative(part, -most, most);
            }

            for (int lane = 0; lane < IqLanes.Count; lane += 8)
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

    /// <summary>Transposes and clips 16×16 floats with AVX-512, four columns at a time.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void WideTile(ref float from, nint fromStride, ref float to, nint toStride, Lanes most)
    {
        for (
            int column = 0;
            column < 16;
            column += 4, from = ref Unsafe.Add(ref from, 4), to = ref Unsafe.Add(ref to, 4 * toStride)
        )
        {
            Lanes a = FourRows(ref from, 0, fromStride),
                b = FourRows(ref from, 1, fromStride),
                c = FourRows(ref from, 2, fromStride),
                d = FourRows(ref from, 3, fromStride);
            Lanes abLow = Avx512F.UnpackLow(a, b),
                abHigh = Avx512F.UnpackHigh(a, b),
                cdLow = Avx512F.UnpackLow(c, d),
                cdHigh = Avx512F.UnpackHigh(c, d);
            Vector512.ClampNative(Avx512F.Shuffle(abLow, cdLow, 0x44), -most, most).StoreUnsafe(ref to);
            Vector512.ClampNative(Avx512F.Shuffle(abLow, cdLow, 0xEE), -most, most).StoreUnsafe(ref to, (nuint)toStride);
            Vector512.ClampNative(Avx512F.Shuffle(abHigh, cdHigh, 0x44), -most, most).StoreUnsafe(ref to, (nuint)(2 * toStride));
            Vector512.ClampNative(Avx512F.Shuffle(abHigh, cdHigh, 0xEE), -most, most).StoreUnsafe(ref to, (nuint)(3 * toStride));
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        static Lanes FourRows(ref float from, nint row, nint stride) =>
            Vector512.Create(Rows(ref from, row, stride), Rows(ref from, row + 8, stride));
    }

    /// <summary>Transposes 8×8 floats. Portable vectors have no two-source shuffle, so x86 and Arm get their own forms.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Tile(ref float from, nint fromStride, ref float to, nint toStride)
    {
        if (AdvSimd.Arm64.IsSupported)
        {
            for (int corner = 0; corner < 4; corner++)
            {
                int down = 4 * (corner / 2),
                    across = 4 * (corner % 2);
                Quarter(
                    ref Unsafe.Add(ref from, (down * fromStride) + across),
                    (nuint)fromStride,
                    ref Unsafe.Add(ref to, (across * toStride) + down),
                    (nuint)toStride
                );
            }

            return;
        }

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
    private static void Quarter(ref float from, nuint fromStride, ref float to, nuint toStride)
    {
        Vector128<float> a = Vector128.LoadUnsafe(ref from),
            b = Vector128.LoadUnsafe(ref from, fromStride);
        Vector128<float> c = Vector128.LoadUnsafe(ref from, 2 * fromStride),
            d = Vector128.LoadUnsafe(ref from, 3 * fromStride);
        Vector128<float> acLow = AdvSimd.Arm64.ZipLow(a, c),
            acHigh = AdvSimd.Arm64.ZipHigh(a, c),
            bdLow = AdvSimd.Arm64.ZipLow(b, d),
            bdHigh = AdvSimd.Arm64.ZipHigh(b, d);
        AdvSimd.Arm64.ZipLow(acLow, bdLow).StoreUnsafe(ref to);
        AdvSimd.Arm64.ZipHigh(acLow, bdLow).StoreUnsafe(ref to, toStride);
        AdvSimd.Arm64.ZipLow(acHigh, bdHigh).StoreUnsafe(ref to, 2 * toStride);
        AdvSimd.Arm64.ZipHigh(acHigh, bdHigh).StoreUnsafe(ref to, 3 * toStride);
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
