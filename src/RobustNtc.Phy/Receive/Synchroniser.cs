using System.Numerics.Tensors;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Receive;

/// <summary>A burst's first sample, as timed by the middle of its echoes, and how to tune it.</summary>
internal readonly record struct BurstLock(long Start, Tuning Tuning);

/// <summary>
/// Checks a candidate against the known preamble, and finds its whole carrier offset, its sense and its timing.
/// </summary>
internal sealed class Synchroniser
{
    /// <summary>How far past a candidate's position the search reads.</summary>
    public const int Lookahead = 5 * Period;

    /// <summary>The largest carrier offset searched, in subcarriers.</summary>
    public const int SearchSubcarriers = 16;

    private const int Period = Preamble.Period;

    // The match is exponential with mean 1 in noise; the echoes' share of the delay profile is about 0.1.
    private const float LeastMatch = 11,
        LeastShare = 0.2f;

    private readonly Grid _grid;
    private readonly WindowReader _reader;
    private readonly int _edge,
        _search;
    private readonly IqLanes[] _known = new IqLanes[Period];
    private readonly Iq[] _knownSteps,
        _steps = new Iq[2 * Period];
    private readonly float[] _profile = new float[Period];

    public Synchroniser(Grid grid, Preamble preamble, WindowReader reader)
    {
        _grid = grid;
        _reader = reader;
        _edge = preamble.Bins[^1];
        _search = Math.Min(Period / 4, SearchSubcarriers * preamble.BinsPerSubcarrier);
        foreach (int bin in preamble.Bins)
        {
            _known[Slot(bin)] = IqLanes.All(Preamble.Value(bin));
        }

        _knownSteps =
        [
            .. Enumerable.Range(-_edge, 2 * _edge).Select(bin => _known[Slot(bin + 1)][0] * _known[Slot(bin)][0].Conjugate),
        ];
    }

    /// <param name="fraction">The detector's carrier offset.</param>
    public BurstLock? Acquire(long position, double fraction)
    {
        if (FindCarrier(position, fraction) is not { } tuning || FindDelay(position, tuning) is not { } delay)
        {
            return null;
        }

        // The delay is known modulo a period. The preamble is the three periods in a row that hold the most of it.
        const int Periods = 6;
        long first = position + ((delay + (Period / 2)) % Period) - (Period / 2) - (2 * Period);
        Span<IqLanes> echoes = Echoes(first - _grid.WindowLead, Periods, tuning);
        Lanes share = default;
        for (int tap = 0; tap < _grid.Prefix; tap++)
        {
            share += echoes[(tap - (_grid.Taper / 2)) & (Period - 1)].Power;
        }

        int best = Enumerable.Range(0, Periods - 2).MaxBy(i => share[i] + share[i + 1] + share[i + 2]);
        return Refine(first + (best * Period), tuning);
    }

    private static int Slot(int bin) => Preamble.Fft.Slot(bin);

    /// <summary>
    /// Holds each lane's bins to about four times their typical power, so that a tone cannot outvote the rest, at unit energy.
    /// </summary>
    private static void Limit(Span<IqLanes> bins)
    {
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
    private Tuning? FindCarrier(long position, double fraction)
    {
        Span<IqLanes> bins = _reader.Read(position, Period, 2, new Tuning(false, fraction, position, 1));
        Limit(bins);
        var best = default(Tuning);
        var bestMatch = 0f;
        foreach (int sense in (ReadOnlySpan<int>)[1, -1])
        {
            float energy = 1e-20f;
            Iq below = default;
            for (int bin = -_edge - _search; bin <= _edge + _search; bin++)
            {
                ref IqLanes pair = ref bins[Slot(sense * bin)];
                Iq here = pair[0] + pair[1];
                here = new Iq(here.Re, sense * here.Im);
                energy += (_steps[bin + Period - 1] = here * below.Conjugate).Power;
                below = here;
            }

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
            crossed += Vector256.Shuffle(x[i], Vector256.Create(1, 0, 3, 2, 5, 4, 7, 6)) * y[i];
        }

        return new Iq(Vector256.Sum(straight), Vector256.Dot(crossed, Vector256.Create(1f, -1, 1, -1, 1, -1, 1, -1)));
    }

    /// <summary>
    /// The channel's impulse response in each of some periods, with the rest of its unit energy spread as noise.
    /// </summary>
    private Span<IqLanes> Echoes(long start, int periods, Tuning tuning)
    {
        Span<IqLanes> bins = _reader.Read(start, Period, periods, tuning);
        Limit(bins);
        for (int slot = 0; slot < bins.Length; slot++)
        {
            bins[slot] = bins[slot].TimesConjugate(_known[slot]) * (1 / MathF.Sqrt(Period));
        }

        Preamble.Fft.Inverse(bins);
        return bins;
    }

    /// <summary>
    /// The delay that leaves the least energy outside the clean part of the prefix, and centres what is inside.
    /// </summary>
    private int? FindDelay(long position, Tuning tuning)
    {
        const int Wrap = Period - 1;
        Span<IqLanes> echoes = Echoes(position, 2, tuning);
        for (int tap = 0; tap < Period; tap++)
        {
            _profile[tap] = (echoes[tap][0] + echoes[tap][1]).Power;
        }

        float total = TensorPrimitives.Sum<float>(_profile),
            inside = TensorPrimitives.Sum<float>(_profile.AsSpan(0, _grid.Prefix));
        var most = 0f;
        var middle = 0;
        for (int tap = 0; tap < Period; tap++)
        {
            (most, middle) = inside > most ? (inside, tap + (_grid.Prefix / 2)) : (most, middle);
            inside += _profile[(tap + _grid.Prefix) & Wrap] - _profile[tap];
        }

        var least = float.MaxValue;
        var best = 0;
        var noise = 5 * (total - most) / Period;
        for (int delay = middle - (_grid.Prefix / 2); delay <= middle + (_grid.Prefix / 2); delay++)
        {
            float cost = 0;
            for (int tap = middle - _grid.Prefix; tap <= middle + _grid.Prefix; tap++)
            {
                float outside = Math.Max(0, Math.Abs(tap - delay) - _grid.WindowLead),
                    power = _profile[tap & Wrap] - noise;
                cost += power > 0 ? power * (outside + (0.0003f * (tap - delay) * (tap - delay))) : 0;
            }

            (least, best) = cost < least ? (cost, delay) : (least, best);
        }

        return most > LeastShare * total ? best & Wrap : null;
    }

    /// <summary>Sharpens the carrier offset on the last two periods, and sets the gain that brings them to unit power.</summary>
    private BurstLock Refine(long start, Tuning tuning)
    {
        Span<IqLanes> bins = _reader.Read(start + Period - _grid.WindowLead, Period, 2, tuning);
        Lanes power = Vector512.Create(1e-24f);
        foreach (IqLanes bin in bins)
        {
            power += bin.Power;
        }

        Limit(bins);
        Iq turn = default;
        for (int bin = -_edge; bin <= _edge; bin++)
        {
            ref IqLanes pair = ref bins[Slot(bin)];
            turn += pair[1] * pair[0].Conjugate;
        }

        return new BurstLock(
            start,
            tuning with
            {
                RadiansPerSample = tuning.RadiansPerSample + (turn.Angle / Period),
                Origin = start,
                Gain = MathF.Sqrt(2 * Period / (power[0] + power[1])),
            }
        );
    }
}
