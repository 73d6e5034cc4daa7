using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Tracking;

/// <summary>Looks for a batch's pilots after samples were cut out of the stream or put into it.</summary>
/// <remarks>
/// A slip is a whole number of symbols, which moves the pilots to other cells, and a rest, which delays the channel. Each lane
/// tries one number of symbols, and <see cref="DelaySearch"/> finds the rest.
/// </remarks>
internal sealed class SlipSearch(Grid grid, ChannelReference reference, DelaySearch search)
{
    /// <summary>Slips of up to so many symbols are found, either way.</summary>
    public const int ReachSymbols = 32;

    // Cells that are not the pilots pass this in about one search in 3,000. Nor is a slip believed at under this share of the
    // score that pilots with no noise would have.
    private const float LeastScore = 16,
        LeastShare = 0.25f;

    private readonly IqLanes[] _lanes = new IqLanes[grid.Pilots.Length];

    /// <summary>Reads a batch so many samples early.</summary>
    public delegate ReadOnlySpan<IqLanes> Reader(int early);

    /// <summary>How many samples late the pilots are; 0 unless that is beyond doubt.</summary>
    /// <param name="first">The batch's first symbol, counted from the start of the body.</param>
    /// <param name="delay">What the clock had brought before the slip.</param>
    /// <param name="referenceHolds">The channel is steady, so the reference can give the exact delay.</param>
    public int Find(Reader read, Grid body, int first, int symbols, double delay, bool referenceHolds)
    {
        // A channel that moves fast moves the pilots' power to a far delay, with no slip. So any delay at all counts against a
        // slip, as long as it is in the cells as they were read. A true slip scores higher where the windows fit it.
        Gather(read(0), body, first, symbols, earliest: 0, delay);
        var (_, ownDelay, ownScore) = search.Best(search.HalfPeriod, ..1);
        float best = Math.Max(LeastScore, LeastShare * search.CleanScore * _lanes.Length);
        best = Math.Abs(ownDelay) > search.Reach ? Math.Max(best, ownScore) : best;
        int slip = 0;

        // Of four timings a quarter of a symbol apart, one must nearly fit.
        for (int quarter = 0; quarter < 4; quarter++)
        {
            int early = quarter * body.SymbolSamples / 4;
            ReadOnlySpan<IqLanes> cells = read(early);
            for (int earliest = -ReachSymbols; earliest < ReachSymbols; earliest += IqLanes.Count)
            {
                Gather(cells, body, first, symbols, earliest, delay);
                var (lane, rest, score) = search.Best(search.Reach, ..);
                if (score > best)
                {
                    best = score;
                    slip = ((earliest + lane) * body.SymbolSamples) - early + (referenceHolds ? ExactDelay(lane, rest) : rest);
                }
            }
        }

        return slip;
    }

    /// <summary>Transforms the cells that would be pilots if they came so many symbols late, and one more in each lane.</summary>
    private void Gather(ReadOnlySpan<IqLanes> cells, Grid body, int first, int symbols, int earliest, double delay)
    {
        int period = body.PilotPeriod,
            firstRow = (first - earliest - IqLanes.Count) / period;
        Span<float> signs = stackalloc float[(2 * IqLanes.Count / period) + 1];
        for (int pilot = 0; pilot < _lanes.Length; pilot++)
        {
            int subcarrier = grid.Pilots[pilot];
            for (int row = 0; row < signs.Length; row++)
            {
                signs[row] = firstRow + row < 0 ? 0 : Grid.PilotSign(firstRow + row, pilot);
            }

            IqLanes sums = default;
            for (int lane = 0; lane < IqLanes.Count; lane++)
            {
                for (int read = (body.FirstPilotLane(subcarrier) + lane) & (period - 1); read < symbols; read += period)
                {
                    sums[lane] += cells[subcarrier][read] * signs[(IqLanes.Count + read - lane) / period];
                }
            }

            _lanes[pilot] =
                sums * IqLanes.All(Iq.Phasor(2 * Math.PI * grid.Bin(subcarrier) * delay / grid.Size) * reference.Trust[pilot]);
        }

        search.Transform(_lanes);
    }

    /// <summary>The profile is good to a sample or two. The correlation with the reference peaks at the exact delay.</summary>
    private int ExactDelay(int lane, int rough)
    {
        for (int pilot = 0; pilot < _lanes.Length; pilot++)
        {
            _lanes[pilot] = _lanes[pilot].TimesConjugate(IqLanes.All(reference.Mean.At(pilot)));
        }

        search.Transform(_lanes);
        return search.Peak(lane, rough - 4, rough + 4);
    }
}
