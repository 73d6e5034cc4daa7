using System.Collections.Concurrent;
using RobustNtc.Codec;
using RobustNtc.Link;
using RobustNtc.Link.Services.Pictures;
using RobustNtc.Radio.Files;
using RobustNtc.Radio.Reconnection;

namespace RobustNtc.Radio.Pictures;

/// <summary>The frames of the inputs that a user named. One that cannot be read is reported once and passed over.</summary>
internal sealed class FrameSource
{
    private const string StandardInput = "-";

    // When the inputs are cycled, so many bytes of pictures are kept decoded.
    private const long MaxKeptBytes = 256 << 20;

    private readonly Action<string> _refused;
    private readonly bool _usesTestCard;
    private readonly Dictionary<string, Picture> _kept = [];
    private readonly ConcurrentDictionary<string, bool> _warnings = new();
    private readonly Outages? _outages;
    private readonly List<string> _skipped = [];
    private long _keptBytes;

    /// <param name="inputs">Pictures, folders, videos, cameras, addresses, and - for raw frames. With none, it gives the test card.</param>
    /// <param name="outputFolder">Left out when it lies inside an input folder.</param>
    /// <param name="refused">Takes a message that names the input and the cause.</param>
    /// <param name="outages">With these, cameras and streams are waited for whenever they are away.</param>
    /// <exception cref="InvalidDataException">A stream that is to be waited for can never be served.</exception>
    public FrameSource(IReadOnlyList<string> inputs, string? outputFolder, Action<string> refused, Outages? outages = null)
    {
        _refused = refused;
        _usesTestCard = inputs.Count == 0;
        _outages = outages;
        foreach (string input in inputs)
        {
            if (_outages is not null && LiveInput.IsLive(input) && LiveInput.IsStream(input))
            {
                RequireServable(input);
            }

            List<string> found = Directory.Exists(input) ? PictureFolder.List(input, outputFolder, _skipped.Add) : [input];
            Paths.AddRange(found);
            if (found.Count == 0)
            {
                refused($"{input}: the folder has no pictures");
            }
        }
    }

    /// <summary>The inputs, with each folder's pictures in its place.</summary>
    public List<string> Paths { get; } = [];

    /// <summary>See <see cref="DepthReduction.Stretch"/>.</summary>
    public bool Stretch { get; init; }

    /// <summary>Takes, once, what the user should know of an input that is sent all the same, and of files that a folder skips.</summary>
    public Action<string>? Warned { get; init; }

    /// <summary>Whether every input would give the same frames again: none is a camera, a stream or a pipe.</summary>
    public bool IsRepeatable => Paths.All(CanReadAgain);

    /// <summary>Of the first video that has given a frame.</summary>
    public double? FramesPerSecond { get; private set; }

    /// <param name="count">Cycles the inputs until there are so many frames; null takes each once.</param>
    /// <param name="size">Of raw frames and the test card, and what a video is fitted into. Pictures keep their own.</param>
    public IEnumerable<Frame> Frames(int? count, (int Width, int Height)? size, CancellationToken stop)
    {
        if (Paths.Contains(StandardInput) && size is null)
        {
            throw new ArgumentException("raw frames on standard input need --size");
        }

        _skipped.ForEach(Warn);
        if (_usesTestCard)
        {
            Picture card = size is var (width, height) ? TestCard.Draw(width, height) : TestCard.Draw();
            return Enumerable.Repeat(new Frame(TestCard.Name, card), count ?? 1);
        }

        return Cycle(new Request(size, Cycles: count is not null, Keep: count > Paths.Count, stop)).Take(count ?? int.MaxValue);
    }

    private static bool CanReadAgain(string path) =>
        path != StandardInput && !LiveInput.IsLive(path) && !SpecialFile.IsDeviceOrPipe(path);

    private static string Describe(string path, InvalidDataException problem) =>
        LiveInput.HidePassword(
            problem.Message.StartsWith($"{path}: ", StringComparison.Ordinal) ? problem.Message : $"{path}: {problem.Message}"
        );

    private static void RequireServable(string stream)
    {
        try
        {
            LiveInput.Parse(stream);
        }
        catch (InvalidDataException e)
        {
            throw new InvalidDataException(Describe(stream, e), e);
        }
    }

    private static string Numbered(string stem, int index) => FormattableString.Invariant($"{stem}-{index:D6}");

    /// <summary>Frames of 8-bit RGB, one after another. A pipe can be made to wait, so --fps paces it like a file.</summary>
    private static IEnumerable<Frame> ReadStandardInput(int width, int height, CancellationToken stop)
    {
        Stream input = Console.OpenStandardInput();
        for (int index = 0; ; index++)
        {
            byte[] rgb = GC.AllocateUninitializedArray<byte>(3 * width * height);
            int filled = Pipes.Fill(input, rgb, stop);
            if (filled == 0)
            {
                yield break;
            }

            yield return filled == rgb.Length
                ? new Frame(Numbered("frame", index), new Picture(width, height, rgb))
                : throw new InvalidDataException($"the video ends early, inside a frame of {width}x{height}");
        }
    }

    /// <summary>An input that came whole goes to the back of the line.</summary>
    private IEnumerable<Frame> Cycle(Request request)
    {
        Queue<string> line = new(Paths);
        (string Path, IEnumerator<Frame> Frames)? ahead = null;
        try
        {
            while (line.TryDequeue(out string? path))
            {
                using IEnumerator<Frame> frames = ahead?.Path == path ? ahead.Value.Frames : Open(path, request).GetEnumerator();
                ahead = null;
                long given = 0;
                Step step;
                while ((step = Advance(frames, path)) == Step.Frame)
                {
                    yield return frames.Current;

                    // ffmpeg takes several frames' time to start, so the file after a video is opened while that one plays.
                    string next = line.TryPeek(out string? other) ? other : path;
                    if (++given == 2 && request.Cycles && CanReadAgain(path) && CanReadAgain(next))
                    {
                        ahead = (next, new ReadAhead<Frame>(Open(next, request).GetEnumerator()));
                    }
                }

                if (request.Cycles && given > 0 && step == Step.End && CanReadAgain(path))
                {
                    line.Enqueue(path);
                }
            }
        }
        finally
        {
            ahead?.Frames.Dispose();
        }
    }

    private Step Advance(IEnumerator<Frame> frames, string path)
    {
        try
        {
            return frames.MoveNext() ? Step.Frame : Step.End;
        }
        catch (InvalidDataException e)
        {
            _refused(Describe(path, e));
            return Step.Refused;
        }
        catch (FfmpegMissingException) when (File.Exists(path) && !MediaNames.IsVideo(path) && CanReadAgain(path))
        {
            // Nothing says that it is a video, so it is more likely a bad input than a reason to end the run.
            _refused($"{path}: not a picture in a known format ({PictureFile.KnownFormats}); if it is a video, install ffmpeg");
            return Step.Refused;
        }
    }

    private IEnumerable<Frame> Open(string path, Request request)
    {
        var depth = new DepthReduction(Stretch, warning => Warn($"{path}: {warning}"));
        IEnumerable<Frame> frames;
        if (path == StandardInput)
        {
            frames = ReadStandardInput(request.Size!.Value.Width, request.Size.Value.Height, request.Stop);
        }
        else if (LiveInput.IsLive(path))
        {
            var video = new VideoInput(request.Size, depth, request.Stop) { Reconnects = _outages is not null };
            IEnumerable<Picture> Read() => video.Read(LiveInput.Parse(path));
            IEnumerable<Picture> pictures = _outages is null
                ? Read()
                : LiveFrames.Reconnecting(Read, _outages.Of(LiveInput.HidePassword(path)), request.Stop);
            frames = Name(pictures, LiveInput.StemOf(path), video).Select(frame => frame with { Captured = Clock.Now });
        }
        else
        {
            frames = OpenFile(path, request, depth);
        }

        // As an iterator, this runs only inside Advance, which catches what it throws.
        foreach (Frame frame in frames)
        {
            yield return frame;
        }
    }

    private IEnumerable<Frame> OpenFile(string path, Request request, DepthReduction depth)
    {
        string stem = Path.GetFileNameWithoutExtension(path);
        if (_kept.TryGetValue(path, out Picture? kept))
        {
            return [new Frame(stem, kept)];
        }

        // A look at a pipe's first bytes would take them away.
        bool isPipe = SpecialFile.IsDeviceOrPipe(path);
        if (isPipe || !FileErrors.Read(path, file => IsPicture(file, path)))
        {
            var video = new VideoInput(request.Size, depth, request.Stop);
            return Name(video.Read(path, isPipe ? MediaFormat.Video : FileErrors.Read(path, MediaSignature.Of)), stem, video);
        }

        Picture picture = PictureFile.Load(path, depth);
        if (request.Keep && _keptBytes + picture.Rgb.Length <= MaxKeptBytes)
        {
            _kept[path] = picture;
            _keptBytes += picture.Rgb.Length;
        }

        return [new Frame(stem, picture)];
    }

    /// <summary>The name decides only where the contents cannot: an empty file, and formats with no signature worth the name.</summary>
    private static bool IsPicture(Stream file, string path) =>
        file.Length == 0
            ? !MediaNames.IsVideo(path)
            : MediaSignature.IsStill(file) || Path.GetExtension(path).ToLowerInvariant() is ".ico" or ".wbmp";

    private IEnumerable<Frame> Name(IEnumerable<Picture> pictures, string stem, VideoInput video)
    {
        foreach (var (index, picture) in pictures.Index())
        {
            FramesPerSecond ??= video.FramesPerSecond;
            yield return new Frame(Numbered(stem, index), picture);
        }
    }

    private void Warn(string warning)
    {
        if (_warnings.TryAdd(warning, true))
        {
            Warned?.Invoke(LiveInput.HidePassword(warning));
        }
    }

    /// <param name="Cycles">Whether the inputs are read again when they run out.</param>
    /// <param name="Keep">Whether pictures are worth keeping decoded for that.</param>
    private sealed record Request((int Width, int Height)? Size, bool Cycles, bool Keep, CancellationToken Stop);

    private enum Step
    {
        Frame,
        End,
        Refused,
    }
}
