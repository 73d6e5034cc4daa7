using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using MathNet.Numerics;

namespace RobustNtc.Loopback;

/// <summary>The recent past of a complex signal, and filters over it.</summary>
internal sealed class DelayLine(int longestFilter)
{
    /// <summary>Taps on each side of a fractional delay. Its error is under −60 dB across 86% of the band.</summary>
    public const int SincHalfLength = 16;

    private const double KaiserBeta = 6.5;
    private const int Room = 8192;

    private readonly float[] _re = new float[longestFilter + Room],
        _im = new float[longestFilter + Room];
    private int _start,
        _end = longestFilter;

    /// <summary>The samples held; they start as zeros, one filter long.</summary>
    public int Count => _end - _start;

    /// <summary>The windowed sinc at a distance in samples from its peak.</summary>
    public static float Interpolator(double distance) =>
        Math.Abs(distance) >= SincHalfLength
            ? 0
            : (float)(
                Trig.Sinc(distance)
                * SpecialFunctions.BesselI0(KaiserBeta * Math.Sqrt(1 - (distance * distance / (SincHalfLength * SincHalfLength))))
                / SpecialFunctions.BesselI0(KaiserBeta)
            );

    public void Append(ReadOnlySpan<float> re, ReadOnlySpan<float> im)
    {
        if (_end + re.Length > _re.Length)
        {
            _re.AsSpan(_start.._end).CopyTo(_re);
            _im.AsSpan(_start.._end).CopyTo(_im);
            (_start, _end) = (0, Count);
        }

        re.CopyTo(_re.AsSpan(_end));
        im.CopyTo(_im.AsSpan(_end));
        _end += re.Length;
    }

    public void Discard(int samples) => _start += samples;

    /// <summary>
    /// out[n] = Σ taps[k] · held[n + k], for a multiple of 32 outputs. With no imaginary taps it does half the work.
    /// </summary>
    public void Filter(ReadOnlySpan<float> tapsRe, ReadOnlySpan<float> tapsIm, Span<float> re, Span<float> im)
    {
        if (IsSilent(_re, re.Length + tapsRe.Length - 1) && IsSilent(_im, re.Length + tapsRe.Length - 1))
        {
            re.Clear();
            im.Clear();
            return;
        }

        if (!Vector512.IsHardwareAccelerated)
        {
            FilterNarrow(tapsRe, tapsIm, re, im);
            return;
        }

        for (int n = 0; n < re.Length; n += 2 * Lanes.Count)
        {
            ref float x = ref MemoryMarshal.GetReference(_re.AsSpan(_start + n, tapsRe.Length + 31));
            ref float y = ref MemoryMarshal.GetReference(_im.AsSpan(_start + n, tapsRe.Length + 31));
            Lanes x0 = default,
                x1 = default,
                y0 = default,
                y1 = default,
                u0 = default,
                u1 = default,
                v0 = default,
                v1 = default;
            for (int k = 0; k < tapsRe.Length; k++)
            {
                Lanes a = Vector512.LoadUnsafe(ref x, (nuint)k),
                    b = Vector512.LoadUnsafe(ref x, (nuint)k + 16);
                Lanes c = Vector512.LoadUnsafe(ref y, (nuint)k),
                    d = Vector512.LoadUnsafe(ref y, (nuint)k + 16),
                    tap = Vector512.Create(tapsRe[k]);
                (x0, x1, y0, y1) = (Fma(a, tap, x0), Fma(b, tap, x1), Fma(c, tap, y0), Fma(d, tap, y1));
                if (k < tapsIm.Length)
                {
                    tap = Vector512.Create(tapsIm[k]);
                    (u0, u1, v0, v1) = (Fma(a, tap, u0), Fma(b, tap, u1), Fma(c, tap, v0), Fma(d, tap, v1));
                }
            }

            (x0 - v0).CopyTo(re[n..]);
            (x1 - v1).CopyTo(re[(n + 16)..]);
            (y0 + u0).CopyTo(im[n..]);
            (y1 + u1).CopyTo(im[(n + 16)..]);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Lanes Fma(Lanes a, Lanes b, Lanes sum) => Vector512.MultiplyAddEstimate(a, b, sum);

    /// <summary>A real-time link is mostly the zeros between bursts.</summary>
    private bool IsSilent(float[] held, int samples) =>
        !MemoryMarshal.Cast<float, int>(held.AsSpan(_start, samples)).ContainsAnyExcept(0);

    /// <summary>The same sums, sixteen at a time, for processors with half the registers at half the width.</summary>
    private void FilterNarrow(ReadOnlySpan<float> tapsRe, ReadOnlySpan<float> tapsIm, Span<float> re, Span<float> im)
    {
        for (int n = 0; n < re.Length; n += Lanes.Count)
        {
            ref float x = ref MemoryMarshal.GetReference(_re.AsSpan(_start + n, tapsRe.Length + 15));
            ref float y = ref MemoryMarshal.GetReference(_im.AsSpan(_start + n, tapsRe.Length + 15));
            Lanes xr = default,
                yr = default,
                xi = default,
                yi = default;
            int k = 0;
            for (; k < tapsIm.Length; k++)
            {
                Lanes a = Vector512.LoadUnsafe(ref x, (nuint)k),
                    b = Vector512.LoadUnsafe(ref y, (nuint)k),
                    tap = Vector512.Create(tapsRe[k]);
                (xr, yr) = (Fma(a, tap, xr), Fma(b, tap, yr));
                tap = Vector512.Create(tapsIm[k]);
                (xi, yi) = (Fma(a, tap, xi), Fma(b, tap, yi));
            }

            for (; k < tapsRe.Length; k++)
            {
                Lanes tap = Vector512.Create(tapsRe[k]);
                xr = Fma(Vector512.LoadUnsafe(ref x, (nuint)k), tap, xr);
                yr = Fma(Vector512.LoadUnsafe(ref y, (nuint)k), tap, yr);
            }

            (xr - yi).CopyTo(re[n..]);
            (yr + xi).CopyTo(im[n..]);
        }
    }
}
