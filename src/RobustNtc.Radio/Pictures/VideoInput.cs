using System.IO.Pipelines;
using CliWrap;
using RobustNtc.Codec;
using RobustNtc.Radio.Files;
using static System.FormattableString;

namespace RobustNtc.Radio.Pictures;

/// <summary>The frames of a video file, a camera or a network stream, through ffmpeg: each once, upright, with square pixels.</summary>
/// <remarks>
/// The filters that a video needs depend on its first frame. So it is decoded as far as that frame, and if that calls for other filters,
/// it is decoded again from the start.
/// </remarks>
/// <param name="size">What the frames are fitted into, and the size of raw ones; null for the size of the first.</param>
/// <param name="depth">For frames of more than 8 bits. Its warnings also take what else the user should know of the input.</param>
internal sealed class VideoInput((int Width, int Height)? size, DepthReduction depth, CancellationToken stop)
{
    private const string NotMedia = $"not a picture ({PictureFile.KnownFormats}) or a video in a known format";

    // A live source that gives no frame for so long has ended.
    private static readonly TimeSpan LongestSilence = TimeSpan.FromSeconds(30);

    // The same after its first frame, for one that will be opened again or whose sender never says that it has ended.
    private static readonly TimeSpan ShortSilence = TimeSpan.FromSeconds(5);

    /// <summary>Demuxers of streams that may be joined at any byte, so that errors before the first frame are no damage.</summary>
    private static readonly string[] Joinable = ["h264", "hevc", "m4v", "mjpeg", "jpeg_pipe", "mpeg", "mpegts", "mpegvideo"];

    /// <summary>Demuxers that would draw any file as text on a screen.</summary>
    private static readonly string[] TextArt = ["tty", "bin", "adf", "idf"];

    private static readonly string[] StandardInput = ["-protocol_whitelist", "pipe", "-i", "pipe:0"];

    private bool _rangeChecked;

    // An ffmpeg that has been shown to work is not tried again at each of a camera's failures.
    private bool _hasCheckedFfmpeg;

    /// <summary>Whether the caller opens a live input again. Its end is then an <see cref="InvalidDataException"/>, and no warning.</summary>
    public bool Reconnects { get; init; }

    /// <summary>As the input states it, once a frame has come.</summary>
    public double? FramesPerSecond { get; private set; }

    /// <exception cref="InvalidDataException">It cannot be read, or is damaged after the frames that were given.</exception>
    /// <exception cref="FfmpegMissingException">ffmpeg is not installed.</exception>
    /// <exception cref="FfmpegFailedException">ffmpeg is broken.</exception>
    public IEnumerable<Picture> Read(LiveInput input) =>
        input.Place is { } place ? Listen(place) : Decode(input.Arguments, input.StandardInput, input.Origin);

    /// <inheritdoc cref="Read(LiveInput)"/>
    /// <param name="format">What its first bytes say.</param>
    public IEnumerable<Picture> Read(string path, MediaFormat format)
    {
        if (format != MediaFormat.Video && Path.GetExtension(path).ToLowerInvariant() is (".yuv" or ".rgb") and var extension)
        {
            return ReadRaw(path, isYuv: extension == ".yuv");
        }

        if (format == MediaFormat.Text)
        {
            throw new InvalidDataException(NotMedia);
        }

        // ffmpeg would believe a picture's extension over the contents, so it is not shown the name.
        return format != MediaFormat.Video && MediaNames.IsPicture(path)
            ? Decode(StandardInput, PipeSource.FromFile(path), VideoOrigin.File)
            : DecodePath(path, demuxer: [], limit: []);
    }

    /// <summary>Frames with no header: 8-bit planar YUV 4:2:0, whose two colour planes have half the size each way, or RGB.</summary>
    private IEnumerable<Picture> ReadRaw(string path, bool isYuv)
    {
        var (width, height) = size ?? throw new InvalidDataException("raw frames do not say their size: give --size");
        long frameBytes = isYuv ? (width * height) + (2 * ((width + 1) / 2) * ((height + 1) / 2)) : 3 * width * height;
        string layout = isYuv ? "yuv420p" : "rgb24";
        long length = SpecialFile.IsDeviceOrPipe(path) ? 0 : FileErrors.Read(path, stream => stream.Length);
        string[] wholeFrames = length > 0 ? ["-frames:v", Invariant($"{length / frameBytes}")] : [];
        string[] demuxer = ["-f", "rawvideo", "-pixel_format", layout, "-video_size", Invariant($"{width}x{height}")];
        bool endsInsideFrame = length % frameBytes != 0;
        if (length == 0 || length >= frameBytes)
        {
            // ffmpeg reads ahead, and would complain of the part frame before the last whole one is taken.
            IEnumerable<Picture> frames = DecodePath(path, demuxer, wholeFrames);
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

    /// <param name="demuxer">Arguments that stand before the input.</param>
    /// <param name="limit">Arguments that stand after it, if it is a file.</param>
    private IEnumerable<Picture> DecodePath(string path, string[] demuxer, string[] limit)
    {
        // The file: prefix and the list of protocols keep a name, or a playlist inside the file, from being taken for an address.
        string[] file = ["-protocol_whitelist", "file", "-i", $"file:{Path.GetFullPath(path)}"];
        return SpecialFile.IsDeviceOrPipe(path)
            ? DecodePipe(file, demuxer)
            : Decode([.. demuxer, .. file, .. limit], PipeSource.Null, VideoOrigin.File);
    }

    private IEnumerable<Picture> DecodePipe(IEnumerable<string> input, string[] demuxer)
    {
        using FfmpegProcess copy = StreamRelay.Copy(input, stop);
        foreach (Picture picture in DecodeRelayed(copy.Output, demuxer, VideoOrigin.Pipe, Problem))
        {
            yield return picture;
        }

        string? Problem() =>
            !copy.Exited.IsCompleted ? null
            : copy.Crashed() ? throw new FfmpegFailedException(copy)
            : Quote(copy.Log.EarlyError ?? copy.Log.LateError);
    }

    private IEnumerable<Picture> Listen(UdpPlace place)
    {
        using var port = new UdpVideo(place, Reconnects ? LongestSilence : null, depth.Warn);
        foreach (Picture picture in DecodeRelayed(port.Output, LiveInput.LowDelay, VideoOrigin.Udp, () => port.Problem))
        {
            yield return picture;
        }
    }

    private IEnumerable<Picture> DecodeRelayed(PipeReader bytes, string[] demuxer, VideoOrigin origin, Func<string?> problem)
    {
        var relay = new StreamRelay(bytes);
        foreach (Picture picture in Decode([.. demuxer, .. StandardInput], relay.Source, origin, problem))
        {
            relay.StopKeeping();
            yield return picture;
        }
    }

    /// <param name="relayProblem">Says why the standard input has ended, if whatever feeds it knows.</param>
    private IEnumerable<Picture> Decode(
        IEnumerable<string> input,
        PipeSource standardInput,
        VideoOrigin origin,
        Func<string?>? relayProblem = null
    )
    {
        bool isLive = origin is not (VideoOrigin.File or VideoOrigin.Pipe);
        using FfmpegDecoder ffmpeg = Open(input, standardInput, origin, isLive);
        bool anyFrame = false;
        TimeSpan patience = isLive ? LongestSilence : Timeout.InfiniteTimeSpan;
        while (Next(ffmpeg, patience) is { } picture)
        {
            if (TextArt.Contains(ffmpeg.Log.Container))
            {
                throw new InvalidDataException(NotMedia);
            }

            anyFrame = true;
            patience = Reconnects || origin == VideoOrigin.Sdp ? ShortSilence : patience;
            FramesPerSecond = ffmpeg.Log.FramesPerSecond;
            yield return size is var (width, height) ? PictureScale.PadTo(picture, width, height) : picture;
        }

        // Ctrl-C reaches ffmpeg too, perhaps a moment sooner, and then its complaint is no fault of the video.
        bool clean = ffmpeg.Succeeded() && (ffmpeg.Log.EarlyError ?? ffmpeg.Log.LateError) is null;
        stop.WaitHandle.WaitOne(clean ? 0 : 100);
        stop.ThrowIfCancellationRequested();
        if (!Reconnects || !(anyFrame || _hasCheckedFfmpeg))
        {
            ffmpeg.ThrowIfBroken();
        }

        _hasCheckedFfmpeg = true;

        // A decoder that is fed by a relay sees only that its input has ended, while the relay knows why.
        string? relayError = relayProblem?.Invoke();
        if (!anyFrame)
        {
            throw new InvalidDataException(
                isLive || relayError is not null ? WhyNoneCame(ffmpeg, relayError) : WhyNoFrame(ffmpeg.Log)
            );
        }

        if (isLive)
        {
            JudgeLiveEnd(ffmpeg, relayError);
        }
        else if (!clean)
        {
            JudgeErrors(ffmpeg);
        }
    }

    /// <summary>Starts a decoder whose filters suit the first frame.</summary>
    private FfmpegDecoder Open(IEnumerable<string> input, PipeSource standardInput, VideoOrigin origin, bool isLive)
    {
        FfmpegDecoder Start(VideoFilters filters) =>
            new(["-reinit_filter", "0", .. input], filters.Arguments, standardInput, stop);

        var plain = new VideoFilters(size) { KeepsFirstShape = depth.Stretch };
        FfmpegDecoder first = Start(plain);
        first.Process.KillAfter(isLive ? LongestSilence : Timeout.InfiniteTimeSpan);
        Task.WaitAny([first.Log.Described, first.Process.Exited], CancellationToken.None);
        VideoFilters suited = first.Log.FirstFrame is { } frame ? plain.For(frame, first.Log.Colours, origin) : plain;
        if (suited == plain)
        {
            return first;
        }

        first.Dispose();
        return Start(suited);
    }

    private Picture? Next(FfmpegDecoder ffmpeg, TimeSpan patience)
    {
        ffmpeg.Process.KillAfter(patience);
        return ffmpeg.Read(Reduce);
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

    private void JudgeLiveEnd(FfmpegDecoder ffmpeg, string? relayError)
    {
        string ending = $"it has ended{Because(relayError ?? Quote(ffmpeg.Log.LateError))}";
        if (Reconnects)
        {
            throw new InvalidDataException(ending);
        }

        if (!ffmpeg.Succeeded() && !ffmpeg.Process.WasKilled)
        {
            throw new FfmpegFailedException(ffmpeg.Process);
        }

        depth.Warn(ending);
    }

    private static string WhyNoneCame(FfmpegDecoder ffmpeg, string? relayError) =>
        ffmpeg.Process.WasKilled
            ? $"no picture came in {LongestSilence.TotalSeconds} s{Because(relayError)}"
            : $"no picture came{Because(relayError ?? Quote(ffmpeg.Log.EarlyError))}";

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

    private static string Says(string? error) => Because(Quote(error));

    private static string? Quote(string? error) => error is null ? null : $"ffmpeg says: {error}";

    private static string Because(string? cause) => cause is null ? "" : $"; {cause}";
}
