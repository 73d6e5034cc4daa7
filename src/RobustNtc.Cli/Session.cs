using RobustNtc.Cli.Options;
using RobustNtc.Cli.Output;
using RobustNtc.Cli.View;
using RobustNtc.Codec;
using RobustNtc.Link.Ends;
using RobustNtc.Link.Knowledge;
using RobustNtc.Link.Schemes;
using RobustNtc.Link.Streams;
using RobustNtc.Loopback;
using RobustNtc.Phy;
using RobustNtc.Radio;
using RobustNtc.Radio.Devices;
using RobustNtc.Radio.Emulation;
using RobustNtc.Radio.Files;
using RobustNtc.Radio.Pictures;
using RobustNtc.Radio.Reports;
using RobustNtc.Radio.Schemes;

namespace RobustNtc.Cli;

/// <summary>
/// What the link's commands share: their inputs, the table, the received pictures, the report and the exit code.
/// </summary>
internal sealed class Session
{
    private readonly Terminal _terminal;
    private readonly ProgressTable _table;
    private readonly FrameSource _source;
    private readonly OutputNames _names;
    private readonly string? _outputFolder,
        _reportPath;
    private readonly List<string> _notes = [];
    private readonly bool _streamsFrames;
    private readonly OutputGuard _guard = OutputGuard.Current!;
    private bool _badInput;
    private bool _emulated;

    /// <param name="outputFolder">Null writes no pictures.</param>
    /// <param name="alsoRead">Other files that the run reads, and so must not overwrite.</param>
    public Session(
        RunSetup setup,
        Terminal terminal,
        LinkEnds ends,
        IReadOnlyList<string> inputs,
        string? outputFolder,
        params string?[] alsoRead
    )
    {
        _streamsFrames = outputFolder == FrameOutput.StandardOutput;
        (_terminal, outputFolder) = _streamsFrames ? (terminal.OnErrors(), null) : (terminal, outputFolder);
        (_table, _outputFolder, _reportPath) = (new(_terminal), outputFolder, setup.ReportPath);
        (Model, Results) = (setup.Model, new ResultMatcher(ends, Deliver));
        _source = new FrameSource(inputs, outputFolder, Refuse);
        _names = new OutputNames(outputFolder, _guard);
        foreach (string path in _source.Paths.Concat(alsoRead).OfType<string>())
        {
            _guard.AddInput(path);
        }

        Settings["arguments"] = setup.Arguments;
        Settings["version"] = typeof(Model).Assembly.GetName().Version?.ToString(3);
    }

    public Model Model { get; }

    public ResultMatcher Results { get; }

    public LiveView? View { get; init; }

    /// <summary>Whether plain output has a line for each picture.</summary>
    public bool ListsPictures { get; init; } = true;

    /// <summary>What the report records of how the run was set.</summary>
    public Dictionary<string, object?> Settings { get; } = [];

    /// <summary>Adds to the summary what only the radio or the feedback path knows.</summary>
    public Func<Summary, Summary> Complete { get; set; } = summary => summary;

    /// <summary>Told of each result.</summary>
    public Action? Settled { get; set; }

    public IEnumerable<Frame> Frames(SendSettings sending, int? count, (int, int)? size, CancellationToken stop)
    {
        Settings["sending"] = sending with
        {
            Quality = SchemeTable.HasQuality(sending.Scheme) ? sending.QualityFor(Model)?.Value : null,
        };
        return _source
            .Frames(count, size, stop)
            .Select(frame => View?.Controls?.Uploaded is { } own ? own with { Captured = frame.Captured } : frame)
            .Where(FitsModel)
            .Select(frame => frame with { Name = _names.Claim(frame.Name) });
    }

    /// <exception cref="ArgumentException">The path is one of the run's inputs.</exception>
    public void Protect(string? output)
    {
        if (output is not null)
        {
            _guard.RefuseIfInput(output);
        }
    }

    /// <summary>Tells the user now, and in the report.</summary>
    public void Note(string note)
    {
        _terminal.Note(note);
        Record(note);
    }

    /// <summary>The same for a bad input, which the run goes on without.</summary>
    public void Refuse(string problem)
    {
        _terminal.Error(problem);
        Record(problem);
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
        var radio = new EmulatedRadio(channel, air, sending.Fps is null ? Pace.Free : Pace.RealTime);
        LinkRunner link = Join(Medium.Emulator(radio, Note), sending, channel.DopplerHz);
        EmulationNotes.For(channel, air).ToList().ForEach(Note);
        Settings["channel"] = channel;
        Complete = summary => summary with { Overflows = radio.Overflows };
        View?.Controls = new ViewControls(link.Transmitter!, radio, Record);
        return Run("emulator", radio.Air.Grid, radio.Air.SampleRateHz, () => link.Run(frames, stop));
    }

    /// <summary>Opens a radio, and has the report record how it was set.</summary>
    /// <param name="key">Its name among the report's settings.</param>
    public SoapyRadio OpenRadio(RadioProfile profile, double frequencyHz, string key = "radio")
    {
        var radio = new SoapyRadio(profile, frequencyHz, Note);
        Settings[key] = radio.Description;
        return radio;
    }

    /// <summary>The link over a medium, with its results going to this session.</summary>
    /// <param name="trueDopplerHz">Known only of the emulator.</param>
    public LinkRunner Join(Medium medium, SendSettings? sending, double? trueDopplerHz = null)
    {
        if (sending?.Scheme == Scheme.RobustNtc && medium.Knowledge is { } knowledge)
        {
            medium = medium with { Knowledge = new SchemeAdvice(knowledge, trueDopplerHz, Note) };
        }

        return new(Model, medium, sending, Results) { Monitor = View?.Monitor };
    }

    /// <summary>Runs the link, and writes the report however it ends.</summary>
    public Exit Run(string radio, Grid grid, double sampleRateHz, Action link)
    {
        _emulated = radio == "emulator";
        View?.Link = new LinkFacts(radio, grid, Model.Identity);

        try
        {
            CreateOutputFolder();
            if (_outputFolder is not null && Results.Ends == LinkEnds.Receiver)
            {
                _guard.MoveAside(Directory.GetFiles(_outputFolder).Where(OutputNames.IsNumbered).Order());
            }

            _table.While(() =>
            {
                try
                {
                    link();
                }
                finally
                {
                    Results.Close();
                }
            });
        }
        catch (Exception e)
        {
            Record($"the run ended early: {e.Message}");
            Conclude(radio, grid, sampleRateHz, failed: e);
            throw;
        }

        Conclude(radio, grid, sampleRateHz, failed: null);
        return _badInput ? Exit.BadInput : Exit.Finished;
    }

    private bool FitsModel(Frame frame)
    {
        if (Model.SizeProblem(frame.Picture.Width, frame.Picture.Height) is not { } problem)
        {
            return true;
        }

        Refuse($"{frame.Name}: {problem}");
        return false;
    }

    private void CreateOutputFolder()
    {
        try
        {
            _ = _outputFolder is null ? null : Directory.CreateDirectory(_outputFolder);
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            throw FileErrors.CannotWrite(_outputFolder!, e);
        }
    }

    private void Conclude(string radio, Grid grid, double sampleRateHz, Exception? failed)
    {
        ResultLog pictures = Results.Log;
        if (Results.OverBudget > 0 && Results.OverBudget == pictures.Count)
        {
            Refuse(pictures.First().Reason!);
        }

        Summary summary = Complete(Summary.Of(Results));
        _terminal.Line(
            ProgressTable.Describe(summary)
                + (_outputFolder is not null && summary.Received > 0 ? $"; pictures in {_outputFolder}" : "")
        );
        var report = new RunReport
        {
            Repeatable = _emulated && failed is null && pictures.Count > 0,
            Radio = radio,
            SampleRateHz = sampleRateHz,
            FftSize = grid.Size,
            Grid = grid == Grid.Paper ? "paper" : "air",
            ChannelKnowledge = grid == Grid.Paper ? "perfect" : "estimated",
            Model = Model.Identity,
            Settings = Settings,
            Notes = _notes,
            Summary = summary,
            Pictures = pictures,
        };
        try
        {
            if (_reportPath is not null)
            {
                JsonFile.Save(report, _reportPath);
            }
        }
        catch (IOException e) when (failed is not null)
        {
            _terminal.Error(e.Message);
        }
    }

    private void Record(string note)
    {
        lock (_notes)
        {
            _notes.Add(note);
        }
    }

    private void Deliver(PictureResult result, Transmission? sent, Reception? received)
    {
        View?.Monitor.Add(result, sent, received);
        Picture? picture = received?.Picture;
        if (ListsPictures || _terminal.Live is not null)
        {
            _table.Add(result);
        }

        if (picture is not null && _streamsFrames)
        {
            FrameOutput.Write(picture);
        }

        if (picture is not null && _outputFolder is not null)
        {
            byte[] png = PngWriter.Encode(picture);
            string name = Results.Ends == LinkEnds.Receiver ? _names.Claim(result.Name) : result.Name;
            AtomicFile.Write(_names.PathOf(name), _emulated ? Replaceable.StampPng(png) : png);
        }

        Settled?.Invoke();
    }
}
