using System.Runtime.Intrinsics;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Sampling;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Acquisition;

/// <summary>A run of blocks, each one period long, that are alike.</summary>
/// <param name="RadiansPerSample">The carrier offset, modulo one bin.</param>
/// <param name="Score">Their likeness, in standard deviations of what noise gives.</param>
/// <param name="Antennas">Those on which it scored so.</param>
internal readonly record struct Candidate(long Start, int Blocks, double RadiansPerSample, float Score, Range Antennas);

/// <summary>Finds where the stream repeats itself after each preamble period, across the whole band.</summary>
/// <remarks>
/// For a weak, long preamble the <see cref="PeriodCorrelator"/>'s values for all pairs up to three blocks apart are added coherently,
/// for 16 carrier offsets and each length. Two antennas share the offset, so their sums add coherently too. Each is also searched
/// alone, or a dead one would add its noise to the other, and one that is stuck at a constant would outscore it.
/// </remarks>
internal sealed class PreambleDetector(IEnumerable<SampleHistory> antennas)
{
    public const int MaxBlocks = 8;

    private const int Period = Preamble.Period,
        Lags = PeriodCorrelator.Lags;

    // Noise passes this on about one block in 150, and the synchroniser turns those down at a tenth of the search's cost.
    private const float Threshold = 4.2f;

    // Noise passes this split score on under one block in 10,000.
    private const float LeastSplit = 48;

    // The variance of Re(c) in noise: half for each bin, and a tenth more because the window makes neighbours alike.
    private const float PairVariance = 0.55f * Period;

    // The antennas' likeness is a running mean over about 8 ms on the widest grid, of products that are held within ±3.
    private const float LikenessGain = 1f / 256,
        LargestProduct = 3;

    // One over the deviation of the sum over a run of so many blocks.
    private static readonly float[] Scales =
    [
        .. Enumerable
            .Range(0, MaxBlocks + 1)
            .Select(blocks => 1 / MathF.Sqrt(PairVariance * Enumerable.Range(0, blocks).Sum(i => Math.Min(i, Lags)))),
    ];

    private readonly PeriodCorrelator[] _correlators = [.. antennas.Select(history => new PeriodCorrelator(history))];

    // By antenna and then by length, the sums over the runs that end at the last block tested, with a carrier offset in each lane.
    private readonly Lanes[][] _runs = [new Lanes[MaxBlocks + 1], new Lanes[MaxBlocks + 1]];

    // The best run that ends at that block, if it passed the threshold: on the first antenna, on the second, and on both.
    private readonly Candidate?[] _rising = new Candidate?[3];
    private readonly List<Candidate> _peaks = [];
    private long _next;

    // The correlation coefficient of the two antennas' sums in noise. An interferer raises it, and with it the joint sum's variance.
    private float _likeness;

    /// <summary>Tests the block at a position, which is a multiple of the period and never goes back.</summary>
    /// <returns>
    /// The runs that ended with the block before, whose scores passed the threshold and have now stopped rising, with the best first.
    /// The list is valid until the next call.
    /// </returns>
    public List<Candidate> Test(long position)
    {
        if (position != _next)
        {
            Reset();
        }

        _next = position + Period;
        _peaks.Clear();
        for (int antenna = 0; antenna < _correlators.Length; antenna++)
        {
            Extend(antenna, position);
            Follow(ref _rising[antenna], Best(_runs[antenna], antenna..(antenna + 1)) ?? Split(antenna, position));
        }

        if (_correlators.Length > 1)
        {
            Span<Lanes> joint = stackalloc Lanes[MaxBlocks + 1];
            float scale = 1 / MathF.Sqrt(2 * (1 + Math.Clamp(_likeness, 0, 1)));
            for (int blocks = 2; blocks <= MaxBlocks; blocks++)
            {
                joint[blocks] = (_runs[0][blocks] + _runs[1][blocks]) * scale;
            }

            Follow(ref _rising[^1], Best(joint, ..));
            if (_rising[^1] is null)
            {
                float product = Vector512.Dot(_runs[0][2], _runs[1][2]) / (IqLanes.Count * PairVariance);
                _likeness += LikenessGain * (Math.Clamp(product, -LargestProduct, LargestProduct) - _likeness);
            }

            _peaks.Sort((a, b) => b.Score.CompareTo(a.Score));
        }

        return _peaks;
    }

    /// <summary>Forgets the blocks so far.</summary>
    public void Reset()
    {
        Array.ForEach(_runs, Array.Clear);
        Array.Clear(_rising);
    }

    /// <summary>Adds a block to one antenna's runs.</summary>
    private void Extend(int antenna, long position)
    {
        PeriodCorrelator correlator = _correlators[antenna];
        Lanes[] runs = _runs[antenna];
        Lanes one = correlator.Pair(position, 1);
        Lanes two = one + correlator.Pair(position, 2);
        Lanes three = two + correlator.Pair(position, 3);
        for (int blocks = MaxBlocks; blocks > Lags; blocks--)
        {
            runs[blocks] = runs[blocks - 1] + three;
        }

        runs[3] = runs[2] + two;
        runs[2] = one;
    }

    /// <summary>Two periods that a lag of Q has hidden from the sums. They score below any run that passed the threshold.</summary>
    private Candidate? Split(int antenna, long position) =>
        _correlators[antenna].SplitScore(position) is > LeastSplit and var score
            ? new Candidate(position - Period, 2, Math.PI / 2 / Period, Threshold - (LeastSplit / score), antenna..(antenna + 1))
            : null;

    private void Follow(ref Candidate? rising, Candidate? now)
    {
        if (rising is { } before && !(now?.Score > before.Score))
        {
            _peaks.Add(before);
        }

        rising = now;
    }

    /// <summary>The best of the runs that end with the last block, if it passes the threshold.</summary>
    private Candidate? Best(ReadOnlySpan<Lanes> runs, Range onAntennas)
    {
        Candidate? best = null;
        for (int blocks = 2; blocks <= MaxBlocks; blocks++)
        {
            Lanes scores = runs[blocks] * Scales[blocks];
            if (!Vector512.GreaterThanAny(scores, Vector512.Create(Threshold)))
            {
                continue;
            }

            for (int offset = 0; offset < IqLanes.Count; offset++)
            {
                if (scores[offset] > (best?.Score ?? 0))
                {
                    double radians = Math.IEEERemainder(2 * Math.PI * offset / IqLanes.Count, 2 * Math.PI);
                    best = new Candidate(_next - (blocks * Period), blocks, radians / Period, scores[offset], onAntennas);
                }
            }
        }

        return best;
    }
}
