using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using V = System.Runtime.Intrinsics.Vector512<float>;

namespace RobustNtc.Codec.Lapped;

/// <summary>Sixteen RGB pixels at a time, to and from the planes (R + G + B − 3·128)/√3, (R − B)/√2 and (R − 2G + B)/√6.</summary>
/// <remarks>The planes are in units of <see cref="BlockDct.GreyLevelsPerUnit"/>.</remarks>
internal static class ColourPlanes
{
    private const float Unit = BlockDct.GreyLevelsPerUnit,
        Root2 = 1.41421356f,
        Root3 = 1.73205081f,
        Root6 = 2.44948974f;

    /// <param name="planes">From the first pixel's place in a tile.</param>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Split(ReadOnlySpan<byte> pixels, Span<float> planes)
    {
        // The last four pixels are read from four bytes earlier, to stay inside the row.
        pixels = pixels[..48];
        Vector128<byte> spread = Vector128.Create((byte)0, 1, 2, 2, 3, 4, 5, 5, 6, 7, 8, 8, 9, 10, 11, 11);
        var words = Vector512
            .Create(
                Vector256.Create(
                    Vector128.ShuffleNative(Vector128.Create(pixels), spread),
                    Vector128.ShuffleNative(Vector128.Create(pixels[12..]), spread)
                ),
                Vector256.Create(
                    Vector128.ShuffleNative(Vector128.Create(pixels[24..]), spread),
                    Vector128.ShuffleNative(Vector128.Create(pixels[32..]), spread + Vector128.Create((byte)4))
                )
            )
            .AsInt32();
        var low = Vector512.Create(255);
        V r = Vector512.ConvertToSingle(words & low),
            g = Vector512.ConvertToSingle((words >> 8) & low),
            b = Vector512.ConvertToSingle(words >>> 24);
        ((r + g + b - Vector512.Create(384f)) * (1 / (Root3 * Unit))).CopyTo(planes);
        ((r - b) * (1 / (Root2 * Unit))).CopyTo(planes[BlockDct.Area..]);
        ((r - g - g + b) * (1 / (Root6 * Unit))).CopyTo(planes[(2 * BlockDct.Area)..]);
    }

    /// <summary>Rounds and clamps.</summary>
    /// <param name="pixels">Takes as many of the 48 bytes as it has room for, and may take four more.</param>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Merge(V luma, V first, V second, Span<byte> pixels)
    {
        luma = (luma * (Unit / Root3)) + Vector512.Create(128.5f);
        first *= Unit / Root2;
        second *= Unit / Root6;
        Vector512<int> words =
            Level(luma + first + second) | (Level(luma - second - second) << 8) | (Level(luma - first + second) << 16);
        if (pixels.Length >= 52)
        {
            Store(words, pixels);
        }
        else
        {
            StoreSome(words, pixels);
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        static Vector512<int> Level(V value) =>
            Vector512.ConvertToInt32Native(Vector512.ClampNative(value, V.Zero, Vector512.Create(255f)));
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Store(Vector512<int> words, Span<byte> pixels)
    {
        var gather = Vector128.Create((byte)0, 1, 2, 4, 5, 6, 8, 9, 10, 12, 13, 14, 0, 0, 0, 0);
        Vector512<byte> bytes = words.AsByte();
        Vector128.ShuffleNative(bytes.GetLower().GetLower(), gather).CopyTo(pixels);
        Vector128.ShuffleNative(bytes.GetLower().GetUpper(), gather).CopyTo(pixels[12..]);
        Vector128.ShuffleNative(bytes.GetUpper().GetLower(), gather).CopyTo(pixels[24..]);
        Vector128.ShuffleNative(bytes.GetUpper().GetUpper(), gather).CopyTo(pixels[36..]);
    }

    private static void StoreSome(Vector512<int> words, Span<byte> pixels)
    {
        Span<byte> all = stackalloc byte[52];
        Store(words, all);
        all[..Math.Min(48, pixels.Length)].CopyTo(pixels);
    }
}
