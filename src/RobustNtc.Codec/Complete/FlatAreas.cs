using System.Numerics.Tensors;
using RobustNtc.Codec.Kernels;
using RobustNtc.Codec.Lapped;

namespace RobustNtc.Codec.Complete;

/// <summary>The squares of 32×32 pixels that have one colour. It goes in the side information, and so arrives exactly at any quality.</summary>
/// <remarks>
/// The squares are run-length coded in raster order. A run is a 7-bit-encoded number, 4·length + kind: not flat, flat in the last
/// colour, or flat in a colour whose R, G and B follow.
/// </remarks>
/// <param name="colours">0xRRGGBB for each square, or <see cref="NotFlat"/>.</param>
internal sealed class FlatAreas(int[] colours)
{
    private const int NotFlat = -1;
    private const int Textured = 0,
        LastColour = 1,
        NewColour = 2;

    // Above the transform's rounding, and an eighth of what one pixel gives that is one level off.
    private const float MaxEnergy = 0.002f;

    // From R, G and B about 128 to the three DC latents. The rows are orthogonal.
    private static readonly float[][] ToDc = [Row(1, 1, 1), Row(1, 0, -1), Row(1, -2, 1)];

    public static FlatAreas Find(Plane y) => new([.. Enumerable.Range(0, y.Positions / 4).Select(square => ColourOf(y, square))]);

    /// <exception cref="EndOfStreamException">The runs are cut short.</exception>
    /// <exception cref="FormatException">A number is damaged.</exception>
    public static FlatAreas Read(BinaryReader reader, int squares)
    {
        var colours = new int[squares];
        for (int at = 0, colour = 0; at < squares;)
        {
            var (length, kind) = Math.DivRem((uint)reader.Read7BitEncodedInt(), 4);
            colour = kind == NewColour ? (reader.ReadByte() << 16) | (reader.ReadByte() << 8) | reader.ReadByte() : colour;
            int count = (int)Math.Min(length, squares - at);
            colours.AsSpan(at, count).Fill(kind == Textured ? NotFlat : colour);
            at += count;
        }

        return new FlatAreas(colours);
    }

    public void Write(BinaryWriter writer)
    {
        for (int at = 0, last = 0; at < colours.Length;)
        {
            int colour = colours[at],
                other = colours.AsSpan(at).IndexOfAnyExcept(colour),
                length = other < 0 ? colours.Length - at : other;
            bool isNew = colour != NotFlat && colour != last;
            int flatKind = isNew ? NewColour : LastColour;
            writer.Write7BitEncodedInt((4 * length) + (colour == NotFlat ? Textured : flatKind));
            if (isNew)
            {
                writer.Write([(byte)(colour >> 16), (byte)(colour >> 8), (byte)colour]);
                last = colour;
            }

            at += length;
        }
    }

    /// <summary>Makes the prior certain of each flat square: μ is its colour, and every σ is the lowest.</summary>
    public void Apply(PriorPlanes prior)
    {
        Plane means = prior.Means;
        for (int i = 0; i < means.Positions; i++)
        {
            int colour = colours[i / 4];
            if (colour == NotFlat)
            {
                continue;
            }

            int position = means.Child(i / 4, i % 4);
            prior.LevelsAt(position).Clear();
            Span<float> mean = means.At(position);
            mean.Clear();
            ReadOnlySpan<float> rgb = [(colour >> 16) - 128, ((colour >> 8) & 255) - 128, (colour & 255) - 128];
            for (int plane = 0; plane < 3; plane++)
            {
                mean[plane] = TensorPrimitives.Dot(ToDc[plane], rgb);
            }
        }
    }

    private static float[] Row(params float[] weights) =>
        Array.ConvertAll(weights, weight =>
            weight / TensorPrimitives.Norm<float>(weights) * FilterBank.DcGain / BlockDct.GreyLevelsPerUnit
        );

    private static int ColourOf(Plane y, int square)
    {
        ReadOnlySpan<float> dc = y.At(y.Child(square, 0))[..3];
        for (int corner = 0; corner < 4; corner++)
        {
            ReadOnlySpan<float> latents = y.At(y.Child(square, corner));
            if (
                Math.Pow(TensorPrimitives.Distance(latents[..3], dc), 2) > MaxEnergy
                || TensorPrimitives.SumOfSquares(latents[3..]) > MaxEnergy
            )
            {
                return NotFlat;
            }
        }

        int colour = 0;
        for (int channel = 0; channel < 3; channel++)
        {
            float level = (dc[0] * ToDc[0][channel]) + (dc[1] * ToDc[1][channel]) + (dc[2] * ToDc[2][channel]);
            colour =
                (colour << 8) | Math.Clamp(128 + (int)MathF.Round(level / TensorPrimitives.SumOfSquares<float>(ToDc[0])), 0, 255);
        }

        return colour;
    }
}
