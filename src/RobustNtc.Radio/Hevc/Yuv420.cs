using RobustNtc.Codec;

namespace RobustNtc.Radio.Hevc;

/// <summary>Converts between RGB and one frame of yuv420p, padded to whole coding blocks by its last row and column.</summary>
/// <remarks>Chroma is averaged over 2×2 pixels and repeated again, which gives back a picture that was decoded from 4:2:0.</remarks>
internal readonly record struct Yuv420(int Width, int Height)
{
    /// <summary>The sides of the smallest coding block and of a coding tree block.</summary>
    public const int SmallestBlock = 8,
        TreeBlock = 64;

    // x265 makes slices only of a picture with three columns and two rows of tree blocks.
    public int PaddedWidth => Pad(Math.Max(Width, 3 * TreeBlock));

    public int PaddedHeight => Pad(Math.Max(Height, 2 * TreeBlock));

    public int Area => PaddedWidth * PaddedHeight;

    public int Bytes => Area / 2 * 3;

    /// <summary>Where the plane of Y, Cb or Cr lies.</summary>
    public (int Start, int Width, int Height) Plane(int index) =>
        index == 0 ? (0, PaddedWidth, PaddedHeight) : (Area + ((index - 1) * Area / 4), PaddedWidth / 2, PaddedHeight / 2);

    public byte[] FromRgb(Picture picture)
    {
        var planes = new byte[Bytes];
        for (int chroma = 0; chroma < Area / 4; chroma++)
        {
            double cb = 0,
                cr = 0;
            for (int corner = 0; corner < 4; corner++)
            {
                int row = (2 * (chroma / (PaddedWidth / 2))) + (corner / 2),
                    column = (2 * (chroma % (PaddedWidth / 2))) + (corner % 2);
                var pixel = Bt601.FromRgb(
                    picture.Rgb[(3 * ((Math.Min(row, Height - 1) * Width) + Math.Min(column, Width - 1)))..]
                );
                planes[(row * PaddedWidth) + column] = Bt601.Round(pixel.Y);
                (cb, cr) = (cb + pixel.Cb, cr + pixel.Cr);
            }

            planes[Area + chroma] = Bt601.Round(cb / 4);
            planes[Area + (Area / 4) + chroma] = Bt601.Round(cr / 4);
        }

        return planes;
    }

    public Picture ToRgb(ReadOnlySpan<byte> planes)
    {
        var rgb = new byte[3 * Width * Height];
        for (int row = 0; row < Height; row++)
        {
            for (int column = 0; column < Width; column++)
            {
                int chroma = Area + (row / 2 * (PaddedWidth / 2)) + (column / 2);
                Bt601.ToRgb(
                    planes[(row * PaddedWidth) + column],
                    planes[chroma],
                    planes[chroma + (Area / 4)],
                    rgb.AsSpan(3 * ((row * Width) + column))
                );
            }
        }

        return new Picture(Width, Height, rgb);
    }

    private static int Pad(int side) => (side + SmallestBlock - 1) / SmallestBlock * SmallestBlock;
}
