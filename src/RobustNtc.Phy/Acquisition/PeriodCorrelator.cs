using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Sampling;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Acquisition;

/// <summary>Schmidl and Cox's correlation c of each period of one antenna's stream with the three before it.</summary>
/// <remarks>
/// It is taken between spectra whose bins all have unit magnitude. A tone or DC then counts for a few bins however strong it is,
/// and the level of the input does not matter.
/// </remarks>
internal sealed class PeriodCorrelator
{
    public const int Lags = 3;

    private const int Period = Preamble.Period;

    // A tone adds the same to every correlation, so a running mean is taken out. Its steps are limited to 1.5 deviations of c,
    // so that a preamble hardly moves it.
    private const float MeanGain = 1f / 32,
        LargestStep = 36;

    // Bit reversal puts the bins of one sixteenth of the spectrum in every sixteenth slot.
    private const int Groups = 16;

    // The variance of Im(c) over one such part in noise, and the most that one part counts for, in variances.
    private const float GroupVariance = 0.55f * Period / Groups,
        LargestGroupScore = 12;

    // A tone turns the bins that it covers all the same way.
    private const float LeastEachWay = 8;

    private static readonly IqLanes[] Offsets =
    [
        .. Enumerable.Range(1, Lags).Select(lag => IqLanes.Phasor(Lanes.Indices * (2 * MathF.PI * lag / IqLanes.Count))),
    ];

    private readonly SampleHistory _history;
    private readonly Aligned<IqLanes> _lanes = new(Period + 1);
    private readonly float[] _edge = new float[Period / 8];
    private readonly IqLanes[] _correlations = new IqLanes[Lags];
    private readonly Iq[] _means = new Iq[Lags];
    private Lanes _splitScores;
    private long _first,
        _end;

    public PeriodCorrelator(SampleHistory history)
    {
        // The rising edge of a Tukey window, which keeps a tone's skirts from covering the band.
        _history = history;
        for (int n = 0; n < _edge.Length; n++)
        {
            _edge[n] = 0.5f - (0.5f * MathF.Cos(MathF.PI * (n + 0.5f) / _edge.Length));
        }
    }

    /// <summary>Re(c · e^(−j·lag·θ)) for the block at a position, with one of 16 carrier offsets θ in each lane.</summary>
    /// <remarks>Each lag of a position is asked for once, and the position never goes back.</remarks>
    public Lanes Pair(long position, int lag)
    {
        if (position >= _end)
        {
            Correlate(position);
        }

        int lane = (int)((position - _first) / Period);
        Iq fresh = _correlations[lag - 1][lane] - _means[lag - 1];
        _means[lag - 1] +=
            fresh * (fresh.Power > LargestStep * LargestStep ? MeanGain * LargestStep / MathF.Sqrt(fresh.Power) : MeanGain);
        return (Offsets[lag - 1].Re * fresh.Re) + (Offsets[lag - 1].Im * fresh.Im);
    }

    /// <summary>How clearly some parts of the band turned forwards since the block before while others turned back, as χ².</summary>
    /// <remarks>
    /// A lag of Q gives parts of the band to the signal's mirror image, whose carrier offset is the opposite. At a quarter of a bin
    /// the two cancel in c. Ask for a position after its <see cref="Pair"/>.
    /// </remarks>
    public float SplitScore(long position) => _splitScores[(int)((position - _first) / Period)];

    /// <summary>Correlates as many blocks from a position as have arrived and fit in the lanes.</summary>
    private void Correlate(long position)
    {
        _first = position;
        _end = position + (Math.Min(IqLanes.Count - Lags, (_history.End - position) / Period) * Period);
        Span<IqLanes> lanes = _lanes.Span[..Period];
        Transposer.ToLanes(_history.From(position - (Lags * Period)), Period, IqLanes.Count, lanes);
        for (int n = 0; n < _edge.Length; n++)
        {
            lanes[n] *= _edge[n];
            lanes[^(n + 1)] *= _edge[n];
        }

        Preamble.Fft.Forward(lanes);
        Span<IqLanes> twoBack = Later(1),
            oneBack = Later(2),
            current = Later(3);
        Span<IqLanes> lag1 = stackalloc IqLanes[Groups];
        IqLanes lag2 = default,
            lag3 = default;

        // A stretch of bins at a time, so that it is still in the first-level cache when it is correlated.
        const int Stretch = 64;
        for (int first = 0; first < Period; first += Stretch)
        {
            foreach (ref IqLanes bin in lanes.Slice(first, Stretch))
            {
                bin = bin.Direction;
            }

            CorrelateByGroup(current.Slice(first, Stretch), oneBack[first..], lag1);
            lag2 += Correlate(current.Slice(first, Stretch), twoBack[first..]);
            lag3 += Correlate(current.Slice(first, Stretch), lanes[first..]);
        }

        _correlations[0] = default;
        _correlations[1] = lag2;
        _correlations[2] = lag3;
        Lanes forwards = default,
            back = default;
        foreach (IqLanes group in lag1)
        {
            _correlations[0] += group;
            Lanes score = Vector512.MinNative(group.Im * group.Im / GroupVariance, Vector512.Create(LargestGroupScore));
            forwards += score & Vector512.GreaterThan(group.Im, Lanes.Zero);
            back += score & Vector512.LessThan(group.Im, Lanes.Zero);
        }

        _splitScores =
            (forwards + back) & Vector512.GreaterThan(Vector512.MinNative(forwards, back), Vector512.Create(LeastEachWay));
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static void CorrelateByGroup(ReadOnlySpan<IqLanes> a, ReadOnlySpan<IqLanes> b, Span<IqLanes> sums)
    {
        for (int group = 0; group < Groups; group++)
        {
            IqLanes sum = sums[group];
            for (int slot = group; slot < a.Length; slot += Groups)
            {
                sum += a[slot].TimesConjugate(b[slot]);
            }

            sums[group] = sum;
        }
    }

    /// <summary>Σ a·conj(b) in each lane. One lag at a time fits the registers of AVX2.</summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    private static IqLanes Correlate(ReadOnlySpan<IqLanes> a, ReadOnlySpan<IqLanes> b)
    {
        b = b[..a.Length];
        IqLanes sum = default;
        for (int bin = 0; bin < a.Length; bin++)
        {
            sum += a[bin].TimesConjugate(b[bin]);
        }

        return sum;
    }

    /// <summary>The spectra read some floats later, so that each lane holds a later block.</summary>
    private Span<IqLanes> Later(int blocks) =>
        MemoryMarshal.Cast<float, IqLanes>(MemoryMarshal.Cast<IqLanes, float>(_lanes.Span)[blocks..]);
}
