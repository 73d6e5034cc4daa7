using System.Numerics.Tensors;
using MathNet.Numerics.Distributions;
using RobustNtc.Codec;
using RobustNtc.Codec.Kernels;
using RobustNtc.Codec.Video;
using RobustNtc.Link.Framing;
using RobustNtc.Link.Schemes.Layered;
using RobustNtc.Phy.Modulation;

namespace RobustNtc.Tests.Video;

/// <summary>Every latent has a stated σ of 1, and is sent as it is.</summary>
public class ResidualPriorTests
{
    private const int Rows = 2,
        Columns = 8,
        Count = Rows * Columns * Bands.TileLatents;

    private static readonly float[] EvenNoise = [.. Enumerable.Repeat(0.5f, Count)];

    [Theory]
    [InlineData(Placement.Ranked)]
    [InlineData(Placement.Spread)]
    internal void Values_whose_variance_varies_are_estimated_better_than_by_the_stated_one(Placement placement)
    {
        // One block in four has nearly all of the energy.
        float[] latents = Draw(seed: 1, i => i / Bands.TileLatents % 4 == 0 ? 3.7 : 0.1);
        var (error, expected) = Estimate(latents, EvenNoise, placement);

        // Wiener weights for the stated variance leave 1/3, and for the true ones 0.173.
        Assert.InRange(error, 0.17, 0.22);
        Assert.InRange(expected / error, 0.7, 1.3);
    }

    [Fact]
    public void Values_that_are_just_as_stated_lose_under_half_a_decibel() =>
        Assert.InRange(Estimate(Draw(seed: 1, _ => 1), EvenNoise, Placement.Ranked).Error, 0.32, 0.374);

    [Fact]
    public void Erased_values_keep_most_of_their_variance()
    {
        var (error, expected) = Estimate(
            Draw(seed: 1, _ => 1),
            [.. EvenNoise.Select(_ => float.PositiveInfinity)],
            Placement.Ranked
        );
        Assert.Equal(1, error, 0.05);
        Assert.InRange(expected, 0.75, 1);
    }

    [Fact]
    public void What_the_prediction_explains_no_longer_disturbs_other_spread_values()
    {
        // With half the outputs erased, values that are all unknown keep half their variance.
        var random = new Random(4);
        float[] latents = Draw(seed: 1, _ => 1),
            noise = [.. Enumerable.Range(0, Count).Select(i => random.Next(2) == 0 ? 0.01f : 1e6f)];
        Assert.InRange(Estimate(latents, noise, Placement.Spread).Error, 0.45, 0.65);

        // Fusion alone would leave a quarter of that, in the quarter that is not refreshed.
        Assert.InRange(Estimate(latents, noise, Placement.Spread, latents, refreshed: 6).Error, 0, 0.04);
    }

    [Fact]
    public void A_prediction_that_is_trusted_wrongly_does_little_harm() =>
        Assert.InRange(
            Estimate(
                Draw(seed: 1, _ => 1),
                [.. EvenNoise.Select(_ => 0.02f)],
                Placement.Ranked,
                Draw(seed: 2, _ => 1),
                Columns
            ).Error,
            0,
            0.04
        );

    private static float[] Draw(int seed, Func<int, double> variance)
    {
        var random = new Random(seed);
        return [.. Enumerable.Range(0, Count).Select(i => (float)Normal.Sample(random, 0, Math.Sqrt(variance(i))))];
    }

    /// <summary>The mean squared error, as it is and as the receiver expects it. A prediction claims an error of 0.01.</summary>
    private static (double Error, double Expected) Estimate(
        float[] latents,
        float[] noise,
        Placement placement,
        float[] predicted = null,
        int refreshed = 0
    )
    {
        using var prior = new Prior(Count, [.. Enumerable.Repeat(1f, SigmaLevels.Count)]);
        prior.Means.Span.Clear();
        prior.Levels.Span.Clear();
        using var estimate = new LatentEstimate(prior);
        using var ranks = LatentOrder.Ranks(Count, prior, Enumerable.Range(0, SigmaLevels.Count));
        using Rented<float> ones = new(Count),
            values = new(Count),
            variances = new(Count);
        ones.Span.Fill(1);
        noise.CopyTo(variances.Span);
        latents.CopyTo(values.Span);
        Spreading spreading = placement == Placement.Spread ? new Spreading(Count) : null;
        spreading?.Spread(values.Memory);

        float[] added = Draw(seed: 3, i => float.IsFinite(noise[i]) ? noise[i] : 0);
        TensorPrimitives.Add(values.Span, added, values.Span);

        using Plane tiles = new(Rows, Columns, Bands.TileLatents),
            trust = new(Rows, Columns, Bands.Count);
        predicted?.CopyTo(tiles.Data.Span);
        trust.Data.Span.Fill(0.005f);
        var side = new FrameSide(new CellGrid(Rows, Columns, Shift: 0)) { Refresh = (0, refreshed) };
        var map = new LatentMap([.. Enumerable.Repeat((1UL << Bands.TileRows) - 1, Rows * Columns)]);
        using var estimator = new ResidualEstimator(Count, ranks, ones, ones, estimate);
        estimator.Recover(
            new ResidualPrior(side, map, new(new FramePrediction(tiles, null, trust, trust))),
            spreading,
            values,
            variances
        );
        return (
            latents.Zip(estimate.Values.Span.ToArray(), (sent, got) => (sent - got) * (sent - got)).Average(),
            estimate.Deviations.Span.ToArray().Average(deviation => deviation * deviation)
        );
    }
}
