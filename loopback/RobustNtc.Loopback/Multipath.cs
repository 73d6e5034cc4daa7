using System.Numerics;
using System.Numerics.Tensors;

namespace RobustNtc.Loopback;

/// <summary>Passes blocks through a fading tapped delay line whose paths lie between samples.</summary>
/// <remarks>The first path is delayed by <see cref="DelayLine.SincHalfLength"/> samples, which the interpolation needs.</remarks>
internal sealed class Multipath
{
    private readonly Fading _fading;
    private readonly DelayLine _line;
    private readonly (int First, float[] Taps)[] _paths;
    private readonly float[] _tapsRe,
        _tapsIm;

    public Multipath(Fading fading, double sampleRateHz)
    {
        int longest = (int)Math.Ceiling(fading.DelaysSeconds.Max() * sampleRateHz),
            length = longest + (2 * DelayLine.SincHalfLength) + 1;
        (_fading, _line, _tapsRe, _tapsIm) = (fading, new DelayLine(length - 1), new float[length], new float[length]);

        // Taps run from the oldest sample to the newest.
        _paths =
        [
            .. fading.DelaysSeconds.Select(seconds =>
            {
                var (whole, part) = ((int)(longest - (seconds * sampleRateHz)), (longest - (seconds * sampleRateHz)) % 1);
                return (
                    whole,
                    Enumerable
                        .Range(1 - DelayLine.SincHalfLength, 2 * DelayLine.SincHalfLength)
                        .Select(k => DelayLine.Interpolator(k - part))
                        .ToArray()
                );
            }),
        ];
        UpdateTaps();
    }

    /// <summary>How long the output rings on after the input.</summary>
    public int Length => _tapsRe.Length;

    /// <summary>Takes up the fading's present gains.</summary>
    public void UpdateTaps()
    {
        Array.Clear(_tapsRe);
        Array.Clear(_tapsIm);
        for (int path = 0; path < _paths.Length; path++)
        {
            var (first, taps) = _paths[path];
            Complex gain = _fading.Gain(path);
            Span<float> re = _tapsRe.AsSpan(first + 1, taps.Length),
                im = _tapsIm.AsSpan(first + 1, taps.Length);
            TensorPrimitives.MultiplyAdd(taps, (float)gain.Real, re, re);
            TensorPrimitives.MultiplyAdd(taps, (float)gain.Imaginary, im, im);
        }
    }

    public void Apply(Span<float> re, Span<float> im)
    {
        _line.Append(re, im);
        _line.Filter(_tapsRe, _tapsIm, re, im);
        _line.Discard(re.Length);
    }
}
