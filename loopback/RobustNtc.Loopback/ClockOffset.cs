namespace RobustNtc.Loopback;

/// <summary>A sample clock offset: resamples a signal as a receiver with another clock would take it.</summary>
/// <remarks>
/// Output n is the input at the time n·(1 + ppm·10⁻⁶), by a polyphase bank of windowed-sinc filters. The fractional delay is
/// rounded to 1/1024 of a sample and held for 32 samples at a time, which keeps the error under −55 dB at 50 ppm.
/// </remarks>
/// <param name="ppm">How much faster the sender's clock runs.</param>
internal sealed class ClockOffset(double ppm)
{
    private const int SamplesPerDelay = 32;
    private const int Phases = 1024;

    // One filter for each fractional delay from 0 to 1, both included.
    private static readonly float[][] FilterBank =
    [
        .. Enumerable.Range(0, Phases + 1).Select(phase => DelayLine.InterpolationTaps(phase / (double)Phases)),
    ];

    private readonly DelayLine _line = new(2 * DelayLine.SincHalfLength);

    // How far the next output lies past the oldest sample held, from 0 to 1.
    private double _fraction;

    public void Append(ReadOnlySpan<float> re, ReadOnlySpan<float> im) => _line.Append(re, im);

    /// <summary>Fills a block of a multiple of 32 samples, if enough has been appended.</summary>
    public bool TryTake(Span<float> re, Span<float> im)
    {
        if (_line.Count < re.Length + (2 * DelayLine.SincHalfLength) + 1)
        {
            return false;
        }

        for (int n = 0; n < re.Length; n += SamplesPerDelay)
        {
            float[] taps = FilterBank[(int)Math.Round(_fraction * Phases)];
            _line.Filter(taps, tapsIm: [], re.Slice(n, SamplesPerDelay), im.Slice(n, SamplesPerDelay));
            _fraction += SamplesPerDelay * (1 + (ppm * 1e-6));
            _line.Discard((int)_fraction);
            _fraction %= 1;
        }

        return true;
    }
}
