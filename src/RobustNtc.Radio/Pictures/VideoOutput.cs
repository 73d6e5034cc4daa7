using System.ComponentModel;
using System.IO.Pipelines;
using System.Text;
using CliWrap;
using RobustNtc.Codec;
using RobustNtc.Radio.Files;

namespace RobustNtc.Radio.Pictures;

/// <summary>Writes frames to a video file through ffmpeg. A frame of another size than the first is letterboxed into that size.</summary>
/// <remarks>
/// The video is a <see cref="PartialFile"/> until it is complete, and with no frame there is none. It is written so that it plays
/// wherever it is cut off: the encoder holds no frame back, and MP4 and Matroska files grow by a fifth of a second at a time.
/// </remarks>
internal sealed class VideoOutput : IFrameWriter
{
    // Ctrl-C and a hang-up go to every process of the terminal's group. This program starts one outside it.
    private const string OwnGroup = "/usr/bin/setsid";

    // CRF 12 is far finer than what the link delivers, so that the video shows the link's losses and not its own.
    private const string H264 = "-c:v libx264 -preset veryfast -tune zerolatency -crf 12";

    // A plain MP4 file has its index at the end, and cannot be opened without it.
    private const string Fragments = "-movflags +empty_moov+default_base_moof -frag_duration 200000";
    private const string Clusters = "-cluster_time_limit 200";

    /// <summary>ffmpeg's muxer and encoder for each extension.</summary>
    private static readonly Dictionary<string, string> Formats = new(StringComparer.OrdinalIgnoreCase)
    {
        [".mp4"] = $"-f mp4 {Fragments} {H264}",
        [".m4v"] = $"-f mp4 {Fragments} {H264}",
        [".mov"] = $"-f mov {Fragments} {H264}",
        [".mkv"] = $"-f matroska {Clusters} {H264}",
        [".avi"] = $"-f avi {H264}",
        [".ts"] = $"-f mpegts {H264}",
        [".h264"] = $"-f h264 {H264}",
        [".webm"] = $"-f webm {Clusters} -c:v libvpx-vp9 -lag-in-frames 0 -deadline realtime -cpu-used 8 -crf 12 -b:v 0",
        [".y4m"] = "-f yuv4mpegpipe",
    };

    private readonly OutputPath _path;
    private readonly Func<double> _framesPerSecond;
    private readonly Pipe _pipe = new(
        new PipeOptions(pauseWriterThreshold: 8 << 20, resumeWriterThreshold: 4 << 20, useSynchronizationContext: false)
    );
    private readonly StringBuilder _errors = new();
    private Task<bool>? _encoding;

    /// <param name="path">One for which <see cref="CanWrite"/> holds.</param>
    /// <param name="framesPerSecond">Is asked at the first frame.</param>
    /// <exception cref="IOException">ffmpeg is missing, which is better known before anything is received.</exception>
    public VideoOutput(OutputPath path, Func<double> framesPerSecond)
    {
        _path = path;
        _framesPerSecond = framesPerSecond;
        try
        {
            Cli.Wrap("ffmpeg")
                .WithArguments("-version")
                .WithValidation(CommandResultValidation.None)
                .ExecuteAsync()
                .GetAwaiter()
                .GetResult();
        }
        catch (Win32Exception e)
        {
            throw new FfmpegMissingException($"writing {path}", e);
        }
    }

    public static IEnumerable<string> Extensions => Formats.Keys;

    /// <summary>The first words of a command for an ffmpeg that finishes its output after Ctrl-C.</summary>
    public static string[] FfmpegOutsideGroup => File.Exists(OwnGroup) ? [OwnGroup, "ffmpeg"] : ["ffmpeg"];

    /// <summary>Where the frames are until the video is complete. Null before the first frame.</summary>
    public string? PartialPath { get; private set; }

    /// <summary>Set this if frames were left out at the end, so that the video keeps its partial name.</summary>
    public bool IsCutShort { get; set; }

    public static bool CanWrite(string path) => Formats.ContainsKey(Path.GetExtension(path));

    /// <summary>ffmpeg's filters that convert frames of a size from sRGB, and tag them.</summary>
    public static string ToYCbCr(int width, int height)
    {
        // Y4M has no tag for the matrix, and some players ignore the tag. They then take BT.709 for HD and BT.601 for less.
        string matrix = width >= 1280 || height > 576 ? "bt709" : "smpte170m";

        // Every player takes 4:2:0, but it needs even sides.
        string layout = width % 2 == 0 && height % 2 == 0 ? "yuv420p" : "yuv444p";
        return string.Join(
            ',',
            "setsar=1",
            $"scale=out_color_matrix={matrix}:out_range=tv:flags=bicubic+accurate_rnd",
            $"format={layout}",
            $"setparams=colorspace={matrix}:range=tv:color_primaries=bt709:color_trc=iec61966-2-1"
        );
    }

    public void Write(Picture frame)
    {
        PartialPath ??= PartialFile.Create(_path)[0].Path;
        _encoding ??= Encode(frame);
        if (_encoding.IsCompleted)
        {
            throw Failure();
        }

        Netpbm.WritePpm(_pipe.Writer.AsStream(leaveOpen: true), frame);
    }

    public void Complete()
    {
        _pipe.Writer.Complete();
        if (_encoding is null)
        {
            return;
        }

        if (!_encoding.GetAwaiter().GetResult())
        {
            throw Failure();
        }

        if (!IsCutShort)
        {
            AtomicFile.Publish(PartialPath!, _path);
        }
    }

    public void Dispose()
    {
        _pipe.Writer.Complete();
        _encoding?.Wait();
        if (PartialPath is not null && !HasBytes(PartialPath))
        {
            File.Delete(PartialPath);
        }
    }

    private static bool HasBytes(string path) => new FileInfo(path) is { Exists: true, Length: > 0 };

    /// <summary>Fits each frame into the size, between black bars, and converts it to YCbCr.</summary>
    private static string Filters(int width, int height)
    {
        string factor = $"min({width}/iw,{height}/ih)";
        return string.Join(
            ',',
            $"scale='max(1,round(iw*{factor}))':'max(1,round(ih*{factor}))'",
            "format=rgb24",
            $"pad={width}:{height}:(ow-iw)/2:(oh-ih)/2",
            ToYCbCr(width, height)
        );
    }

    private IOException Failure()
    {
        string cause = $"ffmpeg says: {_errors.ToString().Split('\n')[0]}";
        return HasBytes(PartialPath!)
            ? FileErrors.CutShort(_path.Path, cause, PartialPath!)
            : new($"cannot write {_path}: {cause}");
    }

    /// <summary>Returns whether ffmpeg finished the file.</summary>
    private async Task<bool> Encode(Picture first)
    {
        // Without -xerror, ffmpeg 5.1 exits with 0 when the end of the file does not fit on the disk. The small probe makes it
        // start at the first frame.
        string options = FormattableString.Invariant(
            $"-v error -xerror -y -probesize 32 -f image2pipe -c:v ppm -framerate {_framesPerSecond()} -i pipe:0 -vf {Filters(first.Width, first.Height)} -fflags +bitexact -flush_packets 1"
        );
        string[] arguments = [.. options.Split(' '), .. Formats[Path.GetExtension(_path.Path)].Split(' '), $"file:{PartialPath}"];
        string[] words = [.. FfmpegOutsideGroup, .. arguments];
        Command ffmpeg = Cli.Wrap(words[0]).WithArguments(words[1..]);
        try
        {
            CommandResult result = await ffmpeg
                .WithStandardInputPipe(PipeSource.FromStream(_pipe.Reader.AsStream(leaveOpen: true)))
                .WithStandardErrorPipe(PipeTarget.ToStringBuilder(_errors))
                .WithValidation(CommandResultValidation.None)
                .ExecuteAsync()
                .ConfigureAwait(false);
            return result.IsSuccess;
        }
        finally
        {
            // A writer that waits for room is released.
            await _pipe.Reader.CompleteAsync().ConfigureAwait(false);
        }
    }
}
