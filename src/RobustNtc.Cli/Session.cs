using RobustNtc.Cli.Options;
using RobustNtc.Cli.Output;
using RobustNtc.Cli.View;
using RobustNtc.Codec;
using RobustNtc.Link.Ends;
using RobustNtc.Link.Schemes;
using RobustNtc.Link.Streams;
using RobustNtc.Loopback;
using RobustNtc.Phy;
using RobustNtc.Radio;
using RobustNtc.Radio.Devices;
using RobustNtc.Radio.Emulation;
using RobustNtc.Radio.Files;
using RobustNtc.Radio.Pictures;
using RobustNtc.Radio.Recordings;
using RobustNtc.Radio.Reports;

namespace RobustNtc.Cli;

/// <summary>One run of a link from the command line: from its inputs to its table, its pictures, its report and its exit code.</summary>
/// <remarks>A command makes a session, takes the <see cref="Frames"/>, joins a link to a medium, and passes that to <see cref="Run"/>.</remarks>
internal sealed class Session
{
    // For a video when neither --fps nor the input gives a rate.
    private const double DefaultVideoFps = 25;

    private readonly RunSetup _setup;
    private readonly Terminal _terminal;
    private readonly ProgressTable _table;
    private readonly RunRecord _record;
    private readonly FrameSource _source;
    private readonly ReceivedOutput _output;
    private readonly bool _readsPipe;
    private bool _badInput;
    private bool _repeatsForever;

    /// <param name="output">The value of --out. Null writes no pictures.</param>
    /// <param name="alsoRead">Other files that the run reads, and so must not overwrite.</param>
    public Session(
        RunSetup setup,
        Terminal terminal,
        LinkEnds ends,
        IReadOnlyList<string> inputs,
        string? output,
        params string?[] alsoRead
    )
    {
        OutputGuard guard = OutputGuard.Current!;
        _setup = setup;
        Payloads = new PayloadRun(setup.Payloads, ends, hasInputs: inputs.Count > 0, Note);
        _terminal = output == PpmPipe.StandardOutput || setup.Payloads.UsesStandardOutput ? terminal.OnErrors() : terminal;
        _table = new ProgressTable(_terminal);
        _record = new RunRecord(setup.ReportPath);
        _output = new ReceivedOutput(Payloads.ReplacesPictures ? null : output, guard);
        _source = new FrameSource(inputs, _output.Folder, Refuse) { Stretch = setup.Stretch, Warned = Warn };
        _readsPipe = alsoRead.OfType<string>().Any(path => path == Recording.StandardStream || SpecialFile.IsDeviceOrPipe(path));
        foreach (string path in _source.Paths.Concat(alsoRead).OfType<string>())
        {
            guard.AddInput(path);
        }

        Results = new ResultMatcher(ends, Deliver);
        Settings["arguments"] = setup.Arguments;
        Settings["version"] = typeof(Model).Assembly.GetName().Version?.ToString(3);
    }

    public Model Model => _setup.Model;

    public ResultMatcher Results { get; }

    /// <summary>The user's own symbols and bytes.</summary>
    public PayloadRun Payloads { get; }

    public LiveView? View { get; init; }

    /// <summary>Whether plain output has a line for each picture.</summary>
    public bool ListsPictures { get; init; } = true;

    /// <summary>What the report records of how the run was set.</summary>
    public Dictionary<string, object?> Settings => _record.Settings;

    /// <summary>The frame rate of a video that --out names, if a flag gives one.</summary>
    public double? VideoFps { get; set; }

    /// <summary>Whether the <see cref="Frames"/> may go on until the run is stopped.</summary>
    public bool SendsWithoutEnd => _repeatsForever || !_source.IsRepeatable || Payloads.IsLive;

    /// <summary>Adds to the summary what only the radio or the feedback path knows.</summary>
    public Func<Summary, Summary> Complete { get; set; } = summary => summary;

    /// <summary>Where a receiver keeps its samples and the channel, if the command can.</summary>
    public HeardOutputs? Heard { get; set; }

    /// <summary>Told of each result.</summary>
    public Action<PictureResult>? Settled { get; set; }

    /// <summary>The pictures to send, each with a name of its own. One that was uploaded to the view takes the place of them all.</summary>
    /// <param name="count">Cycles the inputs until there are so many; <see cref="int.MaxValue"/> is for a run without end.</param>
    public IEnumerable<Frame> Frames(SendSettings sending, int? count, (int, int)? size, CancellationToken stop)
    {
        VideoFps = sending.Fps;
        _repeatsForever = count == int.MaxValue;
        if (Payloads.ReplacesPictures)
        {
            Payloads.PlanRows(count);
            return [];
        }

        Settings["sending"] = sending with
        {
            Quality = SchemeTable.HasQuality(sending.Scheme) ? sending.QualityFor(Model)?.Value : null,
        };
        return _source
            .Frames(count, size, stop)
            .Select(frame => View?.Controls?.Uploaded is { } own ? own with { Captured = frame.Captured } : frame)
            .Where(AcceptSize)
            .Select(frame => frame with { Name = _output.Names.Claim(frame.Name) });
    }

    /// <summary>Tells the user now, and in the report.</summary>
    public void Note(string note)
    {
        _terminal.Note(note);
        _record.Add(note);
    }

    /// <summary>The same for a bad input, which the run goes on without.</summary>
    public void Refuse(string problem)
    {
        _terminal.Error(problem);
        _record.Add(problem);
        _badInput = true;
    }

    /// <summary>Runs both ends over the emulator.</summary>
    public Exit Emulate(
        IEnumerable<Frame> frames,
        SendSettings sending,
        ChannelSettings channel,
        AirInterface air,
        CancellationToken stop
    )
    {
        var radio = new EmulatedRadio(channel, air, Simulation.PaceOf(sending));
        LinkRunner link = Join(Medium.Emulator(radio, Note), sending);
        Settings["channel"] = channel;
        EmulationNotes.For(channel, air).ToList().ForEach(Note);
        Complete = summary => summary with { Overflows = radio.Overflows };
        View?.Controls = new ViewControls(link.Transmitter!, radio, _record.Add);
        return Run("emulator", radio.Air.Grid, radio.Air.SampleRateHz, () => link.Run(frames, stop));
    }

    /// <summary>Opens a radio, and has the report record how it was set.</summary>
    /// <param name="key">Its name among the report's settings.</param>
    public SoapyRadio OpenRadio(RadioProfile profile, double frequencyHz, string key = "radio")
    {
        var radio = new SoapyRadio(profile, frequencyHz, Note);
        Settings[key] = radio.Description;
        Heard?.FrequencyHz = frequencyHz;
        return radio;
    }

    /// <summary>The link over a medium, with its results going to this session.</summary>
    public LinkRunner Join(Medium medium, SendSettings? sending)
    {
        ChooseScores(medium.IsRealTime);
        return new(
            Model,
            Payloads.Attach(
                medium with
                {
                    Taps = medium.Input is { } input ? Heard?.Open(input) ?? [] : [],
                    LinkId = _setup.Identity.LinkId,
                    RunId = _setup.Identity.RunId ?? medium.RunId,
                }
            ),
            sending,
            Results
        )
        {
            Monitor = View?.Monitor,
            Note = Note,
        };
    }

    /// <summary>Settles whether, and when, the scores that take time are worked out: only for a report, or against a reference.</summary>
    public void ChooseScores(bool keepsWallTime)
    {
        ScoreTiming live = Results.Reference is null ? ScoreTiming.Afterwards : ScoreTiming.Alongside;
        bool wanted = Results.Reference is not null || (_setup.ReportPath is not null && ListsPictures);
        Results.Scores = wanted ? new SlowScores(keepsWallTime ? live : ScoreTiming.AtOnce) : null;
    }

    /// <summary>Runs the link, and writes the report however it ends.</summary>
    /// <param name="radio">A profile's name, "emulator" or "recording".</param>
    public Exit Run(string radio, Grid grid, double sampleRateHz, Action link)
    {
        var facts = new LinkFacts(radio, grid, sampleRateHz, Model.Identity);
        View?.Begin(facts);
        try
        {
            OpenOutput(facts);
            _table.While(() =>
            {
                try
                {
                    RunToEnd(() => Payloads.Run(link, IsEndless(facts)));
                }
                finally
                {
                    Heard?.Close(Note);
                }
            });
        }
        catch (Exception e)
        {
            _record.Add($"the run ended early: {e.Message}");
            ConcludeAfterFailure(facts);
            throw;
        }

        Conclude(facts, finished: true);
        if (View is not null && facts.IsRecording && _terminal.IsInteractive && !_setup.Stop.IsCancellationRequested)
        {
            // A recording is over sooner than a browser can be opened.
            _terminal.Note($"the recording has ended; its pictures stay at {View.Address}/ until Ctrl-C");
            View.Linger(_setup.Stop);
        }

        if (_output.Shortage is not null)
        {
            return Exit.Failed;
        }

        return _badInput ? Exit.BadInput : Exit.Finished;
    }

    private void Warn(string warning)
    {
        _terminal.Warning(warning);
        _record.Add($"warning: {warning}");
    }

    /// <summary>Refuses a frame that the model cannot take.</summary>
    private bool AcceptSize(Frame frame)
    {
        if (Model.SizeProblem(frame.Picture.Width, frame.Picture.Height) is not { } problem)
        {
            return true;
        }

        Refuse($"{frame.Name}: {problem}");
        return false;
    }

    /// <summary>Only the emulator gives the same results again, and only from files and with settings that were left alone.</summary>
    private bool IsRepeatable(LinkFacts link, bool inputsRepeat) =>
        link.IsEmulated && inputsRepeat && !Payloads.IsLive && View?.Controls?.WasUsed != true;

    /// <summary>Whether the run may go on until it is stopped.</summary>
    private bool IsEndless(LinkFacts link) =>
        Results.Ends == LinkEnds.Receiver ? _readsPipe || !link.IsRecording : SendsWithoutEnd;

    private void OpenOutput(LinkFacts link)
    {
        bool receivesAlone = Results.Ends == LinkEnds.Receiver;
        if (receivesAlone && _output.Target.Length == 0 && _setup.Payloads.SymbolsOut is null)
        {
            _terminal.Note("no pictures are saved: name a folder, a picture or a video with --out");
        }

        bool inputsRepeat = _source.IsRepeatable;
        _output.Open(
            new OutputSettings(
                NamesBySequence: receivesAlone,
                IsEndless: IsEndless(link),
                IsRepeatable: () => IsRepeatable(link, inputsRepeat),
                FramesPerSecond: () => VideoFps ?? _source.FramesPerSecond ?? DefaultVideoFps
            )
        );
    }

    /// <summary>After a failure too, what was received is settled and written.</summary>
    private void RunToEnd(Action link)
    {
        try
        {
            link();
        }
        finally
        {
            try
            {
                Results.Close();
            }
            finally
            {
                _output.Close();
            }
        }
    }

    /// <summary>A second failure must not hide the first.</summary>
    private void ConcludeAfterFailure(LinkFacts link)
    {
        try
        {
            Conclude(link, finished: false);
        }
        catch (IOException e)
        {
            _terminal.Error(e.Message);
        }
    }

    private void Conclude(LinkFacts link, bool finished)
    {
        ResultLog pictures = Results.Log;
        if (Results.OverBudget > 0 && Results.OverBudget == pictures.Count)
        {
            Refuse(pictures.First().Reason!);
        }

        if (Results.Reference is { FirstMismatch: { } mismatch } reference)
        {
            Refuse($"{mismatch} ({reference.Mismatches} of {pictures.Count} pictures do not match, and are not scored)");
        }

        if (Results.Scores is { Skipped: > 0 and var skipped })
        {
            _record.Add(
                $"{skipped} pictures have no MS-SSIM, to keep up with the clock: score a recording of the run with rx --reference"
            );
        }

        bool interrupted = _setup.Stop.IsCancellationRequested;
        if (interrupted)
        {
            Note(
                Payloads.ReplacesPictures ? "the run was interrupted" : $"the run was interrupted after {pictures.Count} pictures"
            );
        }

        Summary summary = Complete(Summary.Of(Results)) with { Symbols = Payloads.Symbols, Data = Payloads.Data };
        summary = Results.Reference?.Vet(summary) ?? summary;
        string whereTo = _output.IsOnDisk && summary.Received > 0 && finished ? $"; pictures in {_output.Target}" : "";
        _terminal.Line(ProgressTable.Describe(summary) + whereTo);
        bool whole = finished && !interrupted && (pictures.Count > 0 || Payloads.ReplacesPictures);
        _record.Save(link, summary, pictures, whole && IsRepeatable(link, _source.IsRepeatable), interrupted);
    }

    /// <summary>Passes a settled result on to the view, the table and the output.</summary>
    private void Deliver(PictureResult result, Transmission? sent, Reception? received)
    {
        View?.Monitor.Add(result, sent, received);
        if (ListsPictures || _terminal.Live is not null)
        {
            _table.Add(result);
        }

        (int, int)? sentSize = sent is null ? null : (sent.Original.Width, sent.Original.Height);
        if (!_output.Add(new Arrival(result.Name, result.Sequence, received?.Picture, sentSize)))
        {
            Warn($"{_output.Shortage}, so no more is written to {_output.Target} from {result.Name} on; the link goes on");
        }

        Settled?.Invoke(result);
    }
}
