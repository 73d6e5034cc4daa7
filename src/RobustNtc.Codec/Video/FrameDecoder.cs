using System.Numerics.Tensors;
using System.Runtime.Intrinsics;
using RobustNtc.Codec.Complete;
using RobustNtc.Codec.Kernels;
using BitOperations = System.Numerics.BitOperations;

namespace RobustNtc.Codec.Video;

/// <summary>How a payload's estimate differs from what its sender takes to have arrived.</summary>
[Flags]
internal enum Mismatch
{
    None = 0,

    /// <summary>Unquantised values met noise.</summary>
    Noise = 1,

    /// <summary>Some coded slices failed.</summary>
    Loss = 2,
}

/// <summary>Adds a frame's residual to its prediction, and keeps count of the error: what was never sent, and the drift.</summary>
internal sealed class FrameDecoder(FrameSide side, Prior prior, LatentEstimate estimate, Mismatch mismatch)
{
    /// <summary>Drift below this share of a frame's error costs under 0.1 dB.</summary>
    public const double NegligibleShare = 0.02;

    private static readonly float[] InverseSizes = Array.ConvertAll(Bands.Sizes, size => 1 / size),
        Variances = [.. Enumerable.Range(0, SigmaLevels.Count).Select(Spectra.Variance)];

    /// <summary>The new reference, and the variance of its error against the picture, in each block and band.</summary>
    /// <param name="prediction">It is used up.</param>
    public (HeldFrame Frame, Plane Errors) Decode(FramePrediction prediction)
    {
        var (_, motion, drift, innovation) = prediction;
        using Plane latents = prediction.Latents;
        var errors = new Plane(latents.Rows, latents.Columns, Bands.Count);
        Tiles.For(latents.Positions, (first, count) =>
        {
            for (int block = first; block < first + count; block++)
            {
                DecodeBlock(block, latents.At(block), drift.At(block), innovation.At(block), errors.At(block));
            }
        });
        var frame = new HeldFrame(FilterBank.SynthesiseTiles(latents), motion, drift, innovation)
        {
            Damage = DamageLeft(prediction, errors),
            IsUnchecked = prediction.IsUnchecked,
        };
        return (frame, errors);
    }

    /// <summary>What a block does not keep of its prediction takes its damage with it. A frame with a loss of its own is damaged throughout.</summary>
    private Plane? DamageLeft(FramePrediction prediction, Plane errors)
    {
        Plane? damage = prediction.Damage;
        for (int block = 0; block < damage?.Positions; block++)
        {
            float[] weights = FrameSide.Weights[(int)side.Cells[side.Grid.CellOf(block)].Prediction];
            TensorPrimitives.Multiply(damage.At(block), weights, damage.At(block));
            TensorPrimitives.Multiply(damage.At(block), weights, damage.At(block));
        }

        bool isLossy = mismatch.HasFlag(Mismatch.Loss);
        if (!isLossy && damage is not null && HeldFrame.Mse(damage) > NegligibleShare * HeldFrame.Mse(errors))
        {
            return damage;
        }

        damage?.Dispose();
        return isLossy ? prediction.Drift.Copy() : null;
    }

    /// <param name="tile">The prediction's latents, and then the frame's. The variances are updated in the same way.</param>
    private void DecodeBlock(int block, Span<float> tile, Span<float> drift, Span<float> innovation, Span<float> errors)
    {
        int cell = side.Grid.CellOf(block);
        Range packed = prior.Map!.Range(block);
        var residual = new Residual(
            prior.Map.GroupsAt(block),
            prior.Levels.Span[packed],
            estimate.Values.Span[packed],
            estimate.Deviations.Span[packed]
        );
        side.Weigh(cell, tile);
        CellSide kind = side.Cells[cell];
        float[] weights = FrameSide.Weights[(int)kind.Prediction];
        byte[] depths = Spectra.Depths[kind.Shape];
        for (int band = 0, peak = Spectra.Peak(side.NoiseLevel, kind.Gain); band < Bands.Count; band++)
        {
            errors[band] = Variances[Math.Max(0, peak - depths[band])];
            drift[band] *= weights[band] * weights[band];
        }

        if (!side.IsRefreshed(cell))
        {
            errors.CopyTo(innovation);
        }

        for (int plane = 0; plane < 3 && side.DcLevel(cell) is { } level; plane++)
        {
            errors[Bands.Dc(plane)] = Variances[level];
        }

        TensorPrimitives.Add(errors, drift, errors);
        AddResidual(residual, 1 / side.EmphasisGain(cell), tile, drift, errors);
    }

    /// <param name="scale">Undoes the block's emphasis.</param>
    private void AddResidual(Residual residual, float scale, Span<float> tile, Span<float> drift, Span<float> errors)
    {
        bool isNoisy = mismatch.HasFlag(Mismatch.Noise),
            isLossy = mismatch.HasFlag(Mismatch.Loss);
        byte[] bands = Bands.Of;
        float[] variances = Variances,
            inverseSizes = InverseSizes;
        int at = 0;
        foreach (int row in residual.Rows)
        {
            (Vector512.Create<float>(tile[row..]) + (scale * Vector512.Create<float>(residual.Values[at..]))).CopyTo(tile[row..]);
            uint arrived = residual.Arrived(at),
                lost = isLossy
                    ? (uint)LatentOrder.AtLeast(residual.Levels.Slice(at, LatentMap.Group), side.NoiseLevel + 1) & ~arrived
                    : 0,
                drifting = lost | (isNoisy ? arrived : 0);
            for (uint lanes = arrived | lost; lanes != 0; lanes &= lanes - 1)
            {
                int lane = BitOperations.TrailingZeroCount(lanes),
                    band = bands[row + lane];
                float left = residual.Deviations[at + lane] * residual.Deviations[at + lane],
                    share = scale * scale * inverseSizes[band];
                errors[band] = float.MaxNative(0, errors[band] + ((left - variances[residual.Levels[at + lane]]) * share));
                drift[band] += ((drifting >> lane) & 1) * left * share;
            }

            at += LatentMap.Group;
        }
    }

    /// <summary>One block's packed latents.</summary>
    private readonly ref struct Residual(LatentMap.Groups rows, Span<byte> levels, Span<float> values, Span<float> deviations)
    {
        public LatentMap.Groups Rows => rows;

        public Span<byte> Levels { get; } = levels;

        public Span<float> Values { get; } = values;

        public Span<float> Deviations { get; } = deviations;

        /// <summary>A bit for each of 16 latents of which the payload said anything.</summary>
        public uint Arrived(int first)
        {
            ReadOnlySpan<byte> levels = Levels.Slice(first, LatentMap.Group);
            ReadOnlySpan<float> deviations = Deviations.Slice(first, LatentMap.Group),
                sigmas = Spectra.Sigmas;
            uint arrived = 0;
            for (int lane = LatentMap.Group - 1; lane >= 0; lane--)
            {
                arrived += arrived + (deviations[lane] < 0.999f * sigmas[levels[lane]] ? 1u : 0);
            }

            return arrived;
        }
    }
}
