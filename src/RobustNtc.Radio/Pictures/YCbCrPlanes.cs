using RobustNtc.Codec;

namespace RobustNtc.Radio.Pictures;

/// <summary>
/// Converts between RGB and ffmpeg's yuv444p: for each frame, a plane each of Y, Cb and Cr. The colours are full-range BT.601, as
/// in JPEG and BPG.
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
                double y = (0.299 * rgb[0]) + (0.587 * rgb[1]) + (0.114 * rgb[2]);
                int at = (3 * frame * Area) + i;
                planes[at] = Round(y);
                planes[at + Area] = Round(128 + ((rgb[2] - y) / 1.772));
                planes[at + (2 * Area)] = Round(128 + ((rgb[0] - y) / 1.402));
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
            double y = planes[at];
            double cb = planes[at + Area] - 128;
            double cr = planes[at + (2 * Area)] - 128;
            rgb[3 * i] = Round(y + (1.402 * cr));
            rgb[(3 * i) + 1] = Round(y - (0.344136 * cb) - (0.714136 * cr));
            rgb[(3 * i) + 2] = Round(y + (1.772 * cb));
        }

        return new Picture(Width, rows, rgb);
    }

    private static byte Round(double value) => (byte)Math.Clamp(value + 0.5, 0, 255);
}
