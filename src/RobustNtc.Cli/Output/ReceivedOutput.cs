using RobustNtc.Radio.Files;
using RobustNtc.Radio.Pictures;

namespace RobustNtc.Cli.Output;

/// <summary>What --out means, and the writing of the received pictures there. Any thread may add to it.</summary>
internal sealed class ReceivedOutput
{
    private const string Flag = "--out";

    private readonly Lock _lock = new();
    private readonly OutputGuard _guard;
    private readonly Kind _kind;
    private IPictureOutput? _output;
    private VideoOutput? _video;
    private string? _watchedFolder;

    /// <param name="path">Null writes nothing.</param>
    /// <exception cref="ArgumentException">It names a format that cannot be written, or another of the command's files.</exception>
    public ReceivedOutput(string? path, OutputGuard guard)
    {
        _guard = guard;
        _kind = KindOf(path);
        Target = path ?? "";
        Names = new OutputNames(Folder is null ? null : name => guard.IsTaken(InFolder(name)));
        if (_kind is not (Kind.Nothing or Kind.PpmPipe))
        {
            guard.AddOutput(Target, Flag);
        }
    }

    private enum Kind
    {
        Nothing,
        Folder,
        Picture,
        Video,
        PpmPipe,
    }

    /// <summary>The path as the user gave it, or the partial name of a video that a <see cref="Shortage"/> has cut short.</summary>
    public string Target { get; private set; }

    /// <summary>Null unless the pictures go into a folder.</summary>
    public string? Folder => _kind == Kind.Folder ? Target : null;

    public bool IsOnDisk => _kind is Kind.Folder or Kind.Picture or Kind.Video;

    /// <summary>Gives each picture a name that is free in the folder.</summary>
    public OutputNames Names { get; }

    /// <summary>Why the writing was stopped, if it was.</summary>
    public string? Shortage { get; private set; }

    /// <summary>Makes the place ready. A receiver's earlier pictures are moved aside as a whole, so that two runs never mix.</summary>
    /// <exception cref="IOException">The folder cannot be made, or a video needs ffmpeg.</exception>
    public void Open(OutputSettings run)
    {
        if (IsOnDisk)
        {
            string folder = Folder ?? Path.GetDirectoryName(Path.GetFullPath(Target))!;
            CreateFolder(folder);
            _watchedFolder = run.IsEndless ? folder : null;
        }

        if (Folder is not null && run.NamesBySequence)
        {
            _guard.MoveAside(Directory.GetFiles(Folder).Where(OutputNames.IsNumbered).Order());
        }

        _video = _kind == Kind.Video ? new VideoOutput(Target, run.FramesPerSecond) : null;
        _output = _kind switch
        {
            // A sender has claimed the name already, and put it in the report.
            Kind.Folder => new StillOutput(name => InFolder(run.NamesBySequence ? Names.Claim(name) : name), run.IsRepeatable),
            Kind.Picture => new StillOutput(NumberedAfterTarget(), run.IsRepeatable),
            Kind.Video => new FrameTimeline(_video!),
            Kind.PpmPipe => new FrameTimeline(new PpmPipe(Target)),
            _ => null,
        };
    }

    /// <summary>Returns false for the one picture at which a run without end finds its disk nearly full. No more is written then.</summary>
    public bool Add(Arrival arrival)
    {
        lock (_lock)
        {
            if (Shortage is not null)
            {
                return true;
            }

            Shortage = _watchedFolder is null ? null : DiskSpace.Shortage(_watchedFolder);
            if (Shortage is null)
            {
                _output?.Add(arrival);
            }
            else if (_video is not null)
            {
                _video.IsCutShort = true;
                Target = _video.PartialPath ?? Target;
            }

            return Shortage is null;
        }
    }

    /// <summary>Finishes a video, after the last picture.</summary>
    /// <exception cref="IOException">It cannot be written.</exception>
    public void Close()
    {
        using (_output)
        {
            _output?.Complete();
        }
    }

    private static Kind KindOf(string? path) =>
        path switch
        {
            null => Kind.Nothing,
            PpmPipe.StandardOutput => Kind.PpmPipe,
            _ when Directory.Exists(path) => Kind.Folder,
            _ when SpecialFile.IsDeviceOrPipe(path) => Kind.PpmPipe,
            _ when StillOutput.CanWrite(path) => Kind.Picture,
            _ when VideoOutput.CanWrite(path) => Kind.Video,
            _ when MediaNames.IsPicture(path) || MediaNames.IsVideo(path) => throw new ArgumentException(
                $"{Flag} cannot write {Path.GetExtension(path)}: name a folder, or a file that ends in .png, .jpg, .webp, .ppm, {string.Join(", ", VideoOutput.Extensions)}"
            ),
            _ => Kind.Folder,
        };

    private static void CreateFolder(string folder)
    {
        try
        {
            Directory.CreateDirectory(folder);
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            throw FileErrors.CannotWrite(folder, e);
        }
    }

    private string InFolder(string name) => Path.Combine(Target, $"{name}.png");

    /// <summary>For got.png: got.png, then got-2.png, got-3.png and so on, whatever the pictures are called.</summary>
    private Func<string, string> NumberedAfterTarget()
    {
        string stem = Path.GetFileNameWithoutExtension(Target);
        var names = new OutputNames(name => name != stem && _guard.IsTaken(Beside(name)));
        return _ => Beside(names.Claim(stem));

        string Beside(string name) => Path.Combine(Path.GetDirectoryName(Target) ?? "", name + Path.GetExtension(Target));
    }
}

/// <summary>What the output must know of its run.</summary>
/// <param name="NamesBySequence">True for a receiver alone, which does not know what the pictures were called.</param>
/// <param name="IsEndless">Whether it may go on until it is stopped.</param>
/// <param name="IsRepeatable">Whether the same command would give the pictures so far again.</param>
/// <param name="FramesPerSecond">Of a video; known by the first picture.</param>
internal sealed record OutputSettings(
    bool NamesBySequence,
    bool IsEndless,
    Func<bool> IsRepeatable,
    Func<double> FramesPerSecond
);
