namespace RobustNtc.Radio.Hevc;

/// <summary>Full-range Y, Cb and Cr, as in JPEG and BPG.</summary>
internal static class Bt601
{
    public static (double Y, double Cb, double Cr) FromRgb(ReadOnlySpan<byte> rgb)
    {
        double y = (0.299 * rgb[0]) + (0.587 * rgb[1]) + (0.114 * rgb[2]);
        return (y, 128 + ((rgb[2] - y) / 1.772), 128 + ((rgb[0] - y) / 1.402));
    }

    public static void ToRgb(byte y, byte cb, byte cr, Span<byte> rgb)
    {
        rgb[0] = Round(y + (1.402 * (cr - 128)));
        rgb[1] = Round(y - (0.344136 * (cb - 128)) - (0.714136 * (cr - 128)));
        rgb[2] = Round(y + (1.772 * (cb - 128)));
    }

    public static byte Round(double value) => (byte)Math.Clamp(value + 0.5, 0, 255);
}
