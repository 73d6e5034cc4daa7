using System.ComponentModel;
using System.Text;
using CliWrap;
using RobustNtc.Codec;
using RobustNtc.Link.Schemes;
using static System.FormattableString;

namespace RobustNtc.Radio.Hevc;

/// <summary>HEVC intra at 4:4:4, as BPG uses it, through ffmpeg and x265, tuned for PSNR.</summary>
/// <remarks>
/// What the decoder is given comes from anyone on the air. So its ffmpeg may use only the HEVC decoder and its own pipes, and is
/// held to limits of time, memory and output.
/// </remarks>
internal sealed class FfmpegHevc : IHevcCodec
{
    // NAL unit types below this are slices, and from it on parameter sets and such (H.265, table 7-1).
    private const int FirstNonSliceType = 32;

    // ffmpeg counts a picture's pixels with its sides rounded up to whole coding tree blocks.
    private const int LargestBlock = 64;

    // Several times what decoding takes: a small picture fits in 128 MB, and one of 24 megapixels in 600 MB and a second.
    private const long BaseMemoryBytes = 512L << 20;
    private const int MemoryBytesPerPixel = 64;
    private const double SecondsPerPixel = 1e-6;

    // A flat grey picture as x265 codes it: the VPS, SPS, PPS and one slice, each with its start code.
    private const int GoodStreamSide = 16;
    private static readonly byte[] GoodStream = Convert.FromHexString(
        "0000000140010C01FFFF0408000003009E2800000300001EBA0240"
            + "000000014201010408000003009E2800000300001E901108B2DD55E5780B4004"
            + "000000014401C17318300890"
            + "0000012801AF78F85DF7E170"
    );

    public static FfmpegHevc Instance { get; } = new();

    /// <summary>The program to run.</summary>
    public string Program { get; init; } = "ffmpeg";

    /// <summary>How long the smallest picture may take to decode.</summary>
    public TimeSpan BaseTimeLimit { get; init; } = TimeSpan.FromSeconds(10);

    /// <summary>What stands before each NAL unit in a byte stream (H.265, annex B).</summary>
    private static ReadOnlySpan<byte> StartCode => [0, 0, 1];

    public HevcPicture Encode(Picture picture, double crf)
    {
        // A trace of adaptive quantisation lets the rate move smoothly between whole quantiser steps.
        string settings = Invariant(
            $"crf={crf:F4}:qcomp=1:aq-mode=1:aq-strength=0.12:qg-size=64:keyint=1:info=0:vui-timing-info=0:pools=none:frame-threads=1:log-level=error"
        );
        var layout = new YCbCrPlanes(picture.Width, picture.Height / picture.Stacked, picture.Stacked);
        string arguments = Invariant(
            $"-f rawvideo -pix_fmt yuv444p -s {layout.PaddedWidth}x{layout.PaddedHeight} -i - -c:v libx265 -preset veryslow -tune psnr -x265-params {settings} -f hevc -"
        );
        using var stream = new MemoryStream();
        Run(arguments, layout.FromRgb(picture), stream, limits: null);
        return SplitUnits(stream.ToArray());
    }

    public Picture Decode(HevcPicture coded, int width, int height, int frames)
    {
        const string WrongSize = "the HEVC stream is not a picture of the header's size";
        var layout = new YCbCrPlanes(width, height / frames, frames);
        string arguments = PictureArguments(layout);
        var limits = new ProcessLimits(
            BaseTimeLimit + TimeSpan.FromSeconds(SecondsPerPixel * width * height),
            MemoryLimit(layout.PaddedWidth, layout.PaddedHeight)
        );

        // A stream over an array cannot grow, which limits the output.
        var planes = new byte[layout.Bytes];
        using var output = new MemoryStream(planes);
        try
        {
            Run(arguments, [0, .. StartCode, .. coded.ParameterSets, .. StartCode, .. coded.Slices], output, limits);
        }
        catch (NotSupportedException e)
        {
            throw new IOException(WrongSize, e);
        }

        return output.Position == planes.Length ? layout.ToRgb(planes) : throw new IOException(WrongSize);
    }

    public void CheckDecoder()
    {
        var layout = new YCbCrPlanes(GoodStreamSide, GoodStreamSide, Frames: 1);
        CheckDecoder(PictureArguments(layout), layout.Bytes, MemoryLimit(GoodStreamSide, GoodStreamSide));
    }

    /// <summary>Runs a command that has just failed again, on a stream that is known to be good.</summary>
    /// <param name="frameBytes">What the command writes for one frame.</param>
    /// <exception cref="IOException">It fails on that stream too, so the fault lies with ffmpeg.</exception>
    public void CheckDecoder(string arguments, int frameBytes, long memoryBytes)
    {
        using var output = new MemoryStream(new byte[frameBytes]);
        string wrongSize = Invariant($"ffmpeg does not decode a sound HEVC stream into a frame of {frameBytes} bytes");
        try
        {
            Run(arguments, GoodStream, output, new ProcessLimits(BaseTimeLimit, memoryBytes));
        }
        catch (NotSupportedException e)
        {
            throw new IOException(wrongSize, e);
        }

        if (output.Position != frameBytes)
        {
            throw new IOException(wrongSize);
        }
    }

    public IHevcVideoEncoder OpenEncoder(int width, int height, int refreshFrames) =>
        new X265Encoder(new Yuv420(width, height), refreshFrames);

    public IHevcVideoDecoder OpenDecoder(int width, int height) => new HevcVideoProcess(this, new Yuv420(width, height));

    /// <summary>ffmpeg's arguments up to its output, to decode frames of at most a size from its standard input and do nothing else.</summary>
    public static string DecoderArguments(int width, int height) =>
        Invariant(
            $"-nostdin -filter_threads 1 -protocol_whitelist pipe -format_whitelist hevc -codec_whitelist hevc -threads 1 -max_pixels {MaxPixels(width, height)} -f hevc -c:v hevc -i pipe:0 -threads 1 -f rawvideo"
        );

    public static long MemoryLimit(int width, int height) => BaseMemoryBytes + (MemoryBytesPerPixel * MaxPixels(width, height));

    private static string PictureArguments(YCbCrPlanes layout) =>
        Invariant($"{DecoderArguments(layout.PaddedWidth, layout.PaddedHeight)} -frames:v {layout.Frames} pipe:1");

    private static long MaxPixels(int width, int height) => (width + (long)LargestBlock) * (height + LargestBlock);

    /// <summary>Parts a byte stream into the first frame's parameter sets, which every frame repeats, and all the slices.</summary>
    private static HevcPicture SplitUnits(ReadOnlySpan<byte> stream)
    {
        List<byte> sets = [];
        List<byte> slices = [];
        foreach (Range range in stream.Split(StartCode))
        {
            // A start code may have more zeros before it.
            ReadOnlySpan<byte> unit = stream[range].TrimEnd((byte)0);
            if (unit.IsEmpty)
            {
                continue;
            }

            bool isSlice = unit[0] >> 1 < FirstNonSliceType;
            if (isSlice || slices.Count == 0)
            {
                List<byte> units = isSlice ? slices : sets;
                units.AddRange(units.Count == 0 ? [] : StartCode);
                units.AddRange(unit);
            }
        }

        return new HevcPicture([.. sets], [.. slices]);
    }

    /// <exception cref="IOException">ffmpeg is missing, failed, or ran past a limit.</exception>
    private void Run(string arguments, byte[] input, Stream output, ProcessLimits? limits)
    {
        // The input is held back until the limits are set.
        var limited = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        var source = PipeSource.Create(
            async (pipe, cancel) =>
            {
                await limited.Task.WaitAsync(cancel).ConfigureAwait(false);
                await pipe.WriteAsync(input, cancel).ConfigureAwait(false);
            }
        );
        string? firstError = null;
        using var timeout = new CancellationTokenSource(limits?.Time ?? Timeout.InfiniteTimeSpan);
        try
        {
            // Some builds link OpenBLAS, which would take 100 MB or more for each core, and so pass the limit on a large host.
            CommandTask<CommandResult> running = Cli.Wrap(Program)
                .WithArguments(["-v", "error", .. arguments.Split(' ')])
                .WithEnvironmentVariables(variables => variables.Set("OPENBLAS_NUM_THREADS", "1"))
                .WithStandardInputPipe(source)
                .WithStandardOutputPipe(PipeTarget.ToStream(output))
                .WithStandardErrorPipe(PipeTarget.ToDelegate(line => firstError ??= line, Encoding.UTF8))
                .WithValidation(CommandResultValidation.None)
                .ExecuteAsync(timeout.Token);
            limits?.ApplyTo(running.ProcessId);
            limited.SetResult();
            if (running.GetAwaiter().GetResult().ExitCode is not 0 and var exitCode)
            {
                throw new IOException(
                    Invariant($"ffmpeg failed on HEVC with exit code {exitCode}, and says: {firstError ?? "nothing"}")
                );
            }
        }
        catch (OperationCanceledException e)
        {
            throw new IOException(Invariant($"ffmpeg was stopped after {limits!.Time.TotalSeconds:F0} s on the HEVC stream"), e);
        }
        catch (Win32Exception e)
        {
            throw new IOException("HEVC needs ffmpeg with x265, which was not found: install ffmpeg", e);
        }
    }
}
