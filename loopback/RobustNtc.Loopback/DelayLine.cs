using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using MathNet.Numerics;

namespace RobustNtc.Loopback;

/// <summary>Holds the recent past of a complex signal, as real and imaginary parts, and runs FIR filters over it.</summary>
/// <param name="longestFilter">It starts with so many zeros.</param>
internal sealed class DelayLine(int longestFilter)
{
    /// <summary>Taps on each side of a fractional delay. Its error is under −60 dB across 86% of the band.</summary>
    public const int SincHalfLength = 16;

    // The Kaiser window's shape, for side lobes near −68 dB.
    private const double KaiserBeta = 6.5;

    // Samples are appended until this room is used up, and only then moved back to the start.
    private const int SpareSamples = 8192;

    // Floats in a Vector512.
    private const int Width = 16;

    private readonly float[] _re = new float[longestFilter + SpareSamples];
    private readonly float[] _im = new float[longestFilter + SpareSamples];
    private int _start;
    private int _end = longestFilter;

    /// <summary>The samples held.</summary>
    public int Count => _end - _start;

    /// <summary>
    /// A Kaiser-windowed sinc of 2·<see cref="SincHalfLength"/> taps, oldest sample first. It gives the signal's value this fraction
    /// of a sample after the last sample of its older half.
    /// </summary>
    public static float[] InterpolationTaps(double fraction) =>
        [.. Enumerable.Range(1 - SincHalfLength, 2 * SincHalfLength).Select(k => WindowedSinc(k - fraction))];

    public void Append(ReadOnlySpan<float> re, ReadOnlySpan<float> im)
    {
        if (_end + re.Length > _re.Length)
        {
            _re.AsSpan(_start.._end).CopyTo(_re);
            _im.AsSpan(_start.._end).CopyTo(_im);
            _end -= _start;
            _start = 0;
        }

        re.CopyTo(_re.AsSpan(_end));
        im.CopyTo(_im.AsSpan(_end));
        _end += re.Length;
    }

    /// <summary>Drops the oldest samples.</summary>
    public void Discard(int samples) => _start += samples;

    /// <summary>out[n] = Σ taps[k] · held[n + k], where held[0] is the oldest sample.</summary>
    /// <param name="tapsIm">As long as the real taps, or empty for a real filter, which takes half the work.</param>
    /// <param name="re">A multiple of 32 outputs.</param>
    /// <param name="skipped">Starts so many samples after the oldest, as if the taps had so many zeros ahead of them.</param>
    public void Filter(ReadOnlySpan<float> tapsRe, ReadOnlySpan<float> tapsIm, Span<float> re, Span<float> im, int skipped = 0)
    {
        _start += skipped;

        // A real-time link is mostly the zeros between bursts.
        int inputs = re.Length + tapsRe.Length - 1;
        if (IsSilent(_re, inputs) && IsSilent(_im, inputs))
        {
            re.Clear();
            im.Clear();
        }
        else if (Vector512.IsHardwareAccelerated)
        {
            FilterByTwoVectors(tapsRe, tapsIm, re, im);
        }
        else
        {
            FilterByOneVector(tapsRe, tapsIm, re, im);
        }

        _start -= skipped;
    }

    /// <param name="distance">From the peak, in samples.</param>
    private static float WindowedSinc(double distance)
    {
        if (Math.Abs(distance) >= SincHalfLength)
        {
            return 0;
        }

        double shape = KaiserBeta * Math.Sqrt(1 - (distance * distance / (SincHalfLength * SincHalfLength)));
        return (float)(Trig.Sinc(distance) * SpecialFunctions.BesselI0(shape) / SpecialFunctions.BesselI0(KaiserBeta));
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Accumulate(ref Vector512<float> sum, Vector512<float> samples, Vector512<float> tap) =>
        sum = Vector512.MultiplyAddEstimate(samples, tap, sum);

    private bool IsSilent(float[] held, int samples) =>
        !MemoryMarshal.Cast<float, int>(held.AsSpan(_start, samples)).ContainsAnyExcept(0);

    /// <summary>Makes 32 outputs at a time. Eight independent sums keep the processor's multiply-add units busy.</summary>
    /// <remarks>With samples x + jy and taps a + jb, the output is (Σxa − Σyb) + j(Σya + Σxb). Each sum is named by its product.</remarks>
    private void FilterByTwoVectors(ReadOnlySpan<float> tapsRe, ReadOnlySpan<float> tapsIm, Span<float> re, Span<float> im)
    {
        for (int n = 0; n < re.Length; n += 2 * Width)
        {
            // Taking the spans checks the bounds once for all the loads below.
            ref float x = ref MemoryMarshal.GetReference(_re.AsSpan(_start + n, tapsRe.Length + (2 * Width) - 1));
            ref float y = ref MemoryMarshal.GetReference(_im.AsSpan(_start + n, tapsRe.Length + (2 * Width) - 1));
            Vector512<float> xa0 = default,
                xa1 = default,
                ya0 = default,
                ya1 = default;
            Vector512<float> xb0 = default,
                xb1 = default,
                yb0 = default,
                yb1 = default;
            for (int k = 0; k < tapsRe.Length; k++)
            {
                Vector512<float> x0 = Vector512.LoadUnsafe(ref x, (nuint)k);
                Vector512<float> x1 = Vector512.LoadUnsafe(ref x, (nuint)k + Width);
                Vector512<float> y0 = Vector512.LoadUnsafe(ref y, (nuint)k);
                Vector512<float> y1 = Vector512.LoadUnsafe(ref y, (nuint)k + Width);
                Vector512<float> a = Vector512.Create(tapsRe[k]);
                Accumulate(ref xa0, x0, a);
                Accumulate(ref xa1, x1, a);
                Accumulate(ref ya0, y0, a);
                Accumulate(ref ya1, y1, a);
                if (k < tapsIm.Length)
                {
                    Vector512<float> b = Vector512.Create(tapsIm[k]);
                    Accumulate(ref xb0, x0, b);
                    Accumulate(ref xb1, x1, b);
                    Accumulate(ref yb0, y0, b);
                    Accumulate(ref yb1, y1, b);
                }
            }

            (xa0 - yb0).CopyTo(re[n..]);
            (xa1 - yb1).CopyTo(re[(n + Width)..]);
            (ya0 + xb0).CopyTo(im[n..]);
            (ya1 + xb1).CopyTo(im[(n + Width)..]);
        }
    }

    /// <summary>The same sums for 16 outputs at a time. Without AVX-512, each vector takes two registers, and there are half as many.</summary>
    private void FilterByOneVector(ReadOnlySpan<float> tapsRe, ReadOnlySpan<float> tapsIm, Span<float> re, Span<float> im)
    {
        for (int n = 0; n < re.Length; n += Width)
        {
            ref float x = ref MemoryMarshal.GetReference(_re.AsSpan(_start + n, tapsRe.Length + Width - 1));
            ref float y = ref MemoryMarshal.GetReference(_im.AsSpan(_start + n, tapsRe.Length + Width - 1));
            Vector512<float> xa = default,
                ya = default,
                xb = default,
                yb = default;
            for (int k = 0; k < tapsIm.Length; k++)
            {
                Vector512<float> x0 = Vector512.LoadUnsafe(ref x, (nuint)k);
                Vector512<float> y0 = Vector512.LoadUnsafe(ref y, (nuint)k);
                Vector512<float> a = Vector512.Create(tapsRe[k]);
                Accumulate(ref xa, x0, a);
                Accumulate(ref ya, y0, a);
                Vector512<float> b = Vector512.Create(tapsIm[k]);
                Accumulate(ref xb, x0, b);
                Accumulate(ref yb, y0, b);
            }

            for (int k = tapsIm.Length; k < tapsRe.Length; k++)
            {
                Vector512<float> a = Vector512.Create(tapsRe[k]);
                Accumulate(ref xa, Vector512.LoadUnsafe(ref x, (nuint)k), a);
                Accumulate(ref ya, Vector512.LoadUnsafe(ref y, (nuint)k), a);
            }

            (xa - yb).CopyTo(re[n..]);
            (ya + xb).CopyTo(im[n..]);
        }
    }
}
