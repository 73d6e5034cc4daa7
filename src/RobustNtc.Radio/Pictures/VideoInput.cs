using System.ComponentModel;
using System.Diagnostics;
using System.Globalization;
using System.Text;
using RobustNtc.Codec;
using RobustNtc.Radio.Files;

namespace RobustNtc.Radio.Pictures;

/// <summary>Frames from a video file or a camera through ffmpeg, or raw from standard input.</summary>
internal static class VideoInput
{
    public const string StandardInput = "-";

    private static readonly HashSet<string> Extensions = new(StringComparer.OrdinalIgnoreCase)
    {
        ".mp4",
        ".m4v",
        ".mkv",
        ".mov",
        ".avi",
        ".webm",
        ".y4m",
        ".mpg",
        ".mpeg",
        ".ts",
        ".mts",
        ".flv",
        ".ogv",
        ".wmv",
        ".h264",
        ".hevc",
    };

    public static bool IsCamera(string path) =>
        path.StartsWith("/dev/video", StringComparison.Ordinal) || path.StartsWith("/dev/v4l/", StringComparison.Ordinal);

    public static bool IsVideo(string path) => IsCamera(path) || Extensions.Contains(Path.GetExtension(path));

    /// <summary>Frames of 8-bit RGB, one after another.</summary>
    /// <exception cref="InvalidDataException">The stream ends inside a frame.</exception>
    public static IEnumerable<Picture> Raw(Stream stream, (int Width, int Height) size, CancellationToken stop)
    {
        while (ReadFrame(stream, size, stop) is { } picture)
        {
            yield return picture;
        }
    }

    /// <param name="size">Scales the frames; null keeps their size.</param>
    /// <exception cref="InvalidDataException">
    /// The video cannot be read, or is damaged after the frames that were given.
    /// </exception>
    /// <exception cref="IOException">ffmpeg is not installed.</exception>
    public static IEnumerable<Picture> Decode(string path, (int Width, int Height)? size, CancellationToken stop)
    {
        using Process ffmpeg = Start(path, size);
        string? complaint = null;
        ffmpeg.ErrorDataReceived += (_, line) => complaint ??= line.Data;
        ffmpeg.BeginErrorReadLine();
        try
        {
            Stream frames = ffmpeg.StandardOutput.BaseStream;
            while (ReadHeader(frames, stop) is { } frameSize && ReadFrame(frames, frameSize, stop) is { } picture)
            {
                yield return picture;
            }

            // Ctrl-C reaches ffmpeg too, and then its complaint is no fault of the video.
            ffmpeg.WaitForExit();
            if ((ffmpeg.ExitCode != 0 || complaint is not null) && !stop.WaitHandle.WaitOne(100))
            {
                throw new InvalidDataException(
                    $"the video ends early or is damaged; ffmpeg says: {complaint ?? $"exit {ffmpeg.ExitCode}"}"
                );
            }
        }
        finally
        {
            ffmpeg.Kill();
        }
    }

    private static Process Start(string path, (int Width, int Height)? size)
    {
        if (!Path.Exists(path))
        {
            throw new InvalidDataException("no such file or folder");
        }

        // The file: prefix and the list of protocols keep a name, or a playlist inside the file, from being taken for an address.
        string[] input = IsCamera(path)
            ? ["-f", "v4l2", "-i", path]
            : ["-protocol_whitelist", "file", "-i", $"file:{Path.GetFullPath(path)}"];
        string[] scale = size is var (width, height) ? ["-vf", FormattableString.Invariant($"scale={width}:{height}")] : [];
        try
        {
            return Process.Start(
                new ProcessStartInfo(
                    "ffmpeg",
                    [
                        "-nostdin",
                        "-v",
                        "error",
                        .. input,
                        "-an",
                        .. scale,
                        "-vsync",
                        "passthrough",
                        "-f",
                        "image2pipe",
                        "-c:v",
                        "ppm",
                        "-pix_fmt",
                        "rgb24",
                        "-",
                    ]
                )
                {
                    RedirectStandardOutput = true,
                    RedirectStandardError = true,
                }
            )!;
        }
        catch (Win32Exception e)
        {
            throw new IOException(
                $"{path}: reading video needs ffmpeg, which was not found: install it, or pipe raw frames in",
                e
            );
        }
    }

    /// <summary>A PPM header as ffmpeg writes it: three lines, with the size on the second.</summary>
    private static (int, int)? ReadHeader(Stream stream, CancellationToken stop)
    {
        List<byte> header = [];
        for (var next = new byte[1]; header.Count(b => b == '\n') < 3; header.Add(next[0]))
        {
            if (header.Count > 64 || (header.Count == 0 ? Pipes.Read(stream, next, stop) : stream.Read(next)) == 0)
            {
                return null;
            }
        }

        int[] size =
        [
            .. Encoding
                .ASCII.GetString([.. header])
                .Split('\n')[1]
                .Split(' ')
                .Select(side => int.Parse(side, CultureInfo.InvariantCulture)),
        ];
        return Picture.SizeProblem(size[0], size[1]) is { } problem
            ? throw new InvalidDataException(problem)
            : (size[0], size[1]);
    }

    private static Picture? ReadFrame(Stream stream, (int Width, int Height) size, CancellationToken stop)
    {
        byte[] rgb = GC.AllocateUninitializedArray<byte>(3 * size.Width * size.Height);
        int filled = Pipes.Fill(stream, rgb, stop);
        return filled == 0 ? null
            : filled == rgb.Length ? new Picture(size.Width, size.Height, rgb)
            : throw new InvalidDataException($"the video ends early, inside a frame of {size.Width}x{size.Height}");
    }
}
