using MathNet.Numerics.LinearAlgebra;
using RobustNtc.Codec.Kernels;
using RobustNtc.Codec.Lapped;
using static RobustNtc.Codec.Lapped.BlockDct;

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

    private static readonly Separable Pre = new(PreFilter),
        Post = new(PreFilter.Inverse()),
        Forward = new(ScaledDct),
        Backward = new(ScaledDct.Inverse());

    /// <summary>The DC latent of a plane that is 1 everywhere, in the units of <see cref="PlanarImage"/>.</summary>
    public static float DcGain { get; } = (float)Math.Pow(ScaledDct.Row(0).Sum(), 2);

    public static Plane Analyse(Picture picture) =>
        Analyse(
            LatentCount(picture.Height),
            LatentCount(picture.Width),
            (row, column, tile) => ReadBlock(picture, row, column, tile),
            (tile, latents) =>
            {
                int[] order = Order;
                for (int i = 0; i < order.Length; i++)
                {
                    latents[i] = tile[order[i]];
                }
            }
        );

    /// <summary>The same, with the latents left in the order of a tile.</summary>
    /// <param name="read">Gives the pixels of a boundary tile, mirrored where it overhangs.</param>
    public static Plane AnalyseTiles(int rows, int columns, Action<int, int, Span<float>> read) =>
        Analyse(rows, columns, read, (tile, latents) => tile.CopyTo(latents));

    public static PlanarImage SynthesiseTiles(Plane tiles) =>
        Synthesise(tiles.Rows, tiles.Columns, (at, tile) => tiles.At(at).CopyTo(tile));

    /// <param name="latents">Packed as the map says. The others are zero.</param>
    public static PlanarImage Synthesise(Rented<float> latents, LatentMap map, int columns) =>
        Synthesise(
            map.Positions / columns,
            columns,
            (at, tile) =>
            {
                tile.Clear();
                ReadOnlySpan<float> packed = latents.Span[map.Range(at)];
                foreach (int channel in map.GroupsAt(at))
                {
                    ReadOnlySpan<int> places = Order.AsSpan(channel, LatentMap.Group);
                    for (int i = 0; i < places.Length; i++)
                    {
                        tile[places[i]] = packed[i];
                    }

                    packed = packed[LatentMap.Group..];
                }
            }
        );

    /// <param name="read">Gives the pixels of a boundary tile.</param>
    /// <param name="store">Takes a tile of latents to its place.</param>
    private static Plane Analyse(
        int rows,
        int columns,
        Action<int, int, Span<float>> read,
        Action<Span<float>, Span<float>> store
    )
    {
        using var image = new PlanarImage(rows, columns);
        image.ForBoundaryTiles(
            (row, column, tile) =>
            {
                read(row, column, tile);
                Pre.Apply(tile);
                image.Write((row * Side) - PlanarImage.Margin, (column * Side) - PlanarImage.Margin, tile);
            }
        );
        var y = new Plane(rows, columns, Channels);
        Tiles.For(
            y.Positions,
            (first, count) =>
            {
                Span<float> tile = stackalloc float[Channels];
                for (int at = first; at < first + count; at++)
                {
                    image.Read(at / columns * Side, at % columns * Side, tile);
                    Forward.Apply(tile);
                    store(tile, y.At(at));
                }
            }
        );
        return y;
    }

    /// <param name="load">Gives a position's tile of latents.</param>
    private static PlanarImage Synthesise(int rows, int columns, Action<int, Span<float>> load)
    {
        var image = new PlanarImage(rows, columns);
        Tiles.For(
            rows * columns,
            (first, count) =>
            {
                Span<float> tile = stackalloc float[Channels];
                for (int at = first; at < first + count; at++)
                {
                    load(at, tile);
                    Backward.Apply(tile);
                    image.Write(at / columns * Side, at % columns * Side, tile);
                }
            }
        );

        // The boundary filter leaves a mirrored edge as it is.
        image.MirrorEdges();
        image.ForBoundaryTiles(
            (row, column, tile) =>
            {
                int top = (row * Side) - PlanarImage.Margin,
                    left = (column * Side) - PlanarImage.Margin;
                image.Read(top, left, tile);
                Post.Apply(tile);
                image.Write(top, left, tile);
            }
        );
        return image;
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

    /// <summary>X ← M·X·Mᵀ on each plane of a tile.</summary>
    private sealed class Separable(Matrix<double> matrix)
    {
        private readonly float[] _left = matrix.ToSingle().ToRowMajorArray(),
            _right = matrix.ToSingle().ToColumnMajorArray();

        public void Apply(Span<float> tile)
        {
            Span<float> half = stackalloc float[Area];
            for (int start = 0; start < tile.Length; start += Area)
            {
                Multiply(_left, Side, Side, Side, tile[start..], half);
                Multiply(half, Side, Side, Side, _right, tile[start..]);
            }
        }
    }
}
