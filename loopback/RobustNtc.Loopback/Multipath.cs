using System.Numerics;
using System.Numerics.Tensors;

namespace RobustNtc.Loopback;

/// <summary>Passes a signal through a channel's paths: y(t) = Σ gain·x(t − delay).</summary>
/// <remarks>
/// The delays fall between samples, so each path is a windowed-sinc filter, and their weighted sum is one FIR filter. That delays
/// even the first path by <see cref="DelayLine.SincHalfLength"/> samples.
/// </remarks>
internal sealed class Multipath
{
    private readonly int _longestDelay;
    private readonly DelayLine _line;

    // The whole channel's taps, from the one for the oldest sample to the one for the newest.
    private readonly float[] _tapsRe;
    private readonly float[] _tapsIm;

    // Each path's filter at unit gain, and where it starts among the taps. All the taps before the earliest start are zero.
    private (int Start, float[] Taps)[] _paths = [];

    /// <param name="longestDelay">In samples, of any path that it will be given.</param>
    public Multipath(double longestDelay)
    {
        _longestDelay = (int)Math.Ceiling(longestDelay);
        int length = _longestDelay + (2 * DelayLine.SincHalfLength) + 1;
        _line = new DelayLine(length - 1);
        _tapsRe = new float[length];
        _tapsIm = new float[length];
    }

    /// <summary>How many samples the output rings on after the input.</summary>
    public int Length => _tapsRe.Length;

    /// <summary>Sets each path's delay in samples. <see cref="SetGains"/> must follow.</summary>
    public void SetDelays(IEnumerable<double> delays) =>
        _paths = [
            // The later a path, the older the samples that it takes, and so the nearer it lies to the first tap.
            .. delays
                .Select(delay => _longestDelay - delay)
                .Select(position => ((int)position + 1, DelayLine.InterpolationTaps(position % 1))),
        ];

    public void SetGains(ReadOnlySpan<Complex> gains)
    {
        Array.Clear(_tapsRe);
        Array.Clear(_tapsIm);
        for (int path = 0; path < _paths.Length; path++)
        {
            var (start, taps) = _paths[path];
            Complex gain = gains[path];
            Span<float> re = _tapsRe.AsSpan(start, taps.Length);
            Span<float> im = _tapsIm.AsSpan(start, taps.Length);
            TensorPrimitives.MultiplyAdd(taps, (float)gain.Real, re, re);
            TensorPrimitives.MultiplyAdd(taps, (float)gain.Imaginary, im, im);
        }
    }

    /// <summary>Filters the next block.</summary>
    public void Apply(SampleBlock input, SampleBlock output)
    {
        // A replayed fade may be far shorter than the longest, and its leading zeros are not worth filtering with.
        int unused = _tapsRe.Length - 1;
        foreach (var (start, _) in _paths)
        {
            unused = Math.Min(unused, start);
        }

        _line.Append(input.Re, input.Im);
        _line.Filter(_tapsRe.AsSpan(unused), _tapsIm.AsSpan(unused), output.Re, output.Im, skipped: unused);
        _line.Discard(input.Re.Length);
    }
}
