namespace RobustNtc.Radio.Pictures;

/// <summary>How a decoded frame is stored, as ffmpeg describes it.</summary>
/// <param name="PixelFormat">By ffmpeg's name, such as yuv420p.</param>
internal sealed record FrameFormat(string PixelFormat, int Width, int Height, bool IsInterlaced)
{
    // The least that yadif takes: three rows and columns, in the chroma planes too.
    private const int ShortestDeinterlacedSide = 12;

    /// <summary>Whether a tag names its YCbCr matrix. JPEG counts as tagged, since it is always BT.601.</summary>
    public bool HasMatrix { get; init; }

    /// <summary>Whether it is past standard definition, which ends at 1024x576, whichever way up it stands.</summary>
    public bool IsHighDefinition => Math.Max(Width, Height) >= 1280 || Math.Min(Width, Height) > 576;

    /// <summary>Whether it is planar YCbCr with no alpha, as broadcast video is.</summary>
    public bool IsPlanarYCbCr =>
        PixelFormat.StartsWith("yuv4", StringComparison.Ordinal) || PixelFormat.StartsWith("yuvj", StringComparison.Ordinal);

    public bool IsGrey =>
        PixelFormat.StartsWith("gray", StringComparison.Ordinal) || PixelFormat.StartsWith("ya", StringComparison.Ordinal);

    public bool CanBeDeinterlaced => Math.Min(Width, Height) >= ShortestDeinterlacedSide;
}
