using RobustNtc.Codec;
using RobustNtc.Radio.Files;
using SkiaSharp;

namespace RobustNtc.Radio.Pictures;

/// <summary>Writes each picture that arrives to a file of its own, in the format that the file's extension names.</summary>
/// <param name="pathOf">Is asked once for each picture, with its name.</param>
/// <param name="isRepeatable">Whether the same command would make the picture again, so that a later run may replace it.</param>
internal sealed class StillOutput(Func<string, OutputPath> pathOf, Func<bool> isRepeatable) : IPictureOutput
{
    // At 100, Skia writes WebP without loss, and JPEG with the least.
    private const int BestQuality = 100;

    public static bool CanWrite(string path) =>
        Path.GetExtension(path).ToLowerInvariant() is ".png" or ".jpg" or ".jpeg" or ".webp" or ".ppm";

    public void Add(Arrival arrival)
    {
        if (arrival.Picture is { } picture)
        {
            OutputPath path = pathOf(arrival.Name);
            AtomicFile.Write(path, file => Encode(picture, Path.GetExtension(path.Path).ToLowerInvariant(), file));
        }
    }

    public void Complete() { }

    public void Dispose() { }

    private void Encode(Picture picture, string extension, Stream file)
    {
        switch (extension)
        {
            case ".ppm":
                Netpbm.WritePpm(file, picture);
                break;
            case ".jpg" or ".jpeg":
                file.Write(SkiaPictures.Encode(picture, SKEncodedImageFormat.Jpeg, BestQuality));
                break;
            case ".webp":
                file.Write(SkiaPictures.Encode(picture, SKEncodedImageFormat.Webp, BestQuality));
                break;
            default:
                byte[] png = PngWriter.Encode(picture);
                file.Write(isRepeatable() ? Replaceable.StampPng(png) : png);
                break;
        }
    }
}
