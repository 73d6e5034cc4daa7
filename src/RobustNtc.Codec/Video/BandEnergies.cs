using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using RobustNtc.Codec.Kernels;
using RobustNtc.Codec.Lapped;
using V = System.Runtime.Intrinsics.Vector512<float>;

namespace RobustNtc.Codec.Video;

/// <summary>The energy of a block's residual in each band, as a mean over each cell, under any kind of prediction, and what that would cost.</summary>
/// <remarks>With the picture's latents y, the prediction's p and the weight w, it is Σ(y − p)² + 2(1 − w)·Σ(y − p)p + (1 − w)²·Σp².</remarks>
internal sealed class BandEnergies : IDisposable
{
    private const int Sums = 3 * Bands.Count;

    private static readonly float[] NoPrediction = new float[Bands.TileLatents];

    private readonly CellGrid _grid;
    private readonly Rented<float> _sums;

    // For each cell and plane, the mean of its blocks' DC terms, and their variance.
    private readonly (float Mean, float Variance)[] _dc;

    /// <param name="prediction">Null if there is no reference.</param>
    public BandEnergies(CellGrid grid, Plane latents, Plane? prediction)
    {
        _grid = grid;
        _sums = new Rented<float>(Sums * grid.Count);
        _dc = new (float, float)[3 * grid.Count];
        Tiles.For(grid.Count, (first, count) =>
        {
            for (int cell = first; cell < first + count; cell++)
            {
                Measure(cell, latents, prediction);
            }
        });
    }

    public int Cells => _grid.Count;

    public float MeanDc(int cell, int plane) => _dc[(3 * cell) + plane].Mean;

    /// <summary>A cell that is coded alone has its mean in the side information, so only the spread of its DC terms counts.</summary>
    public void Of(int cell, Prediction prediction, Span<float> energies)
    {
        ReadOnlySpan<float> sums = _sums.At(cell, 1, 3 * Bands.Count);
        float[] weights = FrameSide.Weights[(int)prediction];
        for (int band = 0; band < Bands.Count; band += V.Count)
        {
            V dropped = V.One - Vector512.Create(weights, band),
                energy =
                    Vector512.Create(sums[band..])
                    + (
                        dropped
                        * (
                            (2 * Vector512.Create(sums[(Bands.Count + band)..]))
                            + (dropped * Vector512.Create(sums[((2 * Bands.Count) + band)..]))
                        )
                    );
            Vector512.MaxNative(energy, V.Zero).CopyTo(energies[band..]);
        }

        for (int plane = 0; plane < 3 && prediction == Prediction.None; plane++)
        {
            energies[Bands.Dc(plane)] = _dc[(3 * cell) + plane].Variance;
        }
    }

    /// <summary>Rate plus distortion in nats, with each band's own variance v known: ½·ln(1 + v/noise) for each latent.</summary>
    [SkipLocalsInit]
    public float Cost(int cell, Prediction prediction, float noise)
    {
        Span<float> energies = stackalloc float[Bands.Count];
        Of(cell, prediction, energies);
        V sum = default;
        for (int band = 0; band < Bands.Count; band += V.Count)
        {
            V sizes = Vector512.Create(Bands.Sizes, band);
            sum += sizes * FastMath.Log(V.One + (Vector512.Create<float>(energies[band..]) / (sizes * noise)));
        }

        return Vector512.Sum(sum) / 2;
    }

    /// <summary>Reverse water-filling: the lowest σ level above which the residuals' variances come to so many nats.</summary>
    public int WaterLevel(Func<int, Prediction> prediction, double nats)
    {
        var latents = new int[SigmaLevels.Count];
        Tiles.For(Cells, (first, count) => CountLevels(first, count, prediction, latents), perTile: 256);

        // Each level that the water falls costs an eighth of a nat for every latent above it.
        int water = SigmaLevels.Count - 1;
        for (double above = 0; water > 0 && nats > 0; water--)
        {
            above += latents[water];
            nats -= above / 8;
        }

        return water;
    }

    public void Dispose() => _sums.Dispose();

    /// <summary>Adds some cells' latents to a count for each σ level, which other threads add to as well.</summary>
    private void CountLevels(int first, int count, Func<int, Prediction> prediction, int[] total)
    {
        Span<float> energies = stackalloc float[Bands.Count];
        Span<int> levels = stackalloc int[Bands.Count],
            latents = stackalloc int[SigmaLevels.Count];
        for (int cell = first; cell < first + count; cell++)
        {
            Of(cell, prediction(cell), energies);
            for (int band = 0; band < Bands.Count; band += V.Count)
            {
                V variance = Vector512.Create<float>(energies[band..]) / Vector512.Create(Bands.Sizes, band),
                    level = (4 * FastMath.Log((variance / Spectra.Variance(0)) + V.One)) + Vector512.Create(0.5f);
                Vector512
                    .ConvertToInt32Native(Vector512.MinNative(level, Vector512.Create(SigmaLevels.Count - 1f)))
                    .CopyTo(levels[band..]);
            }

            for (int band = 0, blocks = _grid.BlocksIn(cell); band < Bands.Count; band++)
            {
                latents[levels[band]] += blocks * float.ConvertToIntegerNative<int>(Bands.Sizes[band]);
            }
        }

        lock (total)
        {
            TensorPrimitives.Add<int>(total, latents, total);
        }
    }

    private void Measure(int cell, Plane latents, Plane? prediction)
    {
        Span<float> sums = _sums.At(cell, 1, Sums);
        Span<(float Mean, float Variance)> dc = _dc.AsSpan(3 * cell, 3);
        sums.Clear();
        var (top, left, rows, columns) = _grid.Extent(cell);
        for (int i = 0; i < rows * columns; i++)
        {
            int at = ((top + (i / columns)) * _grid.BlockColumns) + left + (i % columns);
            ReadOnlySpan<float> own = latents.At(at);
            for (int plane = 0; plane < 3; plane++)
            {
                // Welford's update.
                float step = own[plane * BlockDct.Area] - dc[plane].Mean;
                dc[plane] = (
                    dc[plane].Mean + (step / (i + 1)),
                    dc[plane].Variance + (step * step * i / (i + 1) / (rows * columns))
                );
            }

            Bands.AddProducts(own, prediction is null ? NoPrediction : prediction.At(at), sums);
        }

        TensorPrimitives.Multiply(sums, 1f / (rows * columns), sums);
    }
}
