using RobustNtc.Cli.Options;
using RobustNtc.Cli.Output;
using RobustNtc.Cli.View;
using RobustNtc.Codec;
using RobustNtc.Lab.Sweeps;
using RobustNtc.Link;
using RobustNtc.Link.Access;
using RobustNtc.Link.Peers;
using RobustNtc.Link.Schemes;
using RobustNtc.Link.Streams;
using RobustNtc.Loopback;
using RobustNtc.Radio;
using RobustNtc.Radio.Devices;
using RobustNtc.Radio.Emulation;
using RobustNtc.Radio.Files;
using RobustNtc.Radio.Pictures;
using RobustNtc.Radio.Python;
using RobustNtc.Radio.Reconnection;
using RobustNtc.Radio.Reports;

namespace RobustNtc.Cli;

/// <summary>One run of a link from the command line: it opens the outputs, runs the link, and ends with a report and an exit code.</summary>
/// <remarks>A command makes a session and its <see cref="Traffic"/>. Within <c>Run</c>, it passes a link to <c>Record</c>.</remarks>
internal sealed class Session : IDisposable
{
    // For a video when neither --fps nor the input gives a rate.
    private const double DefaultVideoFps = 25;

    private readonly RunSetup _setup;
    private readonly Terminal _terminal;
    private readonly ProgressTable _table;
    private readonly RunRecord _record;
    private readonly SentPictures _pictures;
    private readonly ReceivedOutput _output;

    private readonly bool _hasOutput,
        _hasLiveInput;

    // Null unless the run reconnects.
    private readonly Outages? _outages;

    // Ends the reading of the inputs, on a stop and when an output has failed.
    private readonly CancellationTokenSource _stopReading;

    // Whether the sender's pictures or rows come by the clock.
    private bool _isPaced;

    /// <param name="outputs">The values of --out. Null writes no pictures.</param>
    public Session(RunSetup setup, Terminal terminal, LinkEnds ends, IReadOnlyList<string> inputs, string[]? outputs)
    {
        _setup = setup;
        _stopReading = CancellationTokenSource.CreateLinkedTokenSource(setup.Stop);
        _terminal =
            outputs?.Contains(PpmPipe.StandardOutput) == true || setup.Payloads.UsesStandardOutput
                ? terminal.OnErrors()
                : terminal;
        Notes = new RunNotes(_terminal);
        Key = setup.ReadKey(Notes.Warn);
        Payloads = new PayloadRun(setup.Payloads, ends, hasInputs: inputs.Count > 0, Notes);
        _table = new ProgressTable(_terminal);
        _record = new RunRecord(Guard.Output(setup.ReportPath), Notes);
        _outages = setup.Reconnects ? new Outages(Notes.Note) : null;
        (_hasOutput, _hasLiveInput) = (outputs is [_, ..], inputs.Any(LiveInput.IsLive));
        _output = new ReceivedOutput(Payloads.ReplacesPictures ? [] : outputs ?? [], Guard, Notes);
        _pictures = new SentPictures(inputs, setup, _output, Notes, _outages);
        Recorder = new RunRecorder(ends)
        {
            Settled = Deliver,
            Note = Notes.Note,
            Name = _output.Name,
        };
        Settings["keyed"] = Key is not null;
        Settings["arguments"] = setup.Arguments;
        Settings["version"] = CodeVersion.Current;
    }

    public Model Model => _setup.Model;

    public OutputGuard Guard => _setup.Guard;

    public LinkKey? Key { get; }

    /// <summary>The file of --scheme python:FILE.</summary>
    public PythonFile? UserCodec { get; private set; }

    public RunNotes Notes { get; }

    public RunRecorder Recorder { get; }

    public RunResults Results => Recorder.Results;

    /// <summary>The user's own symbols and bytes.</summary>
    public PayloadRun Payloads { get; }

    public LiveView? View { get; init; }

    /// <inheritdoc cref="RunSetup.Reconnects"/>
    public bool Reconnects => _setup.Reconnects;

    /// <inheritdoc cref="ReceivedOutput.Folder"/>
    public string? OutputFolder => _output.Folder;

    /// <summary>Whether the run ends after a number of pictures that the user gave.</summary>
    public bool IsCounted { get; set; }

    /// <summary>Whether plain output has a line for each picture.</summary>
    public bool ListsPictures { get; init; } = true;

    /// <summary>Whether a receiver alone reads a pipe, which may go on until the run is stopped.</summary>
    public bool ReadsPipe { get; init; }

    /// <summary>What the report records of how the run was set.</summary>
    public Dictionary<string, object?> Settings => _record.Settings;

    /// <summary>The frame rate of a video that --out names, if a flag gives one.</summary>
    public double? VideoFps { get; set; }

    /// <summary>Whether the traffic may go on until the run is stopped.</summary>
    public bool SendsWithoutEnd => _pictures.IsEndless || Payloads.IsLive;

    /// <summary>Adds to the summary what only the radio or the feedback path knows.</summary>
    public Func<Summary, Summary> Complete { get; set; } = summary => summary;

    /// <summary>Where a receiver keeps its samples and the channel, if the command can.</summary>
    public HeardOutputs? Heard { get; set; }

    /// <summary>Is told, on any thread, of each picture, row and burst of bytes whose header was read.</summary>
    public Action? Progressed { get; set; }

    /// <summary>What the command line gives the sender. A picture that was uploaded to the view takes the place of the inputs.</summary>
    /// <param name="count">Cycles the pictures or the rows until there are so many.</param>
    public Traffic Traffic(SendSettings sending, int? count, (int, int)? size)
    {
        Use(sending.UserCodec as PythonFile);
        VideoFps = sending.Fps;
        (_isPaced, IsCounted) = (sending.Fps is not null || _hasLiveInput, count < int.MaxValue);
        if (Payloads.ReplacesPictures)
        {
            return new Traffic(sending)
            {
                Rows = Payloads.Rows is { } rows ? stop => rows.Rows(count, stop) : null,
                Datagrams = Payloads.Datagrams,
            };
        }

        Settings["sending"] = sending with
        {
            Quality = SchemeTable.HasQuality(sending.Scheme) ? sending.QualityFor(Model)?.Value : null,
        };
        return new Traffic(sending)
        {
            Pictures = _pictures.Frames(count, size, () => View?.Controls?.Uploaded, _stopReading.Token),
            Datagrams = Payloads.Datagrams,
        };
    }

    /// <summary>Starts the Python files, so that one that cannot run is refused before anything is sent.</summary>
    /// <exception cref="InvalidDataException">One cannot run.</exception>
    public void Use(PythonFile? scheme)
    {
        UserCodec = scheme;
        foreach (var (role, file) in ((string, PythonFile?)[])[("scheme", scheme), ("metric", _setup.Metric)])
        {
            if (file is not null)
            {
                Guard.AddInput(file.Path);
                file.Load();
                (Settings[$"{role}_sha256"], Settings[$"{role}_digest"]) = (file.Sha256, file.Digest);
            }
        }
    }

    /// <summary>Runs both ends over the emulator.</summary>
    public Exit Emulate(Traffic traffic, ChannelSettings channel, AirInterface air)
    {
        channel = channel.On(air.Grid.OccupancyGain);
        var emulator = new Broadcast(channel, air, Simulation.PaceOf(traffic.Settings));
        EmulatedRadio radio = emulator.First;
        Recorder.Receivers = channel.ReceiversDb?.Count;
        Settings["channel"] = channel;
        EmulationNotes.For(channel, air).ToList().ForEach(Notes.Note);
        Func<Summary, Summary> complete = Complete;
        Complete = summary => complete(summary) with { Overflows = emulator.Radios.Sum(each => each.Overflows) };
        View?.Controls = new ViewControls(traffic, Model, emulator, Notes.Record);
        return Run("emulator", radio.Air, () => Record(LinkRun.Emulated(Model, emulator), traffic, _setup.Stop));
    }

    /// <summary>Opens a radio, and has the report record how it was set. A run that reconnects waits here until it is there.</summary>
    /// <param name="key">Its name among the report's settings.</param>
    public ILinkRadio OpenRadio(RadioProfile profile, double frequencyHz, string key = "radio")
    {
        bool canWait = Results.Ends != LinkEnds.Receiver && !_isPaced && !(Payloads.ReplacesPictures && Payloads.HasPort);
        ILinkRadio radio = _outages?.Of(key == "radio" ? "the radio" : "the second radio") is { } outage
            ? new ReconnectingRadio(profile, frequencyHz, Notes.Note, outage, _setup.Stop)
            {
                WhileAway = canWait ? WhileAway.Wait : WhileAway.GoOn,
            }
            : new FixedRadio(new SoapyRadio(profile, frequencyHz, Notes.Note));
        Settings[key] = radio.Description;
        Heard?.FrequencyHz = frequencyHz;
        return radio;
    }

    /// <summary>Runs a link with the command line's identity and taps, and records it.</summary>
    /// <inheritdoc cref="LinkRun.Run" path="/param"/>
    public void Record(LinkRun link, Traffic traffic, CancellationToken stop, Action? listening = null)
    {
        if (link.Receivers is [var receiver, ..])
        {
            IReceiveTap[] digest = link.Sender is null && !receiver.Input.Source.IsLive ? [Results.Inputs] : [];
            IReceiveTap[] view = View is null ? [] : [View.Watch(receiver)];
            receiver = receiver with
            {
                Taps = [.. Heard?.Open(receiver.Input) ?? [], .. digest, .. view],
                WantedInsight = () => View?.Monitor.Wanted(),
            };
            link = link with { Receivers = [receiver, .. link.Receivers.Skip(1)] };
        }

        link = link with { LinkId = _setup.Identity.LinkId, RunId = _setup.Identity.RunId, Key = Key };
        Record((post, end) => link.Run(traffic, post, end, listening), link.IsRealTime, stop);
    }

    /// <summary>Records anything that posts a link's events.</summary>
    public void Record(Action<Action<LinkEvent>, CancellationToken> link, bool keepsWallTime, CancellationToken stop)
    {
        // The scores that take time are worked out only for a report, or against a reference.
        ScoreTiming live = Recorder.Reference is null ? ScoreTiming.Afterwards : ScoreTiming.Alongside;
        if (_setup.Metric is not null && Results.Ends != LinkEnds.Both && Recorder.Reference is null)
        {
            Notes.Note("--metric has nothing to score at this end: it needs both ends, or rx --reference");
        }

        bool areWanted =
            Recorder.Reference is not null || _setup.Metric is not null || (_setup.ReportPath is not null && ListsPictures);
        Recorder.Scores = areWanted ? new SlowScores(keepsWallTime ? live : ScoreTiming.AtOnce, _setup.Metric) : null;
        Recorder.Record(
            (post, end) =>
            {
                using CancellationTokenRegistration onEnd = end.Register(_stopReading.Cancel);
                link(news => Route(news, post), end);
            },
            stop
        );
    }

    /// <summary>Runs the link with the outputs open, and writes the report however it ends.</summary>
    /// <param name="radio">A profile's name, "emulator" or "recording".</param>
    public Exit Run(string radio, AirInterface air, Action link) =>
        Run(new LinkFacts(radio, air.Grid, air.SampleRateHz, Model.Identity), link);

    /// <inheritdoc cref="Run(string, AirInterface, Action)"/>
    public Exit Run(LinkFacts facts, Action link)
    {
        View?.Begin(facts, isKeyed: Key is not null, VideoFps);
        Results.Log.Forgets = Payloads.RowResults.Forgets =
            _setup.ReportPath is null && ListsPictures && Status(facts) is not null;
        try
        {
            OpenOutput(facts);
            _table.While(() => RunAndClose(() => Payloads.Run(link, IsEndless(facts), Guard)), Status(facts));
        }
        catch (Exception e)
        {
            Notes.Record($"the run ended early: {e.Message}");
            ConcludeAfterFailure(facts);
            throw;
        }

        Conclude(facts, finished: true);
        if (View is not null && facts.IsRecording && _terminal.IsInteractive && !_setup.Stop.IsCancellationRequested)
        {
            // A recording is over sooner than a browser can be opened.
            _terminal.Note($"the recording has ended; its pictures stay at {View.Address}/ until Ctrl-C");
            View.Linger(Notes.Lines, _setup.Stop);
        }

        return _output.IsCutShort ? Exit.Failed : Notes.Exit;
    }

    public void Dispose()
    {
        _stopReading.Dispose();
        UserCodec?.Dispose();
        _setup.Metric?.Dispose();
    }

    /// <summary>Only the emulator gives the same results again, and only from files and with settings that were left alone.</summary>
    private bool IsRepeatable(LinkFacts link, bool inputsRepeat) =>
        link.IsEmulated && inputsRepeat && !Payloads.IsLive && View?.Controls?.WasUsed != true;

    /// <summary>Whether the run may go on until it is stopped.</summary>
    private bool IsEndless(LinkFacts link) =>
        Results.Ends == LinkEnds.Receiver ? ReadsPipe || !link.IsRecording : SendsWithoutEnd;

    /// <summary>Null for a run that lists its pictures: one that is watched, or has an end. A port's data ends with the pictures.</summary>
    private StatusLine? Status(LinkFacts link)
    {
        bool endsWithPictures = Results.Ends != LinkEnds.Receiver && !Payloads.ReplacesPictures && !_pictures.IsEndless;
        return _terminal.IsInteractive || IsCounted || endsWithPictures || !IsEndless(link)
            ? null
            : new StatusLine(Results.Ends, Clock.Now, () => Payloads.Progress, () => _outages?.Away ?? []);
    }

    private void OpenOutput(LinkFacts link)
    {
        bool receivesAlone = Results.Ends == LinkEnds.Receiver;
        if (receivesAlone && !_hasOutput && _setup.Payloads.SymbolsOut is null)
        {
            _terminal.Note("no pictures are saved: name a folder, a picture or a video with --out");
        }

        bool inputsRepeat = _pictures.IsRepeatable;
        _output.Open(
            new OutputSettings(
                NamesBySequence: receivesAlone,
                IsEndless: IsEndless(link),
                IsRepeatable: () => IsRepeatable(link, inputsRepeat),
                FramesPerSecond: () => VideoFps ?? _pictures.FramesPerSecond ?? DefaultVideoFps
            )
            {
                KeepsWallTime = _isPaced || !(link.IsEmulated || link.IsRecording),
                Outages = _outages,
            },
            Recorder.Receivers ?? 1
        );
    }

    /// <summary>After a failure too, what was received is written.</summary>
    private void RunAndClose(Action link)
    {
        try
        {
            link();
        }
        finally
        {
            try
            {
                _output.Close();
            }
            finally
            {
                Heard?.Close(Notes.Note);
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
            Notes.Refuse(pictures.First().Reason!);
        }

        if (Recorder.Reference is { FirstMismatch: { } mismatch } reference)
        {
            Notes.Refuse($"{mismatch} ({reference.Mismatches} of {pictures.Count} pictures do not match, and are not scored)");
        }

        if (Recorder.Scores is { Skipped: > 0 and var skipped })
        {
            Notes.Record(
                $"{skipped} pictures have no MS-SSIM, to keep up with the clock: score a recording of the run with rx --reference"
            );
        }

        bool interrupted = _setup.Stop.IsCancellationRequested;
        if (interrupted)
        {
            Notes.Note(
                Payloads.ReplacesPictures ? "the run was interrupted" : $"the run was interrupted after {pictures.Count} pictures"
            );
        }

        Summary summary = Complete(Summary.Of(Results)) with
        {
            Symbols = Payloads.Symbols,
            Data = Payloads.Data,
            ReturnData = Payloads.ReturnData,
        };
        summary = Recorder.Reference?.Vet(summary) ?? summary;
        Settings["inputs_digest"] = Results.Inputs.Value ?? Payloads.RowsDigest.Value;
        if (Recorder.Scores?.MetricProblem is { } metricProblem)
        {
            Notes.Refuse(metricProblem);
        }

        string whereTo =
            _output.OnDisk is [_, ..] paths && summary.Received > 0 && finished
                ? $"; pictures in {string.Join(" and ", paths)}"
                : "";
        string ofWhich = pictures.Forgotten == 0 ? "" : $"of the last {pictures.Count - pictures.Forgotten} pictures, ";
        _terminal.Line(ofWhich + ProgressTable.Describe(summary) + whereTo);
        bool whole = finished && !interrupted && (pictures.Count > 0 || Payloads.ReplacesPictures);
        _record.Save(
            link,
            summary,
            _record.IsTable && pictures.Count == 0 ? Payloads.RowResults : pictures,
            whole && IsRepeatable(link, _pictures.IsRepeatable),
            interrupted
        );
    }

    private void Route(LinkEvent news, Action<LinkEvent> toRecorder)
    {
        View?.Observe(news);
        if (Payloads.Take(news))
        {
            Progressed?.Invoke();
        }
        else if (news is not PeerEvent)
        {
            toRecorder(news);
        }
    }

    /// <summary>Passes a result on to the view, the table and the output.</summary>
    private void Deliver(PictureResult result, PictureFate fate)
    {
        var (sent, received, lane) = fate;
        if (result.Receiver is null or 0)
        {
            View?.Monitor.Add(result, sent, received);
        }

        if (ListsPictures || _terminal.Live is not null)
        {
            _table.Add(result);
        }

        (int, int)? sentSize = sent is null ? null : (sent.Original.Width, sent.Original.Height);
        _output.Add(new Arrival(result.Name, received?.Picture, sentSize), lane);
        if (result.Sequence is not null)
        {
            Progressed?.Invoke();
        }
    }
}
