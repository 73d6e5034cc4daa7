namespace RobustNtc.Radio.Pictures;

/// <summary>The usual extensions of pictures and videos.</summary>
/// <remarks>They choose the files of a folder and the format of an output. How an input is read follows from its contents.</remarks>
internal static class MediaNames
{
    private static readonly HashSet<string> Pictures = Set(
        ".png .jpg .jpeg .jpe .jfif .webp .bmp .gif .tif .tiff .heic .heif .avif .ppm .pgm"
    );

    private static readonly HashSet<string> Videos = Set(
        ".mp4 .m4v .mkv .mov .avi .webm .y4m .mpg .mpeg .ts .mts .flv .ogv .wmv .h264 .h265 .hevc .mjpeg"
    );

    public static bool IsPicture(string path) => Pictures.Contains(Path.GetExtension(path));

    public static bool IsVideo(string path) => Videos.Contains(Path.GetExtension(path));

    private static HashSet<string> Set(string extensions) => new(extensions.Split(' '), StringComparer.OrdinalIgnoreCase);
}
