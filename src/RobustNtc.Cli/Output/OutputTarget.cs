using System.Net.Sockets;
using RobustNtc.Link.Framing;
using RobustNtc.Radio.Files;
using RobustNtc.Radio.Pictures;
using RobustNtc.Radio.Reconnection;
using RobustNtc.Radio.Reports;

namespace RobustNtc.Cli.Output;

/// <summary>What one value of --out means, and the writing of the received pictures there. Each sender's go to an output of their own.</summary>
internal sealed class OutputTarget
{
    private const string Flag = "--out";

    private readonly OutputPath _path;
    private readonly Kind _kind;
    private readonly SenderPaths _paths;
    private readonly PlayerAddress? _player;
    private readonly Action<string> _note;
    private readonly Dictionary<int, Lane> _lanes = [];

    private OutputSettings? _run;
    private string? _watchedFolder;

    /// <param name="path">Null writes nothing.</param>
    /// <exception cref="ArgumentException">It names a format that cannot be written, or another of the command's files.</exception>
    public OutputTarget(string? path, OutputGuard guard, Action<string> note)
    {
        (_kind, _note) = (KindOf(path), note);
        _player = _kind == Kind.Stream ? ParsePlayer(path!) : null;
        _path = guard.Output(path ?? "");
        OutputShape shape = _kind switch
        {
            Kind.Folder => OutputShape.Folder,
            Kind.PpmPipe or Kind.Stream => OutputShape.Stream,
            _ => OutputShape.File,
        };

        // The numbers after X.png are those of the first sender's further pictures.
        _paths = new SenderPaths(_path, shape, "a picture", note) { Mark = _kind == Kind.Picture ? "-sender-" : "-" };
        _lanes[0] = NewLane(_kind == Kind.Nothing ? null : _paths.Next(""));
        if (IsOnDisk)
        {
            guard.AddOutput(_path.Path, Flag);
        }
    }

    private enum Kind
    {
        Nothing,
        Folder,
        Picture,
        Video,
        PpmPipe,
        Stream,
    }

    /// <summary>The path as the user gave it, or the partial name of a video that a <see cref="Shortage"/> has cut short.</summary>
    public string Target => (Shortage is null ? null : _lanes[0].Video?.PartialPath) ?? _path.Path;

    /// <summary>Null unless the pictures go into a folder.</summary>
    public string? Folder => _kind == Kind.Folder ? _path.Path : null;

    public bool IsOnDisk => _kind is Kind.Folder or Kind.Picture or Kind.Video;

    /// <summary>Why the writing was stopped, if it was.</summary>
    public string? Shortage { get; private set; }

    /// <summary>A name for one of this process's own pictures that no other has, and that is free in the folder.</summary>
    public string Name(string stem) => _lanes[0].Names.Claim(stem);

    /// <summary>The same for a picture that a receiver alone has heard. A second sender's is sender-2/ and its file's name.</summary>
    /// <exception cref="IOException">A new sender's output cannot be made.</exception>
    public string Name(string stem, int lane, SenderId? sender)
    {
        string name = (_lanes.GetValueOrDefault(lane) ?? AddLane(lane, $"another sender ({sender})")).Names.Claim(stem);
        return lane == 0 ? name : FormattableString.Invariant($"sender-{lane + 1}/{name}");
    }

    /// <exception cref="IOException">The folder cannot be made, or a video needs ffmpeg.</exception>
    /// <param name="receivers">Each of several emulated receivers has a lane.</param>
    public void Open(OutputSettings run, int receivers)
    {
        _run = run;
        if (_player is not null)
        {
            RequireRoute(_player);
            StreamOutput.RequireEncoder(_player);
        }

        Open(_lanes[0]);
        for (int receiver = 1; receiver < receivers; receiver++)
        {
            AddLane(receiver, $"receiver {receiver}");
        }
    }

    /// <summary>Returns false for the one picture at which a run without end finds its disk nearly full. No more is written then.</summary>
    public bool Add(Arrival arrival, int lane)
    {
        if (Shortage is not null)
        {
            return true;
        }

        Shortage = _watchedFolder is null ? null : DiskSpace.Shortage(_watchedFolder);
        if (Shortage is null)
        {
            _lanes[lane].Output?.Add(arrival with { Name = arrival.Name.Split('/')[^1] });
        }

        return Shortage is null;
    }

    /// <summary>Finishes the videos, after the last picture.</summary>
    /// <exception cref="IOException">One cannot be written.</exception>
    public void Close()
    {
        try
        {
            foreach (Lane lane in _lanes.Values)
            {
                lane.Video?.IsCutShort = Shortage is not null;
                lane.Output?.Complete();
            }
        }
        finally
        {
            _lanes.Values.ToList().ForEach(lane => lane.Output?.Dispose());
        }
    }

    private static Kind KindOf(string? path) =>
        path switch
        {
            null => Kind.Nothing,
            PpmPipe.StandardOutput => Kind.PpmPipe,
            _ when PlayerAddress.IsAddress(path) => Kind.Stream,
            _ when Directory.Exists(path) => Kind.Folder,
            _ when SpecialFile.IsDeviceOrPipe(path) => Kind.PpmPipe,
            _ when StillOutput.CanWrite(path) => Kind.Picture,
            _ when VideoOutput.CanWrite(path) => Kind.Video,
            _ when MediaNames.IsPicture(path) || MediaNames.IsVideo(path) => throw new ArgumentException(
                $"{Flag} cannot write {Path.GetExtension(path)}: name a folder, or a file that ends in .png, .jpg, .webp, .ppm, {string.Join(", ", VideoOutput.Extensions)}"
            ),
            _ => Kind.Folder,
        };

    private static PlayerAddress ParsePlayer(string address)
    {
        try
        {
            return PlayerAddress.Parse(address);
        }
        catch (InvalidDataException e)
        {
            throw CannotServe(address, e);
        }
    }

    private static ArgumentException CannotServe(string address, Exception cause) =>
        new($"{Flag} cannot write to the address {LiveInput.HidePassword(address)}: {cause.Message}", cause);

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

    private static OutputPath InFolder(OutputPath folder, string name) => folder.Combine($"{name}.png");

    private Lane AddLane(int lane, string whose)
    {
        Lane added = _lanes[lane] = NewLane(_kind == Kind.Nothing ? null : _paths.Next(whose, lane == SenderLanes.MaxOutputs));
        Open(added);
        return added;
    }

    private Lane NewLane(OutputPath? path) =>
        new(path, new OutputNames(_kind == Kind.Folder && path is not null ? name => InFolder(path, name).IsTaken() : null));

    /// <summary>Makes a lane's place ready. A receiver's earlier pictures are moved aside as a whole, so that two runs never mix.</summary>
    private void Open(Lane lane)
    {
        if (lane.Path is not { } path)
        {
            return;
        }

        OutputSettings run = _run!;
        if (IsOnDisk)
        {
            string folder = _kind == Kind.Folder ? path.Path : Path.GetDirectoryName(Path.GetFullPath(path.Path))!;
            CreateFolder(folder);
            _watchedFolder ??= run.IsEndless ? folder : null;
        }

        if (_kind == Kind.Folder && run.NamesBySequence)
        {
            path.Guard?.MoveAside(Directory.GetFiles(path.Path).Where(OutputNames.IsNumbered).Order());
        }

        lane.Video = _kind == Kind.Video ? new VideoOutput(path, run.FramesPerSecond) : null;
        lane.Output = _kind switch
        {
            Kind.Folder => new StillOutput(name => InFolder(path, name), run.IsRepeatable),
            Kind.Picture => new StillOutput(NumberedAfter(path), run.IsRepeatable),
            Kind.Video => new FrameTimeline(lane.Video!),
            Kind.Stream => new ArrivedFrames(Feed(() => new StreamOutput(_player!)) ?? (IFrameWriter)new StreamOutput(_player!)),
            _ => new FrameTimeline(Feed(() => PpmPipe.Open(path.Path)) ?? (IFrameWriter)new PpmPipe(path.Path)),
        };
    }

    /// <summary>A network that is down may come up, so a run that reconnects waits for it.</summary>
    private void RequireRoute(PlayerAddress player)
    {
        if (
            player.RouteProblem() is { } problem
            && (_run!.Outages is null || problem.SocketErrorCode != SocketError.NetworkUnreachable)
        )
        {
            throw CannotServe(_path.Path, problem);
        }
    }

    /// <summary>Null for a run that can wait for its player, and so gives it every frame.</summary>
    private PlayerFeed? Feed(Func<IFrameWriter> open)
    {
        string player = $"the player at {(_path.Path == PpmPipe.StandardOutput ? "standard output" : _path.Path)}";
        return _run!.KeepsWallTime || _run.Outages is not null
            ? new PlayerFeed(open, _run.Outages?.Of(player), () =>
                _note($"{player} is slow or absent, so frames are left out there")
            )
            : null;
    }

    /// <summary>For got.png: got.png, then got-2.png, got-3.png and so on, whatever the pictures are called.</summary>
    private static Func<string, OutputPath> NumberedAfter(OutputPath first)
    {
        string stem = Path.GetFileNameWithoutExtension(first.Path);
        var names = new OutputNames(name => name != stem && Beside(name).IsTaken());
        return _ => Beside(names.Claim(stem));

        OutputPath Beside(string name) =>
            first.At(Path.Combine(Path.GetDirectoryName(first.Path) ?? "", name + Path.GetExtension(first.Path)));
    }

    /// <summary>One sender's output.</summary>
    /// <param name="Path">Null if it has none.</param>
    private sealed record Lane(OutputPath? Path, OutputNames Names)
    {
        public IPictureOutput? Output { get; set; }

        public VideoOutput? Video { get; set; }
    }
}

/// <summary>What the output must know of its run.</summary>
/// <param name="NamesBySequence">True for a receiver alone, which does not know what the pictures were called.</param>
/// <param name="IsEndless">Whether it may go on until it is stopped.</param>
/// <param name="IsRepeatable">Whether the same command would give the pictures so far again.</param>
/// <param name="FramesPerSecond">Of a video; known by the first picture.</param>
internal sealed record OutputSettings(bool NamesBySequence, bool IsEndless, Func<bool> IsRepeatable, Func<double> FramesPerSecond)
{
    /// <summary>Whether its pictures come by the clock, and so cannot wait for a player.</summary>
    public bool KeepsWallTime { get; init; }

    /// <summary>Null if a player that goes away ends the run.</summary>
    public Outages? Outages { get; init; }
}
