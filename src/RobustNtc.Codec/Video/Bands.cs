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

    /// <summary>Adds Σ a·b over each band of two tiles.</summary>
    public static void AddProducts(ReadOnlySpan<float> a, ReadOnlySpan<float> b, Span<float> sums)
    {
        byte[] bands = Of;
        Span<float> lanes = stackalloc float[Side];
        Vector512<float> rows = default;
        for (int start = 0; start < TileLatents; start += Side)
        {
            rows = Vector512.MultiplyAddEstimate(Vector512.Create(a[start..]), Vector512.Create(b[start..]), rows);
            if (start + Side == TileLatents || bands[start + Side] != bands[start])
            {
                rows.CopyTo(lanes);
                rows = default;
                for (int u = 0; u < Side; u++)
                {
                    sums[bands[start + u]] += lanes[u];
                }
            }
        }
    }

    /// <summary>Gives each latent of a tile its band's value.</summary>
    public static T[] Spread<T>(T[] byBand) => Array.ConvertAll(Of, band => byBand[band]);

    private static byte BandOf(int latent)
    {
        int plane = latent / Area;
        int[] edges = plane == 0 ? LumaEdges : ChromaEdges;
        int Interval(int frequency) => Array.FindLastIndex(edges, edge => edge <= frequency);
        int first = plane == 0 ? 0 : 48 + (16 * plane);
        return (byte)(first + (Interval(latent % Area / Side) * (edges.Length - 1)) + Interval(latent % Side));
    }
}
