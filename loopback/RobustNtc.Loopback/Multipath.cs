using System.Numerics;
using System.Numerics.Tensors;

namespace RobustNtc.Loopback;

/// <summary>Passes a signal through a fading channel's paths: y(t) = Σ gain·x(t − delay).</summary>
/// <remarks>
/// The delays fall between samples, so each path is a windowed-sinc filter, and their weighted sum is one FIR filter. That delays
/// even the first path by <see cref="DelayLine.SincHalfLength"/> samples.
/// </remarks>
internal sealed class Multipath
{
    private readonly Fading _fading;
    private readonly DelayLine _line;

    // Each path's filter at unit gain, and where it starts among the taps.
    private readonly (int Start, float[] Taps)[] _paths;

    // The whole channel's taps, from the one for the oldest sample to the one for the newest.
    private readonly float[] _tapsRe;
    private readonly float[] _tapsIm;

    public Multipath(Fading fading, double sampleRateHz)
    {
        int longestDelay = (int)Math.Ceiling(fading.DelaysSeconds.Max() * sampleRateHz);
        int length = longestDelay + (2 * DelayLine.SincHalfLength) + 1;
        _fading = fading;
        _line = new DelayLine(length - 1);
        _tapsRe = new float[length];
        _tapsIm = new float[length];
        _paths = Array.ConvertAll(
            fading.DelaysSeconds,
            seconds =>
            {
                // The later a path, the older the samples that it takes, and so the nearer it lies to the first tap.
                double position = longestDelay - (seconds * sampleRateHz);
                return ((int)position + 1, DelayLine.InterpolationTaps(position % 1));
            }
        );
        UpdateTaps();
    }

    /// <summary>How many samples the output rings on after the input.</summary>
    public int Length => _tapsRe.Length;

    /// <summary>Takes up the fading's present gains.</summary>
    public void UpdateTaps()
    {
        Array.Clear(_tapsRe);
        Array.Clear(_tapsIm);
        for (int path = 0; path < _paths.Length; path++)
        {
            var (start, taps) = _paths[path];
            Complex gain = _fading.Gain(path);
            Span<float> re = _tapsRe.AsSpan(start, taps.Length);
            Span<float> im = _tapsIm.AsSpan(start, taps.Length);
            TensorPrimitives.MultiplyAdd(taps, (float)gain.Real, re, re);
            TensorPrimitives.MultiplyAdd(taps, (float)gain.Imaginary, im, im);
        }
    }

    /// <summary>Filters the next block in place. Its length is a multiple of 32.</summary>
    public void Apply(Span<float> re, Span<float> im)
    {
        _line.Append(re, im);
        _line.Filter(_tapsRe, _tapsIm, re, im);
        _line.Discard(re.Length);
    }
}
