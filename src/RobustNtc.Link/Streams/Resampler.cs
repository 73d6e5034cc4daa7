using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using RobustNtc.Phy;

namespace RobustNtc.Link.Streams;

/// <summary>Changes the sample rate by any ratio, by band-limited interpolation with a polyphase table.</summary>
/// <remarks>
/// An output at time t, in input samples, is y(t) = Σ x[n] h(t − n), where h is a low-pass filter cut off at half the lower rate.
/// The table holds h for evenly spaced fractions of t, and each output takes the nearest. The output does not depend on how the
/// input is cut into calls.
/// </remarks>
internal sealed class Resampler
{
    // Fractions per sample of the lower rate. Rounding t to them adds an error near −67 dB.
    private const int PhasesPerSample = 1024;

    // The transition band, as a share of the lower rate, unless the signal leaves less room.
    private const double WidestTransition = 0.14;

    // Kaiser's estimate of a filter's length, (A − 8) / (2.285 · 2π) over the transition's width, for A = 68 dB.
    private const double LengthTimesTransition = 4.2;

    // A vector holds this many complex samples.
    private const int Lanes = 4;

    // Time is counted in 2⁻⁴⁰ of an input sample, so that it adds up exactly.
    private const int TimeBits = 40;
    private const long OneSample = 1L << TimeBits;

    private readonly int _phases;
    private readonly long _step;

    // One row of taps for each fraction from 0 to 1 inclusive. Each tap stands twice, for I and for Q.
    private readonly Iq[] _table;

    // The input that later outputs still need, and the next output's time from its start.
    private readonly Iq[] _held;
    private int _heldCount;
    private long _time;

    /// <param name="occupiedHz">The width of the signal, which must be less than both rates.</param>
    public Resampler(double inputRateHz, double outputRateHz, double occupiedHz)
    {
        double lowerRateHz = Math.Min(inputRateHz, outputRateHz);
        double transition = Math.Min(WidestTransition, 1 - (occupiedHz / lowerRateHz));
        double cutoff = lowerRateHz / inputRateHz;
        Taps = Lanes * (int)Math.Ceiling(LengthTimesTransition / (transition * cutoff) / Lanes);
        _phases = (int)Math.Ceiling(PhasesPerSample * cutoff);
        _step = (long)Math.Round(OneSample * inputRateHz / outputRateHz);
        LongestInput = Math.Max(1, (int)((LongestOutput - 2) * inputRateHz / outputRateHz));
        _held = new Iq[Taps + LongestInput];
        _heldCount = Taps - 1;

        _table = new Iq[(_phases + 1) * Taps];
        for (int phase = 0; phase <= _phases; phase++)
        {
            for (int k = 0; k < Taps; k++)
            {
                double distance = k - ((Taps / 2) - 1) - (phase / (double)_phases);
                float tap = (float)cutoff * KaiserSinc.At(cutoff * distance, cutoff * Taps / 2);
                _table[(phase * Taps) + k] = new Iq(tap, tap);
            }
        }
    }

    /// <summary>The most samples that one call gives.</summary>
    public static int LongestOutput => 4096;

    /// <summary>The most samples that one call takes.</summary>
    public int LongestInput { get; }

    /// <summary>The filter's length in input samples. So many zeros push out all that it holds.</summary>
    public int Taps { get; }

    /// <summary>Returns how many samples it wrote.</summary>
    public int Process(ReadOnlySpan<Iq> input, Span<Iq> destination)
    {
        input.CopyTo(_held.AsSpan(_heldCount));
        _heldCount += input.Length;

        int written = 0;
        while ((_time >> TimeBits) + Taps <= _heldCount)
        {
            long fraction = _time & (OneSample - 1);
            int phase = (int)(((fraction * _phases) + (OneSample / 2)) >> TimeBits);
            destination[written] = Dot(_held.AsSpan((int)(_time >> TimeBits), Taps), _table.AsSpan(phase * Taps, Taps));
            written++;
            _time += _step;
        }

        int used = (int)(_time >> TimeBits);
        _held.AsSpan(used.._heldCount).CopyTo(_held);
        _heldCount -= used;
        _time &= OneSample - 1;
        return written;
    }

    private static Iq Dot(ReadOnlySpan<Iq> samples, ReadOnlySpan<Iq> doubledTaps)
    {
        ReadOnlySpan<Vector256<float>> x = MemoryMarshal.Cast<Iq, Vector256<float>>(samples);
        ReadOnlySpan<Vector256<float>> h = MemoryMarshal.Cast<Iq, Vector256<float>>(doubledTaps)[..x.Length];
        Vector256<float> sum = default;
        for (int i = 0; i < x.Length; i++)
        {
            sum += x[i] * h[i];
        }

        Vector128<float> pairs = sum.GetLower() + sum.GetUpper();
        return new Iq(pairs[0] + pairs[2], pairs[1] + pairs[3]);
    }
}
