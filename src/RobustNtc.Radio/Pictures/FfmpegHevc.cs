using System.ComponentModel;
using System.Text;
using CliWrap;
using RobustNtc.Codec;
using RobustNtc.Link.Schemes;
using static System.FormattableString;

namespace RobustNtc.Radio.Pictures;

/// <summary>HEVC intra at 4:4:4 in BPG's full-range YCbCr, through ffmpeg and x265, tuned for PSNR.</summary>
internal sealed class FfmpegHevc : IHevcCodec
{
    // x265 takes nothing smaller.
    private const int ShortestSide = 16;

    private static ReadOnlySpan<byte> StartCode => [0, 0, 1];

    public static FfmpegHevc Instance { get; } = new();

    public HevcPicture Encode(Picture picture, double crf)
    {
        // A trace of adaptive quantisation lets the rate move smoothly between whole quantiser steps.
        string settings = Invariant(
            $"crf={crf:F4}:qcomp=1:aq-mode=1:aq-strength=0.12:qg-size=64:keyint=1:info=0:vui-timing-info=0:pools=none:frame-threads=1:log-level=error"
        );
        var (width, height) = Padded(picture.Width, picture.Height / picture.Stacked);
        byte[] stream = Run(
            [
                "-f",
                "rawvideo",
                "-pix_fmt",
                "yuv444p",
                "-s",
                Invariant($"{width}x{height}"),
                "-i",
                "-",
                "-c:v",
                "libx265",
                "-preset",
                "veryslow",
                "-tune",
                "psnr",
                "-x265-params",
                settings,
                "-f",
                "hevc",
                "-",
            ],
            [.. Enumerable.Range(0, picture.Stacked).SelectMany(frame => ToPlanes(picture, frame, width, height))]
        );
        List<byte[]> sets = [],
            slices = [];
        foreach (Range unit in stream.AsSpan().Split(StartCode))
        {
            if (stream.AsSpan(unit).TrimEnd((byte)0) is [var first, ..] bytes && (first >> 1 < 32 || slices.Count == 0))
            {
                (first >> 1 >= 32 ? sets : slices).Add([.. StartCode, .. bytes]);
            }
        }

        return new HevcPicture(Join(sets), Join(slices));

        static byte[] Join(List<byte[]> units) => [.. units.SelectMany(unit => unit).Skip(StartCode.Length)];
    }

    public Picture Decode(HevcPicture coded, int width, int height, int frames)
    {
        int rows = height / frames;
        var (across, down) = Padded(width, rows);
        int area = across * down;
        byte[] planes = Run(
            [
                "-max_pixels",
                Invariant($"{(across + 64L) * (down + 64)}"),
                "-f",
                "hevc",
                "-i",
                "-",
                "-frames:v",
                Invariant($"{frames}"),
                "-f",
                "rawvideo",
                "-",
            ],
            [0, .. StartCode, .. coded.ParameterSets, .. StartCode, .. coded.Slices]
        );
        if (planes.Length != 3L * area * frames)
        {
            throw new IOException("the HEVC stream is not a picture of the header's size");
        }

        var rgb = new byte[3 * width * height];
        for (int i = 0; i < width * height; i++)
        {
            int at = (i / width / rows * 3 * area) + (i / width % rows * across) + (i % width);
            double y = planes[at],
                cb = planes[area + at] - 128,
                cr = planes[(2 * area) + at] - 128;
            (rgb[3 * i], rgb[(3 * i) + 1], rgb[(3 * i) + 2]) = (
                Level(y + (1.402 * cr)),
                Level(y - (0.344136 * cb) - (0.714136 * cr)),
                Level(y + (1.772 * cb))
            );
        }

        return new Picture(width, height, rgb);
    }

    private static (int Width, int Height) Padded(int width, int height) =>
        (Math.Max(width, ShortestSide), Math.Max(height, ShortestSide));

    private static byte Level(double value) => (byte)Math.Clamp(value + 0.5, 0, 255);

    private static byte[] ToPlanes(Picture picture, int frame, int width, int height)
    {
        int area = width * height,
            rows = picture.Height / picture.Stacked;
        var planes = new byte[3 * area];
        for (int i = 0; i < area; i++)
        {
            ReadOnlySpan<byte> rgb = picture.Rgb[
                (
                    3
                    * (
                        (((frame * rows) + Math.Min(i / width, rows - 1)) * picture.Width)
                        + Math.Min(i % width, picture.Width - 1)
                    )
                )..
            ];
            double y = (0.299 * rgb[0]) + (0.587 * rgb[1]) + (0.114 * rgb[2]);
            (planes[i], planes[area + i], planes[(2 * area) + i]) = (
                Level(y),
                Level(128 + ((rgb[2] - y) / 1.772)),
                Level(128 + ((rgb[0] - y) / 1.402))
            );
        }

        return planes;
    }

    private static byte[] Run(string[] arguments, byte[] input)
    {
        using var output = new MemoryStream();
        var errors = new StringBuilder();
        try
        {
            CommandResult result = Cli.Wrap("ffmpeg")
                .WithArguments(["-v", "error", .. arguments])
                .WithStandardInputPipe(PipeSource.FromBytes(input))
                .WithStandardOutputPipe(PipeTarget.ToStream(output))
                .WithStandardErrorPipe(PipeTarget.ToStringBuilder(errors))
                .WithValidation(CommandResultValidation.None)
                .ExecuteAsync()
                .GetAwaiter()
                .GetResult();
            return result.IsSuccess
                ? output.ToArray()
                : throw new IOException($"bpg-ldpc needs ffmpeg with x265, which says: {errors.ToString().Split('\n')[0]}");
        }
        catch (Win32Exception e)
        {
            throw new IOException("bpg-ldpc needs ffmpeg with x265, which was not found: install ffmpeg", e);
        }
    }
}
