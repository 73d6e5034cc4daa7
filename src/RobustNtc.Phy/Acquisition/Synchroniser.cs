using System.Numerics.Tensors;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Sampling;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Acquisition;

/// <summary>A preamble that was found, and how to tune its burst. The gain is left to each antenna.</summary>
/// <param name="HeaderStart">The first sample after the preamble, as timed by its strongest echo.</param>
/// <param name="Periods">How many periods before that can be trusted to show the channel.</param>
/// <param name="Clarity">The best period's power on the echoes' taps, over what noise gives.</param>
internal sealed record BurstLock(long HeaderStart, int Periods, Tuning Tuning, EchoProfile Echoes, float Clarity);

/// <summary>
/// Checks a candidate against the known preamble, and finds its whole carrier offset, its sense and its timing.
/// </summary>
/// <remarks>Two antennas share all of these. Each statistic is free of the channel's phase, so it is summed over them.</remarks>
internal sealed class Synchroniser
{
    /// <summary>How far the search reads past the start of the block that it tests.</summary>
    public const int Lookahead = 3 * Period;

    /// <summary>How far before it.</summary>
    public const int Lookback = (PreambleDetector.MaxBlocks + 4) * Period;

    /// <summary>The largest carrier offset searched, in subcarriers.</summary>
    public const int SearchSubcarriers = 16;

    private const int Period = Preamble.Period;

    // In noise the match of a carrier offset, and the power of a tap over the mean, are both exponential with a mean of 1.
    // Together these let through under one false candidate in a million.
    private const float LeastMatch = 11,
        LeastPeak = 17;

    // The mean of two independent exponentials passes this as seldom as one passes that.
    private const float LeastJointPeak = 10;

    // Noise on one tap passes this score under once in a million.
    private const float OneTapNoise = 14;

    // Above this sample rate, a fade is too slow to cut the score to a sixth from one period to the next.
    private const float BriefPeriodsHz = 10e6f,
        SuddenFall = 6;

    private readonly Grid _grid;
    private readonly WindowReader[] _antennas;
    private readonly int _edge,
        _search;
    private readonly IqLanes[] _known = new IqLanes[Period];
    private readonly Iq[] _knownSteps,
        _steps = new Iq[2 * Period];
    private readonly Iq[] _sum = new Iq[Period];
    private readonly float[] _profile = new float[Period],
        _hann;

    // For the candidate in hand: its antennas, and how alike their spectra are, from 0 to 1.
    private WindowReader[] _readers = [];
    private float _likeness;

    public Synchroniser(Grid grid, Preamble preamble, WindowReader[] antennas)
    {
        _grid = grid;
        _antennas = antennas;
        _edge = preamble.Bins[^1];
        _search = Math.Min(Period / 4, SearchSubcarriers * preamble.BinsPerSubcarrier);
        _hann = [.. Enumerable.Range(-_edge, (2 * _edge) + 1).Select(bin => 1 + MathF.Cos(MathF.PI * bin / _edge))];
        foreach (int bin in preamble.Bins)
        {
            _known[Slot(bin)] = IqLanes.All(Preamble.Value(bin));
        }

        _knownSteps =
        [
            .. Enumerable.Range(-_edge, 2 * _edge).Select(bin => _known[Slot(bin + 1)][0] * _known[Slot(bin)][0].Conjugate),
        ];
    }

    /// <summary>Null if the candidate is no preamble, or one that has not ended yet.</summary>
    /// <param name="qLag">How many samples Q is behind I.</param>
    public BurstLock? Acquire(Candidate candidate, float qLag = 0)
    {
        _readers = _antennas[candidate.Antennas];
        return FindCarrier(candidate, qLag) is { } tuning ? Time(candidate, tuning with { QLag = qLag }) : null;
    }

    /// <summary>The same, where the carrier is known.</summary>
    public BurstLock? Time(Candidate candidate, Tuning tuning)
    {
        _readers = _antennas[candidate.Antennas];
        if (FindPeak(candidate, tuning) is not { } peak)
        {
            return null;
        }

        // The delay is known modulo a period. So read whole periods, from before the candidate to as far as the search may look.
        long first = candidate.Start + peak - (2 * Period);
        int periods = candidate.Blocks + 4;
        ReadImpulseResponses(first - _grid.WindowLead, periods, tuning);
        var (from, to, clarity) = FindPeriods(periods, peak);
        if (to == from || to == periods)
        {
            return null;
        }

        // The first period has no prefix, and a radio that is settling may spoil it.
        int trusted = Math.Min(from + 1, to - 1);
        float step = PhaseStep(peak, to - trusted > 1 ? trusted : from, to);
        EchoProfile echoes = Profile(
            IqLanes.Select(IqLanes.Between(trusted, to), IqLanes.Phasor(Lanes.Indices * -step), default)
        );
        long headerStart = first + (to * Period);
        tuning = tuning with { RadiansPerSample = tuning.RadiansPerSample + (step / Period), Origin = headerStart };
        return new BurstLock(headerStart, to - trusted, tuning, echoes, clarity);
    }

    private static int Slot(int bin) => Preamble.Fft.Slot(bin);

    /// <summary>
    /// Holds each lane's bins to about five times their typical power, so that a tone cannot outvote the rest, at unit energy.
    /// </summary>
    private static void Limit(Span<IqLanes> bins)
    {
        // For Gaussian noise (E|n|^½)⁴ is 0.675 of the power, and a few strong bins hardly move it.
        Lanes root = Vector512.Create(1e-6f),
            energy = Vector512.Create(1e-20f);
        foreach (IqLanes bin in bins)
        {
            root += Vector512.Sqrt(Vector512.Sqrt(bin.Power));
        }

        root *= 1f / bins.Length;
        Lanes ceiling = root * root * root * root * 8;
        foreach (ref IqLanes bin in bins)
        {
            bin *= Lanes.One / Vector512.Sqrt(Vector512.MaxNative(bin.Power, ceiling));
            energy += bin.Power;
        }

        Lanes scale = Lanes.One / Vector512.Sqrt(energy);
        foreach (ref IqLanes bin in bins)
        {
            bin *= scale;
        }
    }

    /// <summary>The phase steps from bin to bin do not depend on timing or channel, so they show which bin is which.</summary>
    private Tuning? FindCarrier(Candidate candidate, float qLag)
    {
        long position = candidate.Start;
        double fraction = candidate.RadiansPerSample;
        foreach (WindowReader reader in _readers)
        {
            Span<IqLanes> bins = reader.Read(
                position,
                Period,
                candidate.Blocks,
                new Tuning(false, fraction, position, 1) { QLag = qLag }
            );
            Limit(bins);
            foreach (ref IqLanes bin in bins)
            {
                bin[0] = bin.Sum();
            }
        }

        var best = default(Tuning);
        var bestMatch = 0f;
        foreach (int sense in (ReadOnlySpan<int>)[1, -1])
        {
            float energy = SumSteps(sense);
            for (int shift = -_search; shift <= _search; shift++)
            {
                float match = Correlate(_steps.AsSpan(Period - _edge + shift, _knownSteps.Length), _knownSteps).Power / energy;
                if (match > bestMatch)
                {
                    best = new Tuning(sense < 0, (sense * fraction) + (2 * Math.PI * shift / Period), position, 1);
                    bestMatch = match;
                }
            }
        }

        return bestMatch > LeastMatch ? best : null;
    }

    /// <summary>Sums the steps of the spectra in lane 0 over the antennas, and returns the energy of that.</summary>
    private float SumSteps(int sense)
    {
        Span<Iq> steps = _steps.AsSpan(Period - 1 - _edge - _search, (2 * (_edge + _search)) + 1);
        steps.Clear();
        float apart = 1e-20f,
            together = 1e-20f;
        foreach (WindowReader reader in _readers)
        {
            ReadOnlySpan<IqLanes> bins = reader.Last;
            Iq below = default;
            together = 1e-20f;
            for (int i = 0; i < steps.Length; i++)
            {
                Iq here = bins[Slot(sense * (i - _edge - _search))][0];
                here = new Iq(here.Re, sense * here.Im);
                Iq step = here * below.Conjugate;
                steps[i] += step;
                apart += step.Power;
                together += steps[i].Power;
                below = here;
            }
        }

        _likeness = Math.Clamp((together / apart) - 1, 0, 1);
        return together;
    }

    /// <summary>Σ a · conj(b), for a multiple of four values.</summary>
    private static Iq Correlate(ReadOnlySpan<Iq> a, ReadOnlySpan<Iq> b)
    {
        ReadOnlySpan<Vector256<float>> x = MemoryMarshal.Cast<Iq, Vector256<float>>(a),
            y = MemoryMarshal.Cast<Iq, Vector256<float>>(b);
        Vector256<float> straight = default,
            crossed = default;
        for (int i = 0; i < x.Length; i++)
        {
            straight += x[i] * y[i];
            crossed += ((x[i].AsUInt64() << 32) | (x[i].AsUInt64() >> 32)).AsSingle() * y[i];
        }

        return new Iq(Vector256.Sum(straight), Vector256.Dot(crossed, Vector256.Create(1f, -1, 1, -1, 1, -1, 1, -1)));
    }

    /// <summary>
    /// Leaves in each reader the channel's impulse response in some periods, with the rest of its unit energy spread as noise.
    /// </summary>
    private void ReadImpulseResponses(long start, int periods, Tuning tuning)
    {
        foreach (WindowReader reader in _readers)
        {
            Span<IqLanes> bins = reader.Read(start, Period, periods, tuning);
            Limit(bins);
            for (int slot = 0; slot < bins.Length; slot++)
            {
                bins[slot] = bins[slot].TimesConjugate(_known[slot]) * (1 / MathF.Sqrt(Period));
            }

            Preamble.Fft.Inverse(bins);
        }
    }

    /// <summary>The strongest echo's delay, modulo a period. Leaves the delay profile, less its noise, in <see cref="_profile"/>.</summary>
    private int? FindPeak(Candidate candidate, Tuning tuning)
    {
        ReadImpulseResponses(candidate.Start, candidate.Blocks, tuning);
        Array.Clear(_profile);
        foreach (WindowReader reader in _readers)
        {
            ReadOnlySpan<IqLanes> responses = reader.Last;
            for (int tap = 0; tap < Period; tap++)
            {
                _profile[tap] += responses[tap].Sum().Power;
            }
        }

        // An interferer that reaches both antennas makes their noise alike, and then the two count as one.
        float least = _readers.Length == 1 ? LeastPeak : float.Lerp(LeastJointPeak, LeastPeak, _likeness);
        int peak = TensorPrimitives.IndexOfMax<float>(_profile);
        float mean = TensorPrimitives.Sum<float>(_profile) / Period;
        if (!(_profile[peak] > least * mean))
        {
            return null;
        }

        TensorPrimitives.Subtract(_profile, (_readers.Length == 1 ? 4 : 3) * mean, _profile);
        TensorPrimitives.Max(_profile, 0, _profile);
        TensorPrimitives.Divide(_profile, TensorPrimitives.Sum<float>(_profile), _profile);
        return peak;
    }

    /// <summary>The profile's weight for a tap of responses that were read with the peak at the window's lead.</summary>
    private float Weight(int tap, int peak) => _profile[(tap - _grid.WindowLead + peak) & (Period - 1)];

    /// <summary>The run of periods that hold the preamble: those whose power on the profile's taps is well above noise.</summary>
    private (int From, int To, float BestScore) FindPeriods(int periods, int peak)
    {
        // A tap of noise has a power of 1/Period, so noise scores 0.
        Lanes scores = -Lanes.One;
        foreach (WindowReader reader in _readers)
        {
            ReadOnlySpan<IqLanes> responses = reader.Last;
            for (int tap = 0; tap < Period; tap++)
            {
                scores += responses[tap].Power * (Period / _readers.Length * Weight(tap, peak));
            }
        }

        // A quarter of the best score is half its amplitude. A period in a fade counts too, if noise would pass for it less than
        // once in a million.
        float best = Enumerable.Range(0, periods).Max(period => scores[period]);
        float threshold = Math.Min(best / 4, OneTapNoise * _profile[peak] * (1 + (_readers.Length == 1 ? 1 : _likeness)) / 2);

        // Kadane's algorithm for the run with the largest sum.
        (int From, int To) run = default;
        float largest = 0,
            sum = 0;
        for (int period = 0, from = 0; period < periods; period++)
        {
            if (sum <= 0)
            {
                sum = 0;
                from = period;
            }

            // What follows a sudden fall may be the header. The channel correlates its taps, so it can score like noise on one tap.
            float before = period > 0 && _grid.SampleRateHz > BriefPeriodsHz ? scores[period - 1] : 0,
                least = Math.Max(threshold, Math.Min(before / SuddenFall, OneTapNoise));
            sum += Math.Min(scores[period] - least, 2 * threshold);
            if (sum > largest)
            {
                largest = sum;
                run = (from, period + 1);
            }
        }

        return (run.From, run.To, best);
    }

    /// <summary>The delay profile of a weighted sum of the periods, under a Hann window across the band.</summary>
    private EchoProfile Profile(IqLanes weights)
    {
        Array.Clear(_profile);
        foreach (WindowReader reader in _readers)
        {
            AddProfile(reader.Last, weights);
        }

        return new EchoProfile(_grid, _profile);
    }

    /// <remarks>The gap at DC is bridged by a straight line, or its own response would pass for echoes.</remarks>
    private void AddProfile(Span<IqLanes> responses, IqLanes weights)
    {
        for (int tap = 0; tap < Period; tap++)
        {
            _sum[tap] = (responses[(tap + _grid.WindowLead) & (Period - 1)] * weights).Sum();
        }

        for (int tap = 0; tap < Period; tap++)
        {
            responses[tap] = IqLanes.All(_sum[tap]);
        }

        Preamble.Fft.Forward(responses);
        int gap = Period / _grid.Size;
        for (int bin = 1 - gap; bin < gap; bin++)
        {
            responses[Slot(bin)] =
                (responses[Slot(-gap)] * (0.5f * (gap - bin) / gap)) + (responses[Slot(gap)] * (0.5f * (gap + bin) / gap));
        }

        for (int bin = -_edge; bin <= _edge; bin++)
        {
            responses[Slot(bin)] *= _hann[bin + _edge];
        }

        Preamble.Fft.Inverse(responses);
        for (int i = 0; i < Period; i++)
        {
            _profile[i] += responses[(i + (Period / 2)) & (Period - 1)][0].Power;
        }
    }

    /// <summary>The phase that the echoes gain from one period to the next, which is the carrier offset that is left.</summary>
    private float PhaseStep(int peak, int from, int to)
    {
        Iq sum = default;
        foreach (WindowReader reader in _readers)
        {
            ReadOnlySpan<IqLanes> responses = reader.Last;
            for (int tap = 0; tap < Period; tap++)
            {
                for (int period = from + 1; period < to && Weight(tap, peak) > 0; period++)
                {
                    sum += responses[tap][period] * responses[tap][period - 1].Conjugate;
                }
            }
        }

        return sum.Angle;
    }
}
