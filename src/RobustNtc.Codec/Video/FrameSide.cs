using System.Numerics.Tensors;
using System.Runtime.Intrinsics;
using RobustNtc.Codec.Kernels;
using RobustNtc.Codec.Lapped;

namespace RobustNtc.Codec.Video;

/// <summary>How much of its prediction a block keeps. Fine detail is the first to be predicted badly.</summary>
internal enum Prediction : byte
{
    Whole,
    Soft,
    Softest,

    /// <summary>The block is coded alone, about a mean colour in the side information.</summary>
    None,
}

/// <summary>What the side information says of one cell.</summary>
/// <param name="Gain">With <paramref name="Shape"/>, the spectrum of its residual; see <see cref="Spectra"/>.</param>
internal readonly record struct CellSide(Prediction Prediction, int Gain, int Shape)
{
    public bool IsIntra => Prediction == Prediction.None;
}

/// <summary>The side information of a video frame. It alone says where each value lies in the burst, whatever the reference holds.</summary>
internal sealed class FrameSide(CellGrid grid)
{
    // In levels above the noise level: the step of the mean colours, and the σ of the error that it leaves.
    private const int MeanStepLevels = 14,
        MeanErrorLevels = MeanStepLevels - 10;

    // A row of a tile is left out if its every σ is further under the noise level than this.
    private const int FloorLevels = 6;

    /// <summary>For each kind of <see cref="Prediction"/>, the weight in each band: 1/(1 + (f/f₀)²).</summary>
    public static float[][] Weights { get; } =
    [
        .. ((double[])[double.PositiveInfinity, 16, 6]).Select(corner =>
            Array.ConvertAll(Bands.Centres, band =>
                (float)(1 / (1 + Math.Pow(double.Hypot(band.Vertical, band.Horizontal) * (band.Plane == 0 ? 1 : 2) / corner, 2)))
            )
        ),
        new float[Bands.Count],
    ];

    private static readonly float[][] TileWeights = Array.ConvertAll(Weights, Bands.Spread);

    public CellGrid Grid => grid;

    /// <summary>The σ level of the error that the frame is expected to keep in a latent that is sent.</summary>
    public int NoiseLevel { get; set; }

    /// <summary>For each cell. Null in a frame that has no reference.</summary>
    public MotionField? Motion { get; set; }

    /// <summary>The columns of cells that are coded alone for the sake of a receiver whose reference has drifted.</summary>
    public (int First, int Count) Refresh { get; set; }

    /// <summary>The refreshed cells' residuals are raised by so many σ levels, and so get more of the burst.</summary>
    public int Emphasis { get; set; }

    public CellSide[] Cells { get; } = new CellSide[grid.Count];

    /// <summary>Three for each cell that is coded alone: its mean DC latents, in units of <see cref="MeanStep"/>.</summary>
    public int[] Means { get; } = new int[3 * grid.Count];

    public float MeanStep => Spectra.Sigmas[Math.Min(SigmaLevels.Count - 1, NoiseLevel + MeanStepLevels)];

    /// <summary>The DC latent that is stated for a cell that is coded alone.</summary>
    public float MeanDc(int cell, int plane) => MeanStep * Means[(3 * cell) + plane];

    /// <summary>The σ level of a block's DC terms where its cell's mean is its own. Null where they follow its spectrum.</summary>
    public int? DcLevel(int cell) =>
        grid.Shift == 0 && Cells[cell].IsIntra ? Math.Min(SigmaLevels.Count - 1, NoiseLevel + MeanErrorLevels) : null;

    public bool IsRefreshed(int cell) => (uint)((cell % grid.Columns) - Refresh.First) < Refresh.Count;

    /// <summary>What a cell's residual is multiplied by before it is sent.</summary>
    public float EmphasisGain(int cell) => Spectra.Sigmas[EmphasisOf(cell)] / Spectra.Sigmas[0];

    /// <summary>Turns the latents of a block's motion-compensated prediction into those that its residual adds to.</summary>
    public void Weigh(int cell, Span<float> tile)
    {
        if (Cells[cell].IsIntra)
        {
            tile.Clear();
            for (int plane = 0; plane < 3; plane++)
            {
                tile[plane * BlockDct.Area] = MeanDc(cell, plane);
            }
        }
        else if (Cells[cell].Prediction != Prediction.Whole)
        {
            TensorPrimitives.Multiply(tile, TileWeights[(int)Cells[cell].Prediction], tile);
        }
    }

    /// <summary>The σ level of each latent of a block's residual, as it is sent.</summary>
    public void Levels(int cell, Span<byte> tile)
    {
        var peak = Vector128.Create((byte)Spectra.Peak(NoiseLevel + EmphasisOf(cell), Cells[cell].Gain));
        byte[] depths = Spectra.TileDepths[Cells[cell].Shape];
        for (int i = 0; i < Bands.TileLatents; i += LatentMap.Group)
        {
            Vector128.SubtractSaturate(peak, Vector128.Create(depths, i)).CopyTo(tile[i..]);
        }

        for (int plane = 0; plane < 3 && DcLevel(cell) is { } level; plane++)
        {
            tile[plane * BlockDct.Area] = (byte)Math.Min(SigmaLevels.Count - 1, level + EmphasisOf(cell));
        }
    }

    /// <summary>Of the residual's latents that are worth a place, which are whole rows of the tiles. Its means are zero.</summary>
    public Prior Prior()
    {
        using var levels = new Rented<byte>(grid.Blocks * Bands.TileLatents);
        var floor = Vector128.Create((byte)Math.Max(0, NoiseLevel - FloorLevels));
        var masks = new ulong[grid.Blocks];

        // No frame is without latents.
        masks[0] = 1;
        Tiles.For(grid.Blocks, (first, count) =>
        {
            for (int block = first; block < first + count; block++)
            {
                Span<byte> tile = levels.At(block, 1, Bands.TileLatents);
                Levels(grid.CellOf(block), tile);
                ulong mask = masks[block];
                for (int row = 0; row < Bands.TileRows; row++)
                {
                    mask |=
                        (
                            Vector128.GreaterThanOrEqualAny(Vector128.Create<byte>(tile[(row * LatentMap.Group)..]), floor)
                                ? 1UL
                                : 0
                        ) << row;
                }

                masks[block] = mask;
            }
        });

        var map = new LatentMap(masks);
        var prior = new Prior(map.Count, Spectra.Sigmas) { Map = map };
        Tiles.For(grid.Blocks, (first, count) =>
        {
            for (int block = first; block < first + count; block++)
            {
                prior.Means.Span[map.Range(block)].Clear();
                map.Pack(block, levels.At(block, 1, Bands.TileLatents), prior.Levels.Span);
            }
        });
        return prior;
    }

    private int EmphasisOf(int cell) => IsRefreshed(cell) ? Emphasis : 0;
}
