using System.Numerics.Tensors;
using System.Runtime.Intrinsics;
using RobustNtc.Codec.Complete;
using RobustNtc.Codec.Kernels;
using RobustNtc.Codec.Lapped;

namespace RobustNtc.Codec.Video;

/// <summary>What a frame may spend.</summary>
/// <param name="Bits">About what its burst carries, if all were payload.</param>
/// <param name="SideWeight">The air time of a bit of side information, over that of a bit of payload.</param>
/// <param name="LeastNoise">No latent is to be known more exactly than this variance.</param>
/// <param name="Emphasis">As in <see cref="FrameSide"/>.</param>
internal sealed record FrameBudget(double Bits, float SideWeight, double LeastNoise, int Emphasis = 0);

/// <summary>A frame as a receiver with no noise would hold it.</summary>
internal sealed record SentFrame((int Width, int Height) Size, PlanarImage Image, MotionField? Motion, int NoiseLevel)
    : IDisposable
{
    public SearchPlanes Planes { get; } = new(Image);

    public void Dispose()
    {
        Image.Dispose();
        Planes.Dispose();
    }
}

/// <summary>Codes one frame as what is left of its latents after prediction from a reference.</summary>
internal sealed class FrameEncoder : IDisposable
{
    // Each end holds several frames as floats.
    private const int MaxPixels = 4096 * 2304;

    // Bands' own energies foretell this share of the bits that the real quantiser takes. Fitted on the training clips.
    private const double RateShare = 0.8;

    // Cells are made so large that a burst of nothing but side information would have this many bits for each; and larger yet,
    // if it then takes more than this share of the burst.
    private const double LeastBitsPerCell = 20,
        MaxSideShare = 0.6;

    private readonly LumaBlocks _luma;
    private readonly Plane _latents;

    /// <summary>Does the work that needs no reference.</summary>
    public FrameEncoder(Picture picture)
    {
        Picture = picture;
        var (rows, columns) = (PlanarImage.Blocks(picture.Height), PlanarImage.Blocks(picture.Width));
        _luma = new LumaBlocks(rows, columns);
        _latents = FilterBank.AnalyseTiles(rows, columns, (row, column, tile) =>
        {
            BlockDct.ReadBlock(picture, (rows, columns), row, column, tile);
            _luma.Write(row, column, tile);
        });
    }

    public Picture Picture { get; }

    /// <summary>Says why a size is refused, or null when it is within the limit.</summary>
    public static string? SizeProblem(int width, int height) =>
        (long)width * height > MaxPixels ? $"{width}x{height} is past the limit of 4096x2304 pixels for a video" : null;

    /// <param name="reference">Null codes the frame alone, as does a cut.</param>
    /// <param name="refresh">The columns to refresh, given the motion.</param>
    public CodedFrame Encode(
        SentFrame? reference,
        FrameBudget budget,
        Func<CellGrid, MotionField, (int First, int Count)> refresh
    )
    {
        var grid = new CellGrid(_latents.Rows, _latents.Columns, Shift: 0);
        while (grid.Shift < CellGrid.MaxShift && budget.Bits / budget.SideWeight < LeastBitsPerCell * grid.Count)
        {
            grid = grid with { Shift = grid.Shift + 1 };
        }

        for (; ; grid = grid with { Shift = grid.Shift + 1 })
        {
            CodedFrame frame = Encode(grid, reference, budget, refresh);
            if (
                8 * frame.Residual.Side.Length * budget.SideWeight <= MaxSideShare * budget.Bits
                || grid.Shift == CellGrid.MaxShift
            )
            {
                return frame;
            }

            frame.Dispose();
        }
    }

    public void Dispose()
    {
        _luma.Dispose();
        _latents.Dispose();
    }

    private CodedFrame Encode(
        CellGrid grid,
        SentFrame? reference,
        FrameBudget budget,
        Func<CellGrid, MotionField, (int First, int Count)> refresh
    )
    {
        float sideWeight = budget.SideWeight;
        var side = new FrameSide(grid) { Emphasis = budget.Emphasis };
        Plane? prediction = null;
        float motionCost = 0;
        if (reference is not null)
        {
            (side.Motion, motionCost) = MotionSearch.Find(_luma, reference, grid, sideWeight);
            side.Refresh = refresh(grid, side.Motion);
            prediction = MotionCompensation.Latents(reference.Image, side.Motion.ForBlocks(grid));
        }

        using var energies = new BandEnergies(grid, _latents, prediction);
        if (
            reference is not null
            && IsCut(energies, Spectra.Variance(reference.NoiseLevel), motionCost / (grid.Side * grid.Side))
        )
        {
            (side.Motion, side.Refresh) = (null, default);
        }

        int water = energies.WaterLevel(
            cell => side.Motion is null || side.IsRefreshed(cell) ? Prediction.None : Prediction.Whole,
            RateShare * Math.Log(2) * budget.Bits
        );
        side.NoiseLevel = Math.Max(water, Spectra.LevelOf(budget.LeastNoise));
        using var chooser = new CellChooser(side);
        chooser.Choose(energies, sideWeight);
        for (int i = 0; i < side.Means.Length; i++)
        {
            side.Means[i] = (int)
                Math.Clamp(MathF.Round(energies.MeanDc(i / 3, i % 3) / side.MeanStep), -SideSyntax.MaxMean, SideSyntax.MaxMean);
        }

        return Subtract(side, prediction ?? new Plane(_latents.Rows, _latents.Columns, Bands.TileLatents));
    }

    /// <summary>Whether prediction saves next to nothing, on a sample of the cells.</summary>
    private static bool IsCut(BandEnergies energies, float noise, float motionCost)
    {
        const int Stride = 3;
        const float LeastSaving = 0.02f;
        float alone = 0,
            predicted = motionCost / Stride;
        for (int cell = 0; cell < energies.Cells; cell += Stride)
        {
            float intra = energies.Cost(cell, Prediction.None, noise) + CellChooser.MeanNats;
            alone += intra;
            predicted += Math.Min(intra, energies.Cost(cell, Prediction.Whole, noise));
        }

        return predicted > (1 - LeastSaving) * alone;
    }

    /// <param name="prediction">It becomes the frame's.</param>
    private CodedFrame Subtract(FrameSide side, Plane prediction)
    {
        Prior prior = side.Prior();
        var residual = new Rented<float>(prior.Count);
        using var omitted = new Rented<float>(side.Grid.Blocks);
        Tiles.For(side.Grid.Blocks, (first, count) =>
        {
            for (int block = first; block < first + count; block++)
            {
                ReadOnlySpan<float> latents = _latents.At(block);
                Span<float> predicted = prediction.At(block),
                    packed = residual.Span[prior.Map!.Range(block)];
                int cell = side.Grid.CellOf(block);
                float gain = side.EmphasisGain(cell);
                side.Weigh(cell, predicted);
                Vector512<float> squares = default;
                int next = 0;
                foreach (int row in prior.Map.GroupsAt(block))
                {
                    squares += SquaredDifferences(latents[next..row], predicted[next..row]);
                    (gain * (Vector512.Create(latents[row..]) - Vector512.Create<float>(predicted[row..]))).CopyTo(packed);
                    packed = packed[LatentMap.Group..];
                    next = row + LatentMap.Group;
                }

                omitted.Span[block] = Vector512.Sum(squares + SquaredDifferences(latents[next..], predicted[next..]));
            }
        });

        return new CodedFrame(
            side,
            prediction,
            new AnalysedPicture(Picture.Width, Picture.Height, residual, SideSyntax.Write(side), prior)
            {
                Remainder = new Rented<float>(prior.Count),
            },
            TensorPrimitives.Sum<float>(omitted.Span)
        );
    }

    private static Vector512<float> SquaredDifferences(ReadOnlySpan<float> one, ReadOnlySpan<float> other)
    {
        Vector512<float> sum = default;
        for (int i = 0; i < one.Length; i += LatentMap.Group)
        {
            Vector512<float> difference = Vector512.Create(one[i..]) - Vector512.Create(other[i..]);
            sum += difference * difference;
        }

        return sum;
    }
}

/// <summary>A frame's side information, its weighted prediction, and the residual that a scheme is to send.</summary>
/// <param name="OmittedEnergy">Of the residual's latents that have no place in the burst.</param>
internal sealed record CodedFrame(FrameSide Side, Plane Prediction, AnalysedPicture Residual, double OmittedEnergy) : IDisposable
{
    /// <summary>The squared error per 8-bit value that a receiver with no noise will have, once a scheme has sent the residual.</summary>
    public double Mse()
    {
        double energy = OmittedEnergy;
        for (int block = 0; block < Side.Grid.Blocks; block++)
        {
            float gain = Side.EmphasisGain(Side.Grid.CellOf(block));
            energy +=
                TensorPrimitives.SumOfSquares<float>(Residual.Remainder!.Span[Residual.Prior.Map!.Range(block)]) / (gain * gain);
        }

        return energy * FilterBank.GreyLevelsPerUnit * FilterBank.GreyLevelsPerUnit / Bands.TileLatents / Side.Grid.Blocks;
    }

    /// <summary>Adds to the prediction what the scheme sent of the residual. It can be called once.</summary>
    public SentFrame Reconstruct()
    {
        Span<float> sent = Residual.Remainder!.Span;
        TensorPrimitives.Subtract(Residual.Latents.Span, sent, sent);
        Residual.Prior.Map!.Add(Residual.Remainder, Prediction, block => 1 / Side.EmphasisGain(Side.Grid.CellOf(block)));
        return new SentFrame(
            (Residual.Width, Residual.Height),
            FilterBank.SynthesiseTiles(Prediction),
            Side.Motion?.ForBlocks(Side.Grid),
            Side.NoiseLevel
        );
    }

    public void Dispose()
    {
        Prediction.Dispose();
        Residual.Dispose();
    }
}
