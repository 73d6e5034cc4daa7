using System.ComponentModel;
using System.IO.Pipelines;
using System.Text;
using CliWrap;
using RobustNtc.Codec;
using RobustNtc.Radio.Files;

namespace RobustNtc.Radio.Pictures;

/// <summary>Writes frames to a video file through ffmpeg, which scales them all to the size of the first.</summary>
/// <remarks>The file takes its name only when it is complete, and with no frame there is none.</remarks>
internal sealed class VideoOutput : IFrameWriter
{
    // Ctrl-C and a hang-up go to every process of the terminal's group. This program starts one outside it.
    private const string OwnGroup = "/usr/bin/setsid";

    // CRF 12 is far finer than what the link delivers, so that the video shows the link's losses and not its own.
    private const string H264 = "-c:v libx264 -preset veryfast -crf 12";

    /// <summary>ffmpeg's muxer and encoder for each extension.</summary>
    private static readonly Dictionary<string, string> Formats = new(StringComparer.OrdinalIgnoreCase)
    {
        [".mp4"] = $"-f mp4 {H264}",
        [".m4v"] = $"-f mp4 {H264}",
        [".mov"] = $"-f mov {H264}",
        [".mkv"] = $"-f matroska {H264}",
        [".avi"] = $"-f avi {H264}",
        [".ts"] = $"-f mpegts {H264}",
        [".h264"] = $"-f h264 {H264}",
        [".webm"] = "-f webm -c:v libvpx-vp9 -deadline realtime -cpu-used 8 -crf 12 -b:v 0",
        [".y4m"] = "-f yuv4mpegpipe",
    };

    private readonly string _path;
    private readonly string _temporary;
    private readonly Func<double> _framesPerSecond;
    private readonly Pipe _pipe = new(
        new PipeOptions(pauseWriterThreshold: 8 << 20, resumeWriterThreshold: 4 << 20, useSynchronizationContext: false)
    );
    private readonly StringBuilder _errors = new();
    private Task<bool>? _encoding;

    /// <param name="path">One for which <see cref="CanWrite"/> holds.</param>
    /// <param name="framesPerSecond">Is asked at the first frame.</param>
    /// <exception cref="IOException">ffmpeg is missing, which is better known before anything is received.</exception>
    public VideoOutput(string path, Func<double> framesPerSecond)
    {
        _path = path;
        _temporary = AtomicFile.TemporaryBeside(path);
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

    public static bool CanWrite(string path) => Formats.ContainsKey(Path.GetExtension(path));

    public void Write(Picture frame)
    {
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

        AtomicFile.Publish(_temporary, _path);
    }

    public void Dispose()
    {
        _pipe.Writer.Complete();
        _encoding?.Wait();
        if (File.Exists(_temporary))
        {
            File.Delete(_temporary);
        }
    }

    private IOException Failure() => new($"cannot write {_path}: ffmpeg says: {_errors.ToString().Split('\n')[0]}");

    /// <summary>Returns whether ffmpeg finished the file.</summary>
    private async Task<bool> Encode(Picture first)
    {
        // Every player takes 4:2:0, but it needs even sides. ffmpeg converts from RGB by BT.601, and the tag tells players so.
        string layout = first.Width % 2 == 0 && first.Height % 2 == 0 ? "yuv420p" : "yuv444p";
        string options = FormattableString.Invariant(
            $"-v error -y -f image2pipe -c:v ppm -framerate {_framesPerSecond()} -i pipe:0 -pix_fmt {layout} -colorspace smpte170m -fflags +bitexact"
        );
        string[] arguments = [.. options.Split(' '), .. Formats[Path.GetExtension(_path)].Split(' '), $"file:{_temporary}"];
        Command ffmpeg = File.Exists(OwnGroup)
            ? Cli.Wrap(OwnGroup).WithArguments(["ffmpeg", .. arguments])
            : Cli.Wrap("ffmpeg").WithArguments(arguments);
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
