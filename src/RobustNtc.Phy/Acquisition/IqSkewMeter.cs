using System.Runtime.Intrinsics;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Sampling;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Acquisition;

/// <summary>Measures on a preamble how far the receiver's Q lags its I.</summary>
/// <remarks>
/// I alone and Q alone each hold the preamble and its mirror image, and the two images cancel if they are in step. Over the known
/// preamble the channel is smooth from bin to bin and the image is not, so a second difference leaves only the images. Their
/// cross-spectrum has the phase ω·lag, whatever the channel is.
/// </remarks>
internal sealed class IqSkewMeter
{
    private const int Period = Preamble.Period;

    // A lag must be so many deviations from zero. One under the least leaves an image below −36 dB.
    private const float Significant = 5,
        LeastLag = 0.02f;

    // The second difference makes neighbouring bins alike, which doubles the variance of a sum over them.
    private const float Likeness = 2;

    // No bin counts for more than this many times the typical one, so that a tone cannot outvote the rest.
    private const float Ceiling = 8;

    private readonly int _lead;
    private readonly int[] _bins;
    private readonly Iq[] _known = new Iq[Period];
    private readonly Iq[] _cross;
    private readonly bool[] _lost;
    private readonly IqLanes[] _direct;

    public IqSkewMeter(Grid grid, Preamble preamble)
    {
        _lead = grid.WindowLead;
        _bins = [.. preamble.Bins.Where(bin => Math.Abs(bin) > preamble.BinsPerSubcarrier && Math.Abs(bin) < preamble.Bins[^1])];
        foreach (int bin in preamble.Bins)
        {
            _known[bin & (Period - 1)] = Preamble.Value(bin).Conjugate * Iq.Phasor(2 * Math.PI * bin * _lead / Period);
        }

        _cross = new Iq[_bins.Length];
        _lost = new bool[_bins.Length];
        _direct = new IqLanes[_bins.Length];
    }

    /// <summary>The lag in samples, or 0 unless it is beyond doubt. The lock may have mistaken the image for the signal.</summary>
    public float Detect(WindowReader antenna, BurstLock found)
    {
        int whole = WholeLag(Correlate(antenna, found));
        var (lag, deviation, isOdd) = Refine(whole, found.Tuning.RadiansPerSample);
        bool isSure = whole != 0 || (isOdd && Math.Abs(lag) > Math.Max(LeastLag, Significant * deviation));
        return isSure && Math.Abs(lag - whole) < 1 ? Limit(lag) : 0;
    }

    /// <summary>A better value, given a lock that was found with a lag taken out. It is whole if it may be.</summary>
    public float Improve(WindowReader antenna, BurstLock found)
    {
        Correlate(antenna, found);
        var (rest, deviation, _) = Refine(0, found.Tuning.RadiansPerSample);
        float lag = found.Tuning.QLag + (Math.Abs(rest) < 1 ? rest : 0);
        return Limit(Math.Abs(lag - MathF.Round(lag)) < Math.Max(LeastLag / 2, 2 * deviation) ? MathF.Round(lag) : lag);
    }

    private static float Limit(float lag) => Math.Clamp(lag, -IqAligner.LargestLag, IqAligner.LargestLag);

    /// <summary>Leaves the images' cross-spectrum in <see cref="_cross"/>, and returns a buffer that is free for an FFT.</summary>
    private Span<IqLanes> Correlate(WindowReader antenna, BurstLock found)
    {
        long start = found.HeaderStart - (found.Periods * Period) - _lead;
        Tuning tuning = found.Tuning with { Gain = antenna.GainToUnitPower(start, Period) };
        Span<IqLanes> spectra = antenna.Read(start, Period, found.Periods, tuning);
        for (int i = 0; i < _bins.Length; i++)
        {
            _direct[i] = Roughness(spectra, _bins[i]);
            _lost[i] = antenna.Lost(_bins[i]).ExtractMostSignificantBits() != 0;
        }

        // The conjugate's spectrum. Its sum with the first is that of I alone, and the difference that of Q.
        spectra = antenna.Read(start, Period, found.Periods, tuning with { Inverted = !tuning.Inverted });
        Span<float> sizes = stackalloc float[_bins.Length];
        float roots = 0;
        for (int i = 0; i < _bins.Length; i++)
        {
            IqLanes mirrored = Roughness(spectra, _bins[i]);
            bool isLost = _lost[i] || antenna.Lost(_bins[i]).ExtractMostSignificantBits() != 0;
            _cross[i] = isLost ? default : (mirrored + _direct[i]).TimesConjugate(mirrored - _direct[i]).Sum();
            sizes[i] = Vector512.Sum(mirrored.Power + _direct[i].Power);
            roots += MathF.Sqrt(MathF.Sqrt(sizes[i]));
        }

        float ceiling = (Ceiling * MathF.Pow(roots / _bins.Length, 4)) + 1e-20f;
        for (int i = 0; i < _bins.Length; i++)
        {
            _cross[i] *= Math.Min(1 / ceiling, ceiling / ((sizes[i] * sizes[i]) + 1e-30f));
        }

        return spectra;
    }

    private IqLanes Roughness(ReadOnlySpan<IqLanes> spectra, int bin) =>
        (spectra[Preamble.Fft.Slot(bin)] * IqLanes.All(_known[bin & (Period - 1)] * -2))
            .PlusProduct(spectra[Preamble.Fft.Slot(bin - 1)], IqLanes.All(_known[(bin - 1) & (Period - 1)]))
            .PlusProduct(spectra[Preamble.Fft.Slot(bin + 1)], IqLanes.All(_known[(bin + 1) & (Period - 1)]));

    /// <summary>The peak of the images' cross-correlation, or 0 unless it stands clear of chance.</summary>
    private int WholeLag(Span<IqLanes> buffer)
    {
        buffer.Clear();
        float chance = 0;
        for (int i = 0; i < _bins.Length; i++)
        {
            buffer[Preamble.Fft.Slot(_bins[i])] = IqLanes.All(_cross[i]);
            chance += Likeness * _cross[i].Power;
        }

        Preamble.Fft.Inverse(buffer);
        int best = 0;
        float most = Math.Max(1.5f * buffer[0][0].Power, 0.8f * Significant * Significant * chance);
        for (int lag = -IqAligner.LargestLag; lag <= IqAligner.LargestLag; lag++)
        {
            float power = buffer[-lag & (Period - 1)][0].Power;
            if (power > most)
            {
                (best, most) = (lag, power);
            }
        }

        return best;
    }

    /// <summary>Newton's method for the slope of the cross-spectrum's phase. Its offset is free, as an IQ imbalance gives one.</summary>
    /// <returns>Also whether the part of the phase that is odd in frequency shows the lag. The sender's IQ image has none.</returns>
    private (float Lag, float Deviation, bool IsOdd) Refine(float lag, double carrier)
    {
        float odd = 0,
            oddChance = 0,
            deviation = float.PositiveInfinity;
        for (int i = 0; i < _bins.Length; i++)
        {
            float term = (float)((2 * Math.PI * _bins[i] / Period) + carrier) * _cross[i].Im;
            odd += term;
            oddChance += Likeness * term * term;
        }

        Span<Iq> turned = stackalloc Iq[_bins.Length];
        for (int round = 0; round < 4; round++)
        {
            Iq total = default,
                moment = default;
            for (int i = 0; i < _bins.Length; i++)
            {
                turned[i] = lag == 0 ? _cross[i] : _cross[i] * Iq.Phasor(-2 * Math.PI * _bins[i] * lag / Period);
                total += turned[i];
                moment += turned[i] * _bins[i];
            }

            Iq undo = Iq.Phasor(-total.Angle);
            float middle = (moment * undo).Re / (MathF.Sqrt(total.Power) + 1e-20f),
                slope = 0,
                curvature = 0,
                chance = 0;
            for (int i = 0; i < _bins.Length; i++)
            {
                Iq value = turned[i] * undo;
                float frequency = 2 * MathF.PI * (_bins[i] - middle) / Period;
                slope += frequency * value.Im;
                curvature += frequency * frequency * value.Re;
                chance += Likeness * frequency * frequency * value.Im * value.Im;
            }

            // Far from the peak the curvature is too small, and would overshoot.
            curvature = Math.Max(curvature, 2 * Math.Abs(slope));
            if (!(curvature > 0))
            {
                break;
            }

            lag += slope / curvature;
            deviation = MathF.Sqrt(chance) / curvature;
            if (Math.Abs(slope) < curvature * LeastLag / 2)
            {
                break;
            }
        }

        return (lag, deviation, odd * odd > 0.6f * Significant * Significant * oddChance);
    }
}
