namespace RobustNtc.Loopback;

/// <summary>Resamples a signal as a receiver with another clock would.</summary>
/// <remarks>The fractional delay holds for 32 samples at a time, in steps of 1/1024: errors under −55 dB at 50 ppm.</remarks>
internal sealed class ClockOffset(double ppm)
{
    private const int Run = 32,
        Phases = 1024;

    private static readonly float[][] Taps =
    [
        .. Enumerable
            .Range(0, Phases + 1)
            .Select(phase =>
                Enumerable
                    .Range(1 - DelayLine.SincHalfLength, 2 * DelayLine.SincHalfLength)
                    .Select(k => DelayLine.Interpolator(k - (phase / (double)Phases)))
                    .ToArray()
            ),
    ];

    private readonly DelayLine _line = new(2 * DelayLine.SincHalfLength);
    private double _fraction;

    public void Append(ReadOnlySpan<float> re, ReadOnlySpan<float> im) => _line.Append(re, im);

    /// <summary>Fills a block, if enough has been appended.</summary>
    public bool TryTake(Span<float> re, Span<float> im)
    {
        if (_line.Count < re.Length + (2 * DelayLine.SincHalfLength) + 1)
        {
            return false;
        }

        for (int n = 0; n < re.Length; n += Run)
        {
            _line.Filter(Taps[(int)Math.Round(_fraction * Phases)], [], re.Slice(n, Run), im.Slice(n, Run));
            _fraction += Run * (1 + (ppm * 1e-6));
            _line.Discard((int)_fraction);
            _fraction %= 1;
        }

        return true;
    }
}
