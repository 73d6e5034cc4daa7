using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Sampling;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Acquisition;

/// <summary>A run of blocks, each one period long, that are alike.</summary>
/// <param name="RadiansPerSample">The carrier offset, modulo one bin.</param>
/// <param name="Score">Their likeness, in standard deviations of what noise gives.</param>
internal readonly record struct Candidate(long Start, int Blocks, double RadiansPerSample, float Score);

/// <summary>Finds where the stream repeats itself after each preamble period, across the whole band.</summary>
/// <remarks>
/// This is Schmidl and Cox's correlation, taken between spectra whose bins all have unit magnitude. A tone or DC then counts for
/// a few bins however strong it is, and the level of the input does not matter. For a weak, long preamble the correlations c of
/// all pairs up to three blocks apart are added coherently: Σ Re(c · e^(−j·lag·θ)), for 16 carrier offsets θ and each length.
/// </remarks>
internal sealed class PreambleDetector
{
    public const int MaxBlocks = 8;

    private const int Period = Preamble.Period,
        Lags = 3;

    // Noise passes this on about one block in 150, and the synchroniser turns those down at a tenth of the search's cost.
    private const float Threshold = 4.2f;

    // The variance of Re(c) in noise: half for each bin, and a tenth more because the window makes neighbours alike.
    private const float PairVariance = 0.55f * Period;

    // A tone adds the same to every correlation, so a running mean is taken out. Its steps are limited to 1.5 deviations of c,
    // so that a preamble hardly moves it.
    private const float MeanGain = 1f / 32,
        LargestStep = 36;

    private static readonly IqLanes[] Offsets =
    [
        .. Enumerable.Range(1, Lags).Select(lag => IqLanes.Phasor(Lanes.Indices * (2 * MathF.PI * lag / IqLanes.Count))),
    ];

    // One over the deviation of the sum over a run of so many blocks.
    private static readonly float[] Scales =
    [
        .. Enumerable
            .Range(0, MaxBlocks + 1)
            .Select(blocks => 1 / MathF.Sqrt(PairVariance * Enumerable.Range(0, blocks).Sum(i => Math.Min(i, Lags)))),
    ];

    private readonly SampleHistory _history;
    private readonly Aligned<IqLanes> _lanes = new(Period + 1);
    private readonly float[] _edge = new float[Period / 8];
    private readonly IqLanes[] _correlations = new IqLanes[Lags];
    private readonly Iq[] _means = new Iq[Lags];

    // By length, the sums over the runs that end at the last block tested, with a carrier offset in each lane.
    private readonly Lanes[] _runs = new Lanes[MaxBlocks + 1];
    private Candidate? _rising;
    private long _first,
        _end,
        _next;

    public PreambleDetector(SampleHistory history)
    {
        // The rising edge of a Tukey window, which keeps a tone's skirts from covering the band.
        _history = history;
        for (int n = 0; n < _edge.Length; n++)
        {
            _edge[n] = 0.5f - (0.5f * MathF.Cos(MathF.PI * (n + 0.5f) / _edge.Length));
        }
    }

    /// <summary>Tests the block at a position, which is a multiple of the period and never goes back.</summary>
    /// <returns>The run that ended with the block before, if its score passed the threshold and has now stopped rising.</returns>
    public Candidate? Test(long position)
    {
        if (position != _next)
        {
            Reset();
        }

        _next = position + Period;
        if (position >= _end)
        {
            Correlate(position);
        }

        Candidate? before = _rising;
        _rising = Extend(position);
        return _rising?.Score > before?.Score ? null : before;
    }

    /// <summary>Forgets the blocks so far.</summary>
    public void Reset()
    {
        Array.Clear(_runs);
        _rising = null;
    }

    /// <summary>Adds a block to the runs, and returns the best if it passes the threshold.</summary>
    private Candidate? Extend(long position)
    {
        int lane = (int)((position - _first) / Period);
        Lanes one = Pair(1, lane);
        Lanes two = one + Pair(2, lane);
        Lanes three = two + Pair(3, lane);
        for (int blocks = MaxBlocks; blocks > Lags; blocks--)
        {
            _runs[blocks] = _runs[blocks - 1] + three;
        }

        _runs[3] = _runs[2] + two;
        _runs[2] = one;

        Candidate? best = null;
        for (int blocks = 2; blocks <= MaxBlocks; blocks++)
        {
            Lanes scores = _runs[blocks] * Scales[blocks];
            if (!Vector512.GreaterThanAny(scores, Vector512.Create(Threshold)))
            {
                continue;
            }

            for (int offset = 0; offset < IqLanes.Count; offset++)
            {
                if (scores[offset] > (best?.Score ?? 0))
                {
                    double radians = Math.IEEERemainder(2 * Math.PI * offset / IqLanes.Count, 2 * Math.PI);
                    best = new Candidate(position - ((blocks - 1) * Period), blocks, radians / Period, scores[offset]);
                }
            }
        }

        return best;
    }

    /// <summary>What a block's correlation with an earlier one adds under each carrier offset.</summary>
    private Lanes Pair(int lag, int lane)
    {
        Iq fresh = _correlations[lag - 1][lane] - _means[lag - 1];
        _means[lag - 1] +=
            fresh * (fresh.Power > LargestStep * LargestStep ? MeanGain * LargestStep / MathF.Sqrt(fresh.Power) : MeanGain);
        return (Offsets[lag - 1].Re * fresh.Re) + (Offsets[lag - 1].Im * fresh.Im);
    }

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
        IqLanes lag1 = default,
            lag2 = default,
            lag3 = default;

        // A stretch of bins at a time, so that it is still in the first-level cache when it is correlated.
        const int Stretch = 64;
        for (int first = 0; first < Period; first += Stretch)
        {
            foreach (ref IqLanes bin in lanes.Slice(first, Stretch))
            {
                bin = bin.Direction;
            }

            for (int bin = first; bin < first + Stretch; bin++)
            {
                IqLanes block = current[bin];
                lag1 += block.TimesConjugate(oneBack[bin]);
                lag2 += block.TimesConjugate(twoBack[bin]);
                lag3 += block.TimesConjugate(lanes[bin]);
            }
        }

        _correlations[0] = lag1;
        _correlations[1] = lag2;
        _correlations[2] = lag3;
    }

    /// <summary>The spectra read some floats later, so that each lane holds a later block.</summary>
    private Span<IqLanes> Later(int blocks) =>
        MemoryMarshal.Cast<float, IqLanes>(MemoryMarshal.Cast<IqLanes, float>(_lanes.Span)[blocks..]);
}
