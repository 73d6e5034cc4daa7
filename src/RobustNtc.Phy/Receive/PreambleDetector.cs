using System.Runtime.InteropServices;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Receive;

/// <summary>Finds where the stream repeats itself after one preamble period, across the whole band.</summary>
/// <remarks>
/// This is Schmidl and Cox's correlation, taken between spectra whose bins all have unit magnitude. A tone or DC then counts for
/// a few bins however strong it is, and the level of the input does not matter.
/// </remarks>
internal sealed class PreambleDetector
{
    private const int Period = Preamble.Period;

    // In noise, |correlation|² / Period is exponential with a mean of 1.1: about one false candidate a second at 15.36 MS/s.
    private const float Threshold = 11 * Period;

    private readonly SampleHistory _history;
    private readonly Aligned<IqLanes> _lanes = new(Period + 1);
    private readonly float[] _window = new float[Period];
    private IqLanes _correlations;
    private long _first,
        _end;

    public PreambleDetector(SampleHistory history)
    {
        // Soft edges keep a tone's skirts from covering the band.
        const int Edge = Period / 8;
        _history = history;
        for (int n = 0; n < Period; n++)
        {
            _window[n] = 0.5f - (0.5f * MathF.Cos(MathF.PI * Math.Min(1, (Math.Min(n, Period - 1 - n) + 0.5f) / Edge)));
        }
    }

    /// <summary>Tests the two periods from a position, which is a multiple of the period and never goes back.</summary>
    /// <returns>The carrier offset in radians per sample, modulo one bin; null if they are not alike.</returns>
    public double? Test(long position)
    {
        if (position >= _end)
        {
            Correlate(position);
        }

        Iq correlation = _correlations[(int)((position - _first) / Period)];
        return correlation.Power > Threshold ? correlation.Angle / (double)Period : null;
    }

    private void Correlate(long position)
    {
        int blocks = (int)Math.Min(IqLanes.Count, (_history.End - position) / Period);
        _first = position;
        _end = position + ((blocks - 1) * Period);
        Span<IqLanes> lanes = _lanes.Span[..Period];
        Transposer.ToLanes(_history.From(position), Period, IqLanes.Count, lanes);
        for (int n = 0; n < lanes.Length; n++)
        {
            lanes[n] *= _window[n];
        }

        Preamble.Fft.Forward(lanes);
        foreach (ref IqLanes bin in lanes)
        {
            bin = bin.Direction;
        }

        // Read one float later, each lane holds the next block.
        Span<IqLanes> next = MemoryMarshal.Cast<float, IqLanes>(MemoryMarshal.Cast<IqLanes, float>(_lanes.Span)[1..]);
        IqLanes sum = default;
        for (int bin = 0; bin < lanes.Length; bin++)
        {
            sum += next[bin].TimesConjugate(lanes[bin]);
        }

        _correlations = sum;
    }
}
