using RobustNtc.Codec;
using RobustNtc.Codec.Entropy;
using RobustNtc.Phy;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Modulation;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Link.Schemes.Layered;

/// <summary>
/// Latents as they are, the strongest on the strongest subcarriers, scaled for the least error under linear MMSE.
/// </summary>
/// <remarks>A latent of deviation σ on a subcarrier of SNR g gets the power cσ/√g − 1/g, or none, with one c for all.</remarks>
/// <param name="coded">What a coded layer has taken off them.</param>
internal sealed class AnalogueLayer(RankedChannel channel, StepQuantiser coded, int[] histogram)
{
    // The prior can be far out on a drawing. These keep one cell from taking much of its symbol's power.
    private const float LargestValue = 16,
        LargestScale = 4;

    private readonly double _variance = coded.ExpectedDistortion(histogram);

    /// <summary>The latents' total squared error after so many symbols.</summary>
    public double ExpectedDistortion(Grid grid, int symbols)
    {
        double cells = (grid.Used - (grid.Pilots.Length / (double)IqLanes.Count)) * symbols;
        Span<int> room = stackalloc int[channel.Groups.Length];
        room.Fill((int)Math.Ceiling(2 * cells / room.Length));

        // A latent that is sent keeps an error of σ/(c√g).
        var (c, weight, sent) = Match(room, null);
        return _variance - sent + (sent > 0 ? weight / c : 0);
    }

    /// <summary>Also gives the scale that brings these very values to the power budget.</summary>
    public (ICellSource Cells, float Scale) Encode(Prior prior, ReadOnlySpan<float> residuals, int firstSymbol, int symbols)
    {
        var (layout, runs) = Lay(firstSymbol, symbols);
        using Rented<int> order = LatentOrder.First(runs.Sum(run => run.Count), prior, histogram, coded.Ranking);
        var values = new float[layout.Count];
        ReadOnlySpan<int> indices = order.Span;
        int at = 0;
        foreach (Run run in runs)
        {
            float gain = run.Gain;
            for (int end = at + run.Count; at < end; at++)
            {
                values[at] = float.ClampNative(gain * residuals[indices[at]], -LargestValue, LargestValue);
            }
        }

        float scale = (float)Math.Min(LargestScale, 1 / Math.Sqrt(layout.PowerOf(values)));
        return (layout.Map(values, scale), scale);
    }

    /// <summary>Each value is weighed by the noise that it met, so a wrong plan costs quality and nothing else.</summary>
    /// <exception cref="PictureLostException">The scale is out of range.</exception>
    public void Recover(Prior prior, CellStore cells, int firstSymbol, int symbols, float scale, LatentEstimate estimate)
    {
        if (scale is not (>= 1 / LargestValue and <= LargestScale))
        {
            throw PictureLostException.Inconsistent();
        }

        var (layout, runs) = Lay(firstSymbol, symbols);
        using Rented<int> order = LatentOrder.First(runs.Sum(run => run.Count), prior, histogram, coded.Ranking);
        using Rented<float> heard = new(layout.Count),
            noises = new(layout.Count);
        layout.Read(cells, scale, heard.Span, noises.Span);
        Span<float> values = estimate.Values.Span,
            deviations = estimate.Deviations.Span,
            received = heard.Span,
            noise = noises.Span;
        ReadOnlySpan<int> indices = order.Span;
        int at = 0;
        foreach (Run run in runs)
        {
            var (power, variance, inverse) = ((float)run.Power, (float)run.Variance, 1 / run.Gain);
            for (int end = at + run.Count; at < end; at++)
            {
                int i = indices[at];
                float trust = power / (power + noise[at]);
                values[i] += trust * inverse * received[at];
                deviations[i] = MathF.Sqrt(float.MaxNative(1e-6f, (deviations[i] * deviations[i]) - (trust * variance)));
            }
        }
    }

    private (ValueLayout Layout, List<Run> Runs) Lay(int firstSymbol, int symbols)
    {
        ValueLayout layout = channel.Lay(channel.Load(channel.Groups.Select(_ => 1.0)), firstSymbol, symbols);
        List<Run> runs = [];
        double c = Match([.. layout.Runs.Select(run => run.Count)], runs).C;
        return (
            layout,
            runs.ConvertAll(run => run with { Power = Math.Max(1e-9, (c * Math.Sqrt(run.Variance / run.Snr)) - (1 / run.Snr)) })
        );
    }

    /// <summary>Walks down the levels and the groups together, for as long as a latent is worth any power.</summary>
    /// <param name="room">The values that each group holds, from the strongest down. It is used up.</param>
    /// <param name="runs">Takes the runs, without their powers.</param>
    /// <returns>c, and the sums of σ/√g and of σ² over the latents that are sent.</returns>
    private (double C, double Weight, double Variance) Match(Span<int> room, List<Run>? runs)
    {
        var (budget, weight, sent, group) = (0.0, 0.0, 0.0, 0);
        foreach (int count in room)
        {
            budget += count;
        }

        foreach (int level in coded.Ranking)
        {
            for (int left = histogram[level]; left > 0 && group < room.Length; group += room[group] == 0 ? 1 : 0)
            {
                var run = new Run(Math.Min(left, room[group]), coded.Residuals[level], channel.Snr[group]);
                double ratio = Math.Sqrt(run.Variance / run.Snr);
                if (budget * ratio * run.Snr <= 1.001 * weight)
                {
                    return (budget / weight, weight, sent);
                }

                runs?.Add(run);
                budget += run.Count / run.Snr;
                (weight, sent) = (weight + (run.Count * ratio), sent + (run.Count * run.Variance));
                (left, room[group]) = (left - run.Count, room[group] - run.Count);
            }
        }

        return (budget / weight, weight, sent);
    }

    /// <summary>Latents of one level on one group.</summary>
    private readonly record struct Run(int Count, double Variance, double Snr, double Power = 0)
    {
        public float Gain => (float)Math.Sqrt(Power / Variance);
    }
}
