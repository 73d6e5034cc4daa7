using CliWrap;
using RobustNtc.Codec;

namespace RobustNtc.Radio.Pictures;

/// <summary>Reads HEIC and AVIF, the two kinds of HEIF picture, through ffmpeg.</summary>
internal static class HeifFile
{
    /// <exception cref="InvalidDataException">ffmpeg is missing or too old, or the file is damaged.</exception>
    /// <exception cref="FfmpegFailedException">ffmpeg is broken.</exception>
    public static Picture Decode(Stream stream, MediaFormat format, DepthReduction depth)
    {
        var profile = IccProfile.Of(HeifProfile.Read(stream));

        // ffmpeg must seek in it, so it needs a file.
        string path = Path.GetTempFileName();
        try
        {
            using (FileStream copy = File.OpenWrite(path))
            {
                stream.CopyTo(copy);
            }

            return Decode(path, format == MediaFormat.Heic ? "HEIC" : "AVIF", depth, profile);
        }
        finally
        {
            File.Delete(path);
        }
    }

    private static Picture Decode(string path, string kind, DepthReduction depth, IccProfile? profile)
    {
        try
        {
            using var ffmpeg = new FfmpegDecoder(
                ["-protocol_whitelist", "file", "-f", "mov", "-i", $"file:{path}"],
                ["-frames:v", "1"],
                PipeSource.Null,
                CancellationToken.None
            );
            Picture? picture = ffmpeg.Read(depth.Apply, profile);
            ffmpeg.ThrowIfBroken();
            if (!ffmpeg.Succeeded() || picture is null)
            {
                throw new InvalidDataException(
                    $"the installed ffmpeg cannot read this {kind} (version 9 reads most kinds); it says: {ffmpeg.Log.EarlyError ?? "nothing"}"
                );
            }

            // A phone stores its photograph as a grid of tiles, of which an older ffmpeg gives the first alone.
            return (long)picture.Width * picture.Height < ffmpeg.Log.GridPixels
                ? throw new InvalidDataException($"{kind} that is stored in tiles needs a newer ffmpeg, such as version 9")
                : picture;
        }
        catch (FfmpegMissingException e)
        {
            throw new InvalidDataException($"reading {kind} needs ffmpeg, which was not found: install it", e);
        }
    }
}
