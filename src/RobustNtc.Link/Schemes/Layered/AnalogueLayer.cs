using System.Numerics.Tensors;
using RobustNtc.Codec;
using RobustNtc.Codec.Entropy;
using RobustNtc.Codec.Kernels;
using RobustNtc.Codec.Video;
using RobustNtc.Link.Framing;
using RobustNtc.Phy;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Modulation;

namespace RobustNtc.Link.Schemes.Layered;

/// <summary>Latents sent unquantised, each scaled for the least total error under linear MMSE, as in SoftCast and ParCast.</summary>
/// <remarks>
/// A latent of deviation σ on a subcarrier of SNR g gets the power cσ/√g − 1/g, or is left out if that is negative. One c spends
/// the budget. With a channel report the strongest latents go on the strongest subcarriers. Without one, g is the mean, and the
/// scaled values are spread over the whole section.
/// </remarks>
/// <param name="coded">Says what variance a coded layer has left at each σ level.</param>
/// <param name="histogram">The latents at each σ level.</param>
internal sealed class AnalogueLayer(RankedChannel channel, StepQuantiser coded, int[] histogram)
{
    // The prior can be far out on a drawing. These limits keep one cell from taking much of its symbol's power.
    private const float MaxValue = 16,
        MaxScale = 4;

    // Spreading shares a value among up to 256 others, so it may be √256 times as large.
    private const float MaxSpreadValue = 16 * MaxValue;

    private readonly double _totalVariance = coded.ExpectedDistortion(histogram);

    /// <summary>The latents' total squared error after so many symbols.</summary>
    /// <param name="efficiency">The share of the channel's SNR that the values will see.</param>
    public double ExpectedDistortion(Grid grid, int symbols, double efficiency)
    {
        Span<int> room = stackalloc int[channel.Groups.Length];
        room.Fill((int)Math.Ceiling(2 * grid.DataCellsPerSymbol * symbols / room.Length));

        // A latent that is sent keeps an error of σ/(c√g), and one that is not keeps σ².
        Allocation allocation = Allocate(room, efficiency, runs: null);
        return _totalVariance - allocation.SentVariance + (allocation.SentVariance > 0 ? allocation.Weight / allocation.C : 0);
    }

    /// <summary>Also gives the scale that brings these very values to the power budget, which the receiver must be told.</summary>
    /// <param name="residuals">What is left of each latent after its mean and any coded layer. Those that are sent become 0.</param>
    public (ICellSource Cells, float Scale) Encode(AnalysedPicture picture, Span<float> residuals, int firstSymbol, int symbols)
    {
        var (layout, runs) = Lay(firstSymbol, symbols);
        int count = runs.Sum(run => run.Count);
        using var ranks = LatentOrder.Ranks(count, picture.Prior, coded.Ranking);
        Memory<float> sent = picture.Rent(layout.Count);
        Span<float> values = sent.Span;
        values[count..].Clear();
        foreach (var (i, rank) in ranks.Span[..count])
        {
            values[rank] = residuals[i];
            residuals[i] = 0;
        }

        float limit = channel.Placement == Placement.Spread ? MaxSpreadValue : MaxValue;
        Span<float> rest = values;
        foreach (Run run in runs)
        {
            TensorPrimitives.Multiply(rest[..run.Count], run.Gain, rest);
            rest = rest[run.Count..];
        }

        TensorPrimitives.Clamp(values, -limit, limit, values);
        SpreadingOf(values.Length)?.Spread(sent);
        float scale = (float)Math.Clamp(1 / Math.Sqrt(layout.PowerOf(values)), 1 / limit, MaxScale);
        return (layout.Map(sent, scale), scale);
    }

    /// <summary>Each value is weighed by the noise that it met, so a wrong plan costs quality and nothing else.</summary>
    /// <exception cref="PictureLostException">The scale is out of range.</exception>
    public void Recover(
        Prior prior,
        CellStore cells,
        int firstSymbol,
        int symbols,
        float scale,
        LatentEstimate estimate,
        ResidualPrior? residualPrior
    )
    {
        if (scale is not (>= 1 / MaxSpreadValue and <= MaxScale))
        {
            throw PictureLostException.Inconsistent();
        }

        var (layout, runs) = Lay(firstSymbol, symbols);
        using Rented<float> received = new(layout.Count),
            noise = new(layout.Count);
        layout.Read(cells, scale, received.Span, noise.Span);
        int count = runs.Sum(run => run.Count);
        using var ranks = LatentOrder.Ranks(count, prior, coded.Ranking);
        if (residualPrior is not null)
        {
            using Rented<float> gains = ByRank(runs, layout.Count, run => run.Gain),
                powers = ByRank(runs, layout.Count, run => (float)run.Power);
            using var estimator = new ResidualEstimator(count, ranks, gains, powers, estimate);
            estimator.Recover(residualPrior, SpreadingOf(layout.Count), received, noise);
            return;
        }

        if (SpreadingOf(layout.Count) is { } spreading)
        {
            using Rented<float> powers = ByRank(runs, layout.Count, run => (float)run.Power);
            spreading.Despread(received.Memory, noise.Memory, powers.Memory);
        }

        Weigh(runs, received.Span, noise.Span);
        Tiles.For(
            count,
            (first, length) => Combine(ranks.Span.Slice(first, length), received.Span, noise.Span, estimate),
            perTile: 1 << 13
        );
    }

    /// <summary>Gives each value something of its run, and 0 past the last.</summary>
    private static Rented<float> ByRank(List<Run> runs, int length, Func<Run, float> of)
    {
        var values = new Rented<float>(length);
        Span<float> rest = values.Span;
        foreach (Run run in runs)
        {
            rest[..run.Count].Fill(of(run));
            rest = rest[run.Count..];
        }

        rest.Clear();
        return values;
    }

    /// <summary>A value of power p in noise n has the Wiener weight p/(p + n), and removes that share of its variance.</summary>
    /// <param name="received">Becomes what to add to each latent.</param>
    /// <param name="noise">Becomes what to take off its variance.</param>
    private static void Weigh(List<Run> runs, Span<float> received, Span<float> noise)
    {
        int at = 0;
        foreach (Run run in runs)
        {
            Span<float> values = received.Slice(at, run.Count),
                weights = noise.Slice(at, run.Count);
            TensorPrimitives.Add(weights, (float)run.Power, weights);
            TensorPrimitives.Divide((float)run.Power, weights, weights);
            TensorPrimitives.Multiply(values, weights, values);
            TensorPrimitives.Multiply(values, 1 / run.Gain, values);
            TensorPrimitives.Multiply(weights, (float)run.Variance, weights);
            at += run.Count;
        }
    }

    private static void Combine(
        ReadOnlySpan<(int Index, int Rank)> ranks,
        ReadOnlySpan<float> added,
        ReadOnlySpan<float> removed,
        LatentEstimate estimate
    )
    {
        Span<float> values = estimate.Values.Span,
            deviations = estimate.Deviations.Span;
        foreach (var (i, rank) in ranks)
        {
            values[i] += added[rank];
            deviations[i] = MathF.Sqrt(float.MaxNative(1e-6f, (deviations[i] * deviations[i]) - removed[rank]));
        }
    }

    private Spreading? SpreadingOf(int count) =>
        channel.Placement == Placement.Spread
            ? new Spreading(count) { ForEach = (parts, work) => WorkerPool.For(parts, Cores.Count, work) }
            : null;

    private (ValueLayout Layout, List<Run> Runs) Lay(int firstSymbol, int symbols)
    {
        ValueLayout layout = channel.Lay(channel.Load(channel.Groups.Select(_ => 1.0)), firstSymbol, symbols);
        List<Run> runs = [];
        double c = Allocate([.. layout.Runs.Select(run => run.Count)], efficiency: 1, runs).C;
        return (
            layout,
            runs.ConvertAll(run => run with { Power = Math.Max(1e-9, (c * Math.Sqrt(run.Variance / run.Snr)) - (1 / run.Snr)) })
        );
    }

    /// <summary>Pairs the σ levels, by falling variance, with the groups, by falling SNR, until a latent would get no power.</summary>
    /// <remarks>The powers must sum to the number of values N, so c = (N + Σ 1/g) / Σ σ/√g over the latents that are sent.</remarks>
    /// <param name="room">The values that each group holds, from the strongest down. It is used up.</param>
    /// <param name="runs">Takes the pairs, without their powers.</param>
    private Allocation Allocate(Span<int> room, double efficiency, List<Run>? runs)
    {
        double numerator = 0;
        foreach (int count in room)
        {
            numerator += count;
        }

        double weight = 0;
        double sentVariance = 0;
        int group = 0;
        foreach (int level in coded.Ranking)
        {
            int left = histogram[level];
            while (left > 0 && group < room.Length)
            {
                var run = new Run(Math.Min(left, room[group]), coded.ErrorVariances[level], efficiency * channel.Snr[group]);
                double sigmaOverRootSnr = Math.Sqrt(run.Variance / run.Snr);

                // Its power is positive while cσ√g > 1. The thousandth keeps rounding from deciding.
                if (numerator * sigmaOverRootSnr * run.Snr <= 1.001 * weight)
                {
                    return new Allocation(numerator / weight, weight, sentVariance);
                }

                runs?.Add(run);
                numerator += run.Count / run.Snr;
                weight += run.Count * sigmaOverRootSnr;
                sentVariance += run.Count * run.Variance;
                left -= run.Count;
                room[group] -= run.Count;
                group += room[group] == 0 ? 1 : 0;
            }
        }

        return new Allocation(numerator / weight, weight, sentVariance);
    }

    /// <param name="Weight">Σ σ/√g over the latents that are sent.</param>
    /// <param name="SentVariance">Σ σ² over the same.</param>
    private readonly record struct Allocation(double C, double Weight, double SentVariance);

    /// <summary>Latents of one σ level on one group of subcarriers.</summary>
    private readonly record struct Run(int Count, double Variance, double Snr, double Power = 0)
    {
        public float Gain => (float)Math.Sqrt(Power / Variance);
    }
}
