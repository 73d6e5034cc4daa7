using System.Runtime.Intrinsics;
using MathNet.Numerics.LinearAlgebra;
using RobustNtc.Codec.Kernels;
using RobustNtc.Codec.Lapped;
using static RobustNtc.Codec.Lapped.BlockDct;
using Matrix4x4 = System.Numerics.Matrix4x4;

namespace RobustNtc.Codec.Complete;

/// <summary>A lapped biorthogonal transform of all three planes at full resolution, whose inverse is exact.</summary>
/// <remarks>
/// It is a <see cref="BoundaryFilter"/> and then a 16×16 DCT. Each latent is scaled by the norm of its synthesis function, so that
/// an error costs the same in all of them. The channels run by rising frequency, with the three DC terms first.
/// </remarks>
internal static class FilterBank
{
    /// <summary>The noise of one unit in every latent is so many grey levels. At quality 100 that leaves 41.1 dB at worst.</summary>
    public const float GreyLevelsPerUnit = 7.5f;

    private const int Channels = LappedShape.AllLatents;

    // Of blocks. Each band reads one more row of boundary tiles.
    private const int BandRows = 10;

    // Each chroma coefficient ranks with luma of so many times its frequency, in tenths.
    private static readonly int[] FrequencyWeights = [10, 21, 25];

    /// <summary>For each channel, its place in a tile.</summary>
    public static readonly int[] Order =
    [
        .. Enumerable
            .Range(0, Channels)
            .OrderBy(i =>
            {
                var (v, u) = Math.DivRem(i % Area, Side);
                return ((v * v) + (u * u)) * FrequencyWeights[i / Area] * FrequencyWeights[i / Area];
            }),
    ];

    private static readonly Matrix<double> Dct = Matrix<double>.Build.Dense(Side, Side, (k, n) => Cosine(Side, k, n)),
        PreFilter = BoundaryFilter.Of(Math.Sqrt(2)),
        ScaledDct =
            Matrix<double>.Build.DenseOfDiagonalVector(
                SynthesisNorms() * Math.Sqrt(BlockDct.GreyLevelsPerUnit / GreyLevelsPerUnit)
            ) * Dct;

    private static readonly Separable Pre = Separable.Filter(PreFilter),
        Post = Separable.Filter(PreFilter.Inverse()),
        Forward = Separable.Dct(ScaledDct),
        Backward = Separable.InverseDct(ScaledDct.Inverse());

    /// <summary>The DC latent of a plane that is 1 everywhere, in the units of <see cref="PlanarImage"/>.</summary>
    public static float DcGain { get; } = (float)Math.Pow(ScaledDct.Row(0).Sum(), 2);

    /// <summary>The latents, with each region's planes rotated to its own colour axes.</summary>
    public static (Plane Latents, ColourAxes Axes) Analyse(Picture picture)
    {
        var y = new Plane(LatentCount(picture.Height), LatentCount(picture.Width), Channels);
        var axes = new ColourAxes(y.Rows, y.Columns);
        Tiles.For(
            y.Rows,
            (top, rows) =>
            {
                using var window = new PlanarImage(rows, ColourAxes.Side);
                using var tiles = new Rented<float>(rows * ColourAxes.Side * Channels);
                Action<int, int, Span<float>> read = (row, column, tile) => ReadBlock(picture, row, column, tile);
                ColourRotation rotation = default;
                for (int left = 0; left < y.Columns; left += ColourAxes.Side)
                {
                    int columns = Math.Min(ColourAxes.Side, y.Columns - left);
                    Span<float> region = tiles.At(0, rows * columns, Channels);
                    AnalyseRegion(window, read, (top, left), columns, region, columns);
                    axes.At(top, left) = rotation = ColourRotation.Fit(ColourRotation.Covariance(region), rotation);
                    Matrix4x4 matrix = rotation.Axes;
                    for (int i = 0; i < rows * columns; i++)
                    {
                        Span<float> tile = region.Slice(i * Channels, Channels);
                        ColourRotation.Apply(matrix, tile);
                        Gather(tile, y.At(((top + (i / columns)) * y.Columns) + left + (i % columns)));
                    }
                }
            },
            ColourAxes.Side
        );
        return (y, axes);
    }

    /// <summary>The latents with no rotation, and in the order of a tile.</summary>
    /// <param name="read">Gives the pixels of a boundary tile, mirrored where it overhangs.</param>
    public static Plane AnalyseTiles(int rows, int columns, Action<int, int, Span<float>> read)
    {
        var y = new Plane(rows, columns, Channels);
        Tiles.ForBands(rows, BandRows, (top, count) =>
        {
            using var window = new PlanarImage(count, ColourAxes.Side);
            for (int left = 0; left < columns; left += window.Columns)
            {
                Span<float> tiles = y.Data.Span[(((top * columns) + left) * Channels)..];
                AnalyseRegion(window, read, (top, left), Math.Min(window.Columns, columns - left), tiles, columns);
            }
        });
        return y;
    }

    public static PlanarImage SynthesiseTiles(Plane tiles) =>
        Synthesise(tiles.Rows, tiles.Columns, (at, tile) => tiles.At(at).CopyTo(tile));

    /// <param name="latents">Packed as the map says. The others are zero.</param>
    public static PlanarImage Synthesise(Rented<float> latents, LatentMap map, Func<int, Matrix4x4> axes, int columns) =>
        Synthesise(map.Positions / columns, columns, (at, tile) =>
        {
            Scatter(latents.Span[map.Range(at)], map.GroupsAt(at), tile);
            ColourRotation.Apply(Matrix4x4.Transpose(axes(at)), tile);
        });

    private static unsafe void Gather(ReadOnlySpan<float> tile, Span<float> latents)
    {
        fixed (
            float* from = tile[..Channels],
                to = latents[..Channels]
        )
        fixed (int* order = Order)
        {
            for (nint i = 0; i < Channels; i += 4)
            {
                to[i] = from[order[i]];
                to[i + 1] = from[order[i + 1]];
                to[i + 2] = from[order[i + 2]];
                to[i + 3] = from[order[i + 3]];
            }
        }
    }

    private static unsafe void Scatter(ReadOnlySpan<float> packed, LatentMap.Groups groups, Span<float> tile)
    {
        tile[..Channels].Clear();
        fixed (
            float* first = packed,
                to = tile
        )
        fixed (int* order = Order)
        {
            float* from = first;
            foreach (int channel in groups)
            {
                // Most groups were not sent.
                bool isSent = Vector512.Load(from) != Vector512<float>.Zero;
                for (nint i = 0; i < LatentMap.Group && isSent; i += 4)
                {
                    int* places = order + channel + i;
                    to[places[0]] = from[i];
                    to[places[1]] = from[i + 1];
                    to[places[2]] = from[i + 2];
                    to[places[3]] = from[i + 3];
                }

                from += LatentMap.Group;
            }
        }
    }

    /// <summary>Transforms the next blocks along a band.</summary>
    /// <param name="window">As high as the band. It keeps the last boundary tiles, which the next blocks share.</param>
    /// <param name="tiles">Takes the latents, with so many tiles from one row to the next.</param>
    private static void AnalyseRegion(
        PlanarImage window,
        Action<int, int, Span<float>> read,
        (int Row, int Column) first,
        int columns,
        Span<float> tiles,
        int across
    )
    {
        const int Margin = PlanarImage.Margin;
        using var tile = new Rented<float>(Channels);
        for (int row = 0; row <= window.Rows; row++)
        {
            int top = (row * Side) - Margin;
            if (first.Column > 0)
            {
                window.Read(top, (window.Columns * Side) - Margin, tile.Span);
                window.Write(top, -Margin, tile.Span);
            }

            for (int column = first.Column > 0 ? 1 : 0; column <= columns; column++)
            {
                read(first.Row + row, first.Column + column, tile.Span);
                Pre.Apply(new(tile.Span), window.Tile(top, (column * Side) - Margin));
            }

            for (int column = 0; column < columns && row > 0; column++)
            {
                Forward.Apply(
                    window.Tile((row - 1) * Side, column * Side),
                    new(tiles[((((row - 1) * across) + column) * Channels)..])
                );
            }
        }
    }

    /// <param name="load">Gives a position's tile of latents.</param>
    private static PlanarImage Synthesise(int rows, int columns, Action<int, Span<float>> load)
    {
        var image = new PlanarImage(rows, columns);

        // For each row of boundary tiles, how many of the two rows of blocks beside it are done. Whoever does the second filters it.
        var done = new int[rows + 1];
        done[0] = done[rows] = 1;
        Tiles.For(
            rows,
            (first, count) =>
            {
                using var tile = new Rented<float>(Channels);
                for (int row = first; row < first + count; row++)
                {
                    for (int column = 0; column < columns; column++)
                    {
                        load((row * columns) + column, tile.Span);
                        Backward.Apply(new(tile.Span), image.Tile(row * Side, column * Side));
                    }

                    // The boundary filter leaves a mirrored edge as it is.
                    image.MirrorEdges(row, 1);
                    Filter(row);
                    Filter(row + 1);
                }
            },
            perTile: 2
        );
        return image;

        void Filter(int boundary)
        {
            if (Interlocked.Increment(ref done[boundary]) < 2)
            {
                return;
            }

            for (int column = 0; column <= columns; column++)
            {
                TileView tile = image.Tile((boundary * Side) - PlanarImage.Margin, (column * Side) - PlanarImage.Margin);
                Post.Apply(tile, tile);
            }
        }
    }

    /// <summary>A synthesis function's first half lies in one boundary filter, and its second half in the next.</summary>
    private static Vector<double> SynthesisNorms()
    {
        const int Half = Side / 2;
        Matrix<double> post = PreFilter.Inverse(),
            functions = Dct.Transpose();
        return (post.SubMatrix(0, Side, Half, Half) * functions.SubMatrix(0, Half, 0, Side))
            .Stack(post.SubMatrix(0, Side, 0, Half) * functions.SubMatrix(Half, Half, 0, Side))
            .ColumnNorms(2);
    }
}
