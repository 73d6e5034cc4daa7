using System.Numerics.Tensors;
using RobustNtc.Codec;
using RobustNtc.Codec.Kernels;
using RobustNtc.Codec.Video;
using RobustNtc.Phy.Modulation;

namespace RobustNtc.Link.Schemes.Layered;

/// <summary>Estimates a frame's unquantised values under the receiver's <see cref="ResidualPrior"/>.</summary>
/// <remarks>
/// Spread values disturb each other on a fading channel. So they are despread a second time under that prior, as in a turbo
/// equaliser: what the prediction explains is cancelled, and a value that proved small no longer counts as interference.
/// </remarks>
/// <param name="count">The latents that were sent.</param>
/// <param name="ranks">Of those, in raster order.</param>
/// <param name="gains">By rank: a value is what a coded layer left of its latent, times this.</param>
/// <param name="powers">By rank: the variance that the sender expected of each value, and 0 past the last.</param>
/// <param name="estimate">Holds what the coded layer gave.</param>
internal sealed class ResidualEstimator(
    int count,
    Rented<(int Index, int Rank)> ranks,
    Rented<float> gains,
    Rented<float> powers,
    LatentEstimate estimate
) : IDisposable
{
    private const int PerTile = 1 << 13;

    // A deviation under its σ marks a latent as having arrived.
    private const float MostVarianceLeft = 0.99f;

    private readonly Measurements _sent = new(count);

    // In raster order, a latent is offset + slope · value + an error of variance unsent.
    private readonly Rented<float> _offsets = new(count),
        _slopes = new(count),
        _unsent = new(count),
        _adapted = new(count);

    /// <summary>Updates the estimate. It uses up the values and their noise, which are by rank, as they were received.</summary>
    /// <param name="spreading">Null if they were not spread.</param>
    public void Recover(ResidualPrior prior, Spreading? spreading, Rented<float> values, Rented<float> noise)
    {
        Tiles.For(count, Begin, PerTile);
        prior.Predict(_sent);
        if (spreading is not null)
        {
            Despread(prior, spreading, values, noise);
        }

        Adapt(prior, values, noise);
        Tiles.For(count, Finish, PerTile);
    }

    public void Dispose()
    {
        _sent.Dispose();
        _offsets.Dispose();
        _slopes.Dispose();
        _unsent.Dispose();
        _adapted.Dispose();
    }

    private void Despread(ResidualPrior prior, Spreading spreading, Rented<float> values, Rented<float> noise)
    {
        int length = values.Span.Length;
        using Rented<float> means = new(length),
            variances = new(length),
            explained = new(length);
        means.CopyFrom(values);
        variances.CopyFrom(noise);
        spreading.Despread(means.Memory, variances.Memory, powers.Memory);
        Adapt(prior, means, variances);

        means.Span[count..].Clear();
        variances.Span[count..].Clear();
        Tiles.For(count, (first, run) => Expect(first, run, means.Span, variances.Span), PerTile);
        explained.CopyFrom(means);
        spreading.Spread(explained.Memory);
        TensorPrimitives.Subtract(values.Span, explained.Span, values.Span);
        spreading.Despread(values.Memory, noise.Memory, variances.Memory);
        TensorPrimitives.Add(values.Span, means.Span, values.Span);
    }

    private void Adapt(ResidualPrior prior, Rented<float> values, Rented<float> noise)
    {
        Tiles.For(count, (first, run) => Measure(first, run, values.Span, noise.Span), PerTile);
        prior.Adapt(_sent, _adapted);
    }

    /// <summary>Where a coded slice was lost, a latent has r times the variance that its value stands for, and the rest counts as noise.</summary>
    private void Begin(int first, int run)
    {
        ReadOnlySpan<(int, int)> order = ranks.Span;
        ReadOnlySpan<float> latents = estimate.Values.Span,
            deviations = estimate.Deviations.Span,
            gain = gains.Span,
            power = powers.Span;
        Span<int> indices = _sent.Indices.Span;
        Span<float> offsets = _offsets.Span,
            variances = _sent.Variances.Span,
            slopes = _slopes.Span,
            unsent = _unsent.Span;
        for (int k = first; k < first + run; k++)
        {
            var (i, rank) = order[k];
            float variance = deviations[i] * deviations[i],
                slope = variance * gain[rank] / power[rank];
            (indices[k], offsets[k], variances[k], slopes[k]) = (i, latents[i], variance, slope);
            unsent[k] = variance * float.MaxNative(0, (slope * gain[rank]) - 1);
        }

        offsets.Slice(first, run).CopyTo(_sent.Means.Span[first..]);
    }

    private void Measure(int first, int run, ReadOnlySpan<float> values, ReadOnlySpan<float> noise)
    {
        ReadOnlySpan<(int, int Rank)> order = ranks.Span;
        ReadOnlySpan<float> offsets = _offsets.Span,
            slopes = _slopes.Span,
            unsent = _unsent.Span;
        Span<float> measured = _sent.Values.Span,
            errors = _sent.Noise.Span;
        for (int k = first; k < first + run; k++)
        {
            var (rank, slope) = (order[k].Rank, slopes[k]);
            measured[k] = offsets[k] + (slope * values[rank]);
            errors[k] = (slope * slope * noise[rank]) + unsent[k];
        }
    }

    /// <summary>The adapted prior of each value, by rank.</summary>
    private void Expect(int first, int run, Span<float> means, Span<float> variances)
    {
        ReadOnlySpan<(int, int Rank)> order = ranks.Span;
        ReadOnlySpan<float> offsets = _offsets.Span,
            slopes = _slopes.Span,
            unsent = _unsent.Span,
            expected = _sent.Means.Span,
            adapted = _adapted.Span;
        for (int k = first; k < first + run; k++)
        {
            var (rank, inverse) = (order[k].Rank, 1 / slopes[k]);
            means[rank] = (expected[k] - offsets[k]) * inverse;
            variances[rank] = (adapted[k] + unsent[k]) * inverse * inverse;
        }
    }

    /// <summary>The Wiener estimate of each latent.</summary>
    private void Finish(int first, int run)
    {
        ReadOnlySpan<int> indices = _sent.Indices.Span;
        ReadOnlySpan<float> measured = _sent.Values.Span,
            noise = _sent.Noise.Span,
            means = _sent.Means.Span,
            adapted = _adapted.Span;
        Span<float> latents = estimate.Values.Span,
            deviations = estimate.Deviations.Span;
        for (int k = first; k < first + run; k++)
        {
            int i = indices[k];
            float weight = adapted[k] / (adapted[k] + noise[k]);
            latents[i] = means[k] + (weight * (measured[k] - means[k]));
            deviations[i] = MathF.Sqrt(
                float.MinNative(MostVarianceLeft * deviations[i] * deviations[i], adapted[k] * (1 - weight))
            );
        }
    }
}
