using CliWrap;
using RobustNtc.Codec;
using RobustNtc.Radio.Files;
using static System.FormattableString;

namespace RobustNtc.Radio.Pictures;

/// <summary>The frames of a video file, a camera or a network stream, through ffmpeg: each once, upright, with square pixels.</summary>
/// <param name="size">What the frames are scaled to, and the size of raw ones; null keeps their own.</param>
/// <param name="depth">For frames of more than 8 bits. Its warnings also take what else the user should know of the input.</param>
internal sealed class VideoInput((int Width, int Height)? size, DepthReduction depth, CancellationToken stop)
{
    private const string NotMedia = $"not a picture ({PictureFile.KnownFormats}) or a video in a known format";

    // A live source that gives no frame for so long has ended.
    private static readonly TimeSpan LongestSilence = TimeSpan.FromSeconds(30);

    /// <summary>Demuxers of streams that may be joined at any byte, so that errors before the first frame are no damage.</summary>
    private static readonly string[] Joinable = ["h264", "hevc", "m4v", "mjpeg", "jpeg_pipe", "mpeg", "mpegts", "mpegvideo"];

    /// <summary>Demuxers that would draw any file as text on a screen.</summary>
    private static readonly string[] TextArt = ["tty", "bin", "adf", "idf"];

    private bool _rangeChecked;

    /// <summary>As the input states it, once a frame has come.</summary>
    public double? FramesPerSecond { get; private set; }

    /// <exception cref="InvalidDataException">It cannot be read, or is damaged after the frames that were given.</exception>
    /// <exception cref="FfmpegMissingException">ffmpeg is not installed.</exception>
    public IEnumerable<Picture> Read(LiveInput input) => Decode(input.Arguments, PipeSource.Null, isLive: true);

    /// <inheritdoc cref="Read(LiveInput)"/>
    /// <param name="format">What its first bytes say.</param>
    public IEnumerable<Picture> Read(string path, MediaFormat format)
    {
        // The file: prefix and the list of protocols keep a name, or a playlist inside the file, from being taken for an address.
        string[] file = ["-protocol_whitelist", "file", "-i", $"file:{Path.GetFullPath(path)}"];
        if (format != MediaFormat.Video && Path.GetExtension(path).ToLowerInvariant() is (".yuv" or ".rgb") and var extension)
        {
            return ReadRaw(path, file, isYuv: extension == ".yuv");
        }

        if (format == MediaFormat.Text)
        {
            throw new InvalidDataException(NotMedia);
        }

        // ffmpeg would believe a picture's extension over the contents, so it is not shown the name.
        return format != MediaFormat.Video && MediaNames.IsPicture(path)
            ? Decode(["-protocol_whitelist", "pipe", "-i", "pipe:0"], PipeSource.FromFile(path), isLive: false)
            : Decode(file, PipeSource.Null, isLive: false);
    }

    /// <summary>Frames with no header: 8-bit planar YUV 4:2:0, whose two colour planes have half the size each way, or RGB.</summary>
    private IEnumerable<Picture> ReadRaw(string path, string[] file, bool isYuv)
    {
        var (width, height) = size ?? throw new InvalidDataException("raw frames do not say their size: give --size");
        long frameBytes = isYuv ? (width * height) + (2 * ((width + 1) / 2) * ((height + 1) / 2)) : 3 * width * height;
        string layout = isYuv ? "yuv420p" : "rgb24";
        long length = SpecialFile.IsDeviceOrPipe(path) ? 0 : FileErrors.Read(path, stream => stream.Length);
        string[] wholeFrames = length > 0 ? ["-frames:v", Invariant($"{length / frameBytes}")] : [];
        string[] input = ["-f", "rawvideo", "-pixel_format", layout, "-video_size", Invariant($"{width}x{height}"), .. file];
        bool endsInsideFrame = length % frameBytes != 0;
        if (length == 0 || length >= frameBytes)
        {
            // ffmpeg reads ahead, and would complain of the part frame before the last whole one is taken.
            IEnumerable<Picture> frames = Decode([.. input, .. wholeFrames], PipeSource.Null, isLive: false);
            foreach (Picture frame in endsInsideFrame ? frames.Take((int)(length / frameBytes)) : frames)
            {
                yield return frame;
            }
        }

        if (endsInsideFrame)
        {
            throw new InvalidDataException($"it ends inside a frame of {width}x{height} in {layout}: check --size");
        }
    }

    private IEnumerable<Picture> Decode(IEnumerable<string> input, PipeSource standardInput, bool isLive)
    {
        // With -reinit_filter 0, a change of size in mid-stream does not restart the filters, and with them the count of frames.
        using var ffmpeg = new FfmpegDecoder(["-reinit_filter", "0", .. input, "-vf", Filters(), "-r", "1"], standardInput, stop);
        bool anyFrame = false;
        while (Next(ffmpeg, isLive) is { } picture)
        {
            if (TextArt.Contains(ffmpeg.Log.Container))
            {
                throw new InvalidDataException(NotMedia);
            }

            anyFrame = true;
            FramesPerSecond = ffmpeg.Log.FramesPerSecond;
            yield return picture;
        }

        // Ctrl-C reaches ffmpeg too, perhaps a moment sooner, and then its complaint is no fault of the video.
        bool clean = ffmpeg.Succeeded() && (ffmpeg.Log.EarlyError ?? ffmpeg.Log.LateError) is null;
        stop.WaitHandle.WaitOne(clean ? 0 : 100);
        stop.ThrowIfCancellationRequested();
        if (!anyFrame)
        {
            throw new InvalidDataException(isLive ? WhyNoLiveFrame(ffmpeg) : WhyNoFrame(ffmpeg.Log));
        }

        if (isLive)
        {
            depth.Warn($"it has ended{Says(ffmpeg.Log.LateError)}");
        }
        else if (!clean)
        {
            JudgeErrors(ffmpeg);
        }
    }

    private Picture? Next(FfmpegDecoder ffmpeg, bool isLive)
    {
        ffmpeg.KillAfter(isLive ? LongestSilence : Timeout.InfiniteTimeSpan);
        return ffmpeg.Read(Reduce);
    }

    /// <summary>
    /// select starts at the first key frame, since those before it lack their references. settb and setpts put the frames one second
    /// apart, so that with -r 1 each passes once on every version of ffmpeg. sar is a pixel's width over its height.
    /// </summary>
    private string Filters()
    {
        string scale = size is var (width, height) ? Invariant($"{width}:{height}") : "round(iw*sar):ih";
        return $"select=key+selected_n,settb=1,setpts=N,scale={scale}";
    }

    /// <summary>A grey video is a sensor's, and its first frame is checked. A colour one may simply open on a dark scene.</summary>
    private Picture Reduce(Raster frame)
    {
        bool check = frame.IsGrey && !_rangeChecked;
        _rangeChecked = true;
        return check ? depth.Apply(frame) : frame.ToPicture(depth.Stretch);
    }

    private void JudgeErrors(FfmpegDecoder ffmpeg)
    {
        FfmpegLog log = ffmpeg.Log;
        if (!ffmpeg.Succeeded() || log.LateError is not null || !Joinable.Contains(log.Container))
        {
            throw new InvalidDataException($"the video ends early or is damaged{Says(log.LateError ?? log.EarlyError)}");
        }

        depth.Warn("it begins in the middle, and was sent from its first whole picture");
    }

    private static string WhyNoLiveFrame(FfmpegDecoder ffmpeg) =>
        ffmpeg.WasKilled
            ? $"no picture came in {LongestSilence.TotalSeconds} s"
            : $"no picture came{Says(ffmpeg.Log.EarlyError)}";

    private static string WhyNoFrame(FfmpegLog log) =>
        log switch
        {
            { Container: null, EarlyError: "moov atom not found" } =>
                "the video has no index, as when its recording was cut short",
            { Container: null } => $"{NotMedia}{Says(log.EarlyError)}",
            { ContainerIsGuess: true } => NotMedia,
            { Codec: null } => $"it is {log.Container} with no video in it",
            { LacksDecoder: true } => $"video with {log.Codec} inside is not supported by the installed ffmpeg",
            _ => $"the video has no whole picture{Says(log.EarlyError)}",
        };

    private static string Says(string? error) => error is null ? "" : $"; ffmpeg says: {error}";
}
