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

    // For each channel, its place in a tile.
    private static readonly int[] Order =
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

    public static Plane Analyse(Picture picture)
    {
        using var image = new PlanarImage(LatentCount(picture.Height), LatentCount(picture.Width));
        image.ForBoundaryTiles(
            (row, column, tile) =>
            {
                ReadBlock(picture, row, column, tile);
                Pre.Apply(tile);
                image.Write((row * Side) - PlanarImage.Margin, (column * Side) - PlanarImage.Margin, tile);
            }
        );
        var y = new Plane(image.Rows, image.Columns, Channels);
        Tiles.For(
            y.Positions,
            (first, count) =>
            {
                Span<float> tile = stackalloc float[Channels];
                int[] order = Order;
                for (int at = first; at < first + count; at++)
                {
                    image.Read(at / y.Columns * Side, at % y.Columns * Side, tile);
                    Forward.Apply(tile);
                    Span<float> latents = y.At(at);
                    for (int i = 0; i < order.Length; i++)
                    {
                        latents[i] = tile[order[i]];
                    }
                }
            }
        );
        return y;
    }

    /// <param name="latents">Packed as the map says. The others are zero.</param>
    public static PlanarImage Synthesise(Rented<float> latents, LatentMap map, int columns)
    {
        var image = new PlanarImage(map.Positions / columns, columns);
        Tiles.For(
            map.Positions,
            (first, count) =>
            {
                Span<float> tile = stackalloc float[Channels];
                for (int at = first; at < first + count; at++)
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
