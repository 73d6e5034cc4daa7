using RobustNtc.Codec;

namespace RobustNtc.Radio.Hevc;

/// <summary>
/// Converts between RGB and ffmpeg's yuv444p: for each frame, a plane each of Y, Cb and Cr.
/// </summary>
/// <param name="Height">Of one frame.</param>
/// <param name="Frames">How many frames stand one above the other in the picture.</param>
internal readonly record struct YCbCrPlanes(int Width, int Height, int Frames)
{
    // x265 takes nothing smaller, so a smaller frame repeats its last row and column.
    private const int ShortestSide = 16;

    public int PaddedWidth => Math.Max(Width, ShortestSide);

    public int PaddedHeight => Math.Max(Height, ShortestSide);

    /// <summary>The length of all the planes.</summary>
    public int Bytes => 3 * Area * Frames;

    private int Area => PaddedWidth * PaddedHeight;

    public byte[] FromRgb(Picture picture)
    {
        var planes = new byte[Bytes];
        for (int frame = 0; frame < Frames; frame++)
        {
            for (int i = 0; i < Area; i++)
            {
                int row = (frame * Height) + Math.Min(i / PaddedWidth, Height - 1);
                int column = Math.Min(i % PaddedWidth, Width - 1);
                ReadOnlySpan<byte> rgb = picture.Rgb.Slice(3 * ((row * Width) + column), 3);
                int at = (3 * frame * Area) + i;
                var (y, cb, cr) = Bt601.FromRgb(rgb);
                (planes[at], planes[at + Area], planes[at + (2 * Area)]) = (Bt601.Round(y), Bt601.Round(cb), Bt601.Round(cr));
            }
        }

        return planes;
    }

    public Picture ToRgb(ReadOnlySpan<byte> planes)
    {
        int rows = Frames * Height;
        var rgb = new byte[3 * Width * rows];
        for (int i = 0; i < Width * rows; i++)
        {
            int row = i / Width;
            int at = (3 * (row / Height) * Area) + (row % Height * PaddedWidth) + (i % Width);
            Bt601.ToRgb(planes[at], planes[at + Area], planes[at + (2 * Area)], rgb.AsSpan(3 * i));
        }

        return new Picture(Width, rows, rgb);
    }
}
