using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using RobustNtc.Codec.Lapped;
using static RobustNtc.Codec.Lapped.BlockDct;

namespace RobustNtc.Codec.Video;

/// <summary>Divides a tile of latents into rectangles of frequencies: 8×8 of them in luma, and 4×4 in each chroma plane.</summary>
/// <remarks>A tile is three planes of 16×16 latents, vertical frequency first. Bands are numbered in the same way.</remarks>
internal static class Bands
{
    public const int Count = 96,
        TileLatents = LappedShape.AllLatents,
        TileRows = TileLatents / Side;

    private static readonly int[] LumaEdges = [0, 1, 2, 3, 4, 6, 8, 12, 16],
        ChromaEdges = [0, 1, 3, 7, 16];

    /// <summary>The band of each latent of a tile.</summary>
    public static byte[] Of { get; } = [.. Enumerable.Range(0, TileLatents).Select(BandOf)];

    /// <summary>The latents in each band.</summary>
    public static float[] Sizes { get; } = [.. Enumerable.Range(0, Count).Select(band => (float)Of.Count(of => of == band))];

    /// <summary>Each band's plane, and its mean frequencies in half cycles to the block.</summary>
    public static (int Plane, double Vertical, double Horizontal)[] Centres { get; } =
    [
        .. Enumerable
            .Range(0, TileLatents)
            .GroupBy(i => Of[i])
            .OrderBy(band => band.Key)
            .Select(band => (band.First() / Area, band.Average(i => i % Area / Side), band.Average(i => i % Side))),
    ];

    /// <summary>The band of a plane's DC term, which has no other latent.</summary>
    public static int Dc(int plane) => Of[plane * Area];

    /// <summary>Adds Σ(y − p)², Σ(y − p)p and Σp² over each band of two tiles, to three runs of <see cref="Count"/> sums.</summary>
    [SkipLocalsInit]
    public static void AddProducts(ReadOnlySpan<float> y, ReadOnlySpan<float> p, Span<float> sums)
    {
        byte[] bands = Of;
        Span<float> lanes = stackalloc float[3 * Side];
        Vector512<float> residuals = default,
            products = default,
            predictions = default;
        for (int start = 0; start < TileLatents; start += Side)
        {
            Vector512<float> predicted = Vector512.Create(p[start..]),
                residual = Vector512.Create(y[start..]) - predicted;
            residuals = Vector512.MultiplyAddEstimate(residual, residual, residuals);
            products = Vector512.MultiplyAddEstimate(residual, predicted, products);
            predictions = Vector512.MultiplyAddEstimate(predicted, predicted, predictions);
            if (start + Side == TileLatents || bands[start + Side] != bands[start])
            {
                residuals.CopyTo(lanes);
                products.CopyTo(lanes[Side..]);
                predictions.CopyTo(lanes[(2 * Side)..]);
                residuals = products = predictions = default;
                for (int run = 0; run < 3; run++)
                {
                    AddAcross(lanes.Slice(run * Side, Side), isLuma: start < Area, sums[((run * Count) + bands[start])..]);
                }
            }
        }
    }

    /// <summary>Gives each latent of a tile its band's value.</summary>
    public static T[] Spread<T>(T[] byBand) => Array.ConvertAll(Of, band => byBand[band]);

    /// <summary>Adds a row's values to its bands, whose edges are written out here, as a loop over them is slow.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void AddAcross(ReadOnlySpan<float> x, bool isLuma, Span<float> sums)
    {
        float third = x[8] + x[9] + (x[10] + x[11]),
            fourth = x[12] + x[13] + (x[14] + x[15]);
        if (isLuma)
        {
            (
                Vector256.Create<float>(sums)
                + Vector256.Create(Vector128.Create(x), Vector128.Create(x[4] + x[5], x[6] + x[7], third, fourth))
            ).CopyTo(sums);
        }
        else
        {
            (
                Vector128.Create<float>(sums)
                + Vector128.Create(x[0], x[1] + x[2], x[3] + x[4] + (x[5] + x[6]), x[7] + third + fourth)
            ).CopyTo(sums);
        }
    }

    private static byte BandOf(int latent)
    {
        int plane = latent / Area;
        int[] edges = plane == 0 ? LumaEdges : ChromaEdges;
        int Interval(int frequency) => Array.FindLastIndex(edges, edge => edge <= frequency);
        int first = plane == 0 ? 0 : 48 + (16 * plane);
        return (byte)(first + (Interval(latent % Area / Side) * (edges.Length - 1)) + Interval(latent % Side));
    }
}
