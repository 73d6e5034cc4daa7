using System.Runtime.Intrinsics;

namespace RobustNtc.Codec;

/// <summary>Distortion of 8-bit samples.</summary>
internal static class Psnr
{
    /// <summary>Stands for an exact copy, so that means and JSON stay finite.</summary>
    public const double CeilingDb = 100;

    public static double FromMse(double mse) => Math.Min(CeilingDb, 10 * Math.Log10(255.0 * 255.0 / mse));

    /// <summary>Σ (a − b)², sixteen bytes at a time.</summary>
    public static long SquaredError(ReadOnlySpan<byte> a, ReadOnlySpan<byte> b)
    {
        // 65,536 squares of at most 255² fit in 32 bits.
        const int Run = 65_536;
        long total = 0;
        int i = 0;
        while (i + 16 <= a.Length)
        {
            var sum = Vector128<uint>.Zero;
            for (int end = Math.Min(a.Length, i + Run); i + 16 <= end; i += 16)
            {
                Vector128<byte> x = Vector128.Create(a[i..]),
                    y = Vector128.Create(b[i..]);
                var (low, high) = Vector128.Widen(Vector128.Max(x, y) - Vector128.Min(x, y));
                var (p, q) = Vector128.Widen(low * low);
                var (r, s) = Vector128.Widen(high * high);
                sum += p + q + r + s;
            }

            total += Vector128.Sum(sum);
        }

        for (; i < a.Length; i++)
        {
            total += (a[i] - b[i]) * (a[i] - b[i]);
        }

        return total;
    }
}
