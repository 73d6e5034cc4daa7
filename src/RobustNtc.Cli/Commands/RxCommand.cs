using System.CommandLine;
using System.Net;
using RobustNtc.Cli.Options;
using RobustNtc.Cli.Output;
using RobustNtc.Cli.View;
using RobustNtc.Link;
using RobustNtc.Link.Access;
using RobustNtc.Link.Acquisition;
using RobustNtc.Link.Schemes;
using RobustNtc.Link.Services.Pictures;
using RobustNtc.Link.Streams;
using RobustNtc.Phy;
using RobustNtc.Radio;
using RobustNtc.Radio.Devices;
using RobustNtc.Radio.Feedback;
using RobustNtc.Radio.Files;
using RobustNtc.Radio.Reconnection;
using RobustNtc.Radio.Recordings;
using RobustNtc.Radio.Reports;
using SoapySDRSharp;

namespace RobustNtc.Cli.Commands;

/// <summary>rntc rx: runs the receiver alone, on a radio or a recording, or on two of either.</summary>
internal sealed class RxCommand : CliCommand
{
    private readonly OutFlag _out = new(unset: "Without it, no pictures are saved.");
    private readonly Option<double?> _fps = Flags.Number("--fps", "", "The frame rate of a video that --out names. Default: 25.");
    private readonly Option<string?> _csi = Flags.Text(
        "--csi-out",
        "file",
        "Keep the latest channel report in this file, for tx --csi to read."
    );
    private readonly Option<int?> _frames = Flags.Count("--frames", "Stop after this many pictures, lost ones included.");
    private readonly Option<double?> _timeout = Flags.Number(
        "--timeout",
        "s",
        "Stop when no picture or data has come for this long."
    );
    private readonly Option<double?> _offset = Flags.Number(
        "--offset",
        "Hz",
        "How far the signal lies above the centre of the recording. Without it, the offset follows from --frequency, or is 0."
    );
    private readonly TwoWayFlags _feedback;
    private readonly PowerFlags _power;
    private readonly PolicyFlags _policy;
    private readonly ReferenceFlags _reference;
    private readonly HeardFlags _heard;
    private readonly RunFlags _run;
    private readonly ViewFlags _view;
    private readonly RadioFlags _radio;
    private readonly RecordingFlags _recording;

    public RxCommand()
        : base("rx", "Receive pictures from a radio or a recording.", "--iq-in photos.sigmf-meta --out received")
    {
        Array.ForEach<Option>([_out, _fps, _csi, _frames, _timeout, IdentityFlags.LinkId()], Add);
        _feedback = new TwoWayFlags(this, Direction.Tx, "With an address, the receiver sends them there by UDP.");
        PayloadFlags.AddReceiving(this);
        PayloadFlags.AddReturnSending(this);
        _power = new PowerFlags(this);
        _policy = new PolicyFlags(this);
        Add(PythonFlags.ReceiversScheme());
        _reference = new ReferenceFlags(this);
        _heard = new HeardFlags(this);
        _recording = new RecordingFlags(this);
        Add(_offset);
        _radio = new RadioFlags(this);
        Flags.AllowTwice(_recording.Input);
        _radio.AllowTwoRadios();
        AntennaFlags.Add(this);
        _run = new RunFlags(this);
        RunFlags.AddReconnect(this);
        _view = new ViewFlags(this);
    }

    public override Exit Run(ParseResult parsed, Terminal terminal, OutputGuard guard, CancellationToken stop)
    {
        SettingRange.Require("the timeout", parsed.GetValue(_timeout) ?? 1, 0.001, 1e6, "s");
        SettingRange.Require("the frame rate", parsed.GetValue(_fps) ?? 1, 0.001, 1000, "a second");
        RadioProfile[] profiles = _radio.ReadEach(parsed);
        int? antennas = AntennaFlags.Rx(parsed);
        string[] paths = Flags.Each(parsed, _recording.Input);
        Recording[] recordings = _recording.Read(parsed, parsed.GetValue(_radio.Rate), paths.Length == 1 ? antennas ?? 1 : 1);
        if ((profiles.Length == 0) == (recordings.Length == 0))
        {
            throw new ArgumentException("give --radio and --frequency, or --iq-in");
        }

        _feedback.Check(parsed, profiles.Length, PayloadFlags.Read(parsed).Data is null ? null : "--data");
        using HeardOutputs heard = _heard.Read(parsed, guard);
        RequireAntennas(recordings, profiles.Length + recordings.Length, antennas, heard);
        if (profiles.Length > 0 && parsed.GetValue(_offset) is not null)
        {
            throw new ArgumentException("--offset is for a recording: a radio's profile has tune_offset_hz");
        }

        using LiveView? view = _view.Open(parsed, terminal);
        string?[] files = [.. recordings.Select(recording => recording.DataPath), .. paths.SelectMany(RecordingFile.Paths)];
        files.OfType<string>().ToList().ForEach(guard.AddInput);
        using var session = new Session(_run.Read(parsed, guard, stop), terminal, LinkEnds.Receiver, [], parsed.GetValue(_out))
        {
            ReadsPipe = files.OfType<string>().Any(path => path == Recording.StandardStream || SpecialFile.IsDeviceOrPipe(path)),
            View = view,
            IsCounted = parsed.GetValue(_frames) is not null,
            VideoFps = parsed.GetValue(_fps),
        };
        session.Heard = heard;
        _power.Apply(parsed, new()).Validate();
        session.Use(PythonFlags.ReadScheme(parsed, sends: false, receives: true));
        using ReferenceSet? references = _reference.Open(
            parsed,
            session.Model,
            guard,
            session.OutputFolder,
            session.Notes.Refuse
        );
        session.Recorder.Reference = references is null ? null : new ReferenceScorer(references) { Interrupted = stop };
        return profiles switch
        {
            [] => FromRecordings(parsed, session, recordings, stop),
            [var only] => FromRadio(parsed, session, AntennaFlags.Apply(parsed, only), stop),
            _ => FromTwoRadios(parsed, session, profiles, stop),
        };
    }

    /// <param name="inputs">How many radios or recordings were named.</param>
    /// <exception cref="ArgumentException">They do not come to the antennas that were asked for, or to at most two.</exception>
    private static void RequireAntennas(Recording[] recordings, int inputs, int? antennas, HeardOutputs heard)
    {
        string? problem = (recordings, inputs) switch
        {
            ([{ Channels: 1 } only], _) when antennas == 2 =>
                $"{only.DataPath} has one channel: leave out --rx-antennas, or give --iq-in twice",
            (_, 1) => null,
            _ when antennas == 1 => "two inputs are two antennas: leave out --rx-antennas",
            _ when heard.RecordsSamples => "two inputs have their own clocks, and do not make one recording: leave out --iq-out",
            _ when recordings.FirstOrDefault(recording => recording.Channels > 1) is { } wide =>
                $"{wide.DataPath} has two channels already, and at most two antennas are combined: give --iq-in once",
            ([var first, var second], _) when Path.GetFullPath(first.DataPath) == Path.GetFullPath(second.DataPath) =>
                $"--iq-in names {first.DataPath} twice: two antennas must have noise of their own",
            _ => null,
        };
        if (problem is not null)
        {
            throw new ArgumentException(problem);
        }
    }

    /// <exception cref="InvalidDataException">Its bursts can be read, but only through the distortion of a wrong sample format.</exception>
    private static void RequireRightFormat(RecordingInput input)
    {
        if (input.ClearerFormat() is { } right)
        {
            Recording stated = input.Recording;
            throw new InvalidDataException(
                $"{stated.DataPath}: wrong sample format: it looks like {right}, not {stated.Format.Name}"
            );
        }
    }

    private static LinkRun Listening(Session session, SampleInput input, IRadioPort? port = null) =>
        new(session.Model, Sender: null, [new ReceivingEnd(input) { ReturnPort = port }]);

    private Exit FromRadio(ParseResult parsed, Session session, RadioProfile profile, CancellationToken stop)
    {
        bool isTwoWay = _feedback.IsByAir(parsed);
        profile = isTwoWay ? _feedback.Adjust(profile, _radio.NamesRate(parsed)) : profile;
        using ILinkRadio radio = session.OpenRadio(profile, _radio.RequireFrequency(parsed));
        (IRadioPort? port, var (source, air)) = isTwoWay
            ? radio.OpenPort(device => _feedback.Open(parsed, device))
            : (null!, radio.OpenSource());
        var loudest = new LoudestStretch(source, air.Antennas);

        // A grid's own rate names that grid. Any other rate leaves it open, and the first burst then decides.
        bool gridIsOpen =
            !isTwoWay
            && parsed.GetValue(_radio.Rate) is not null
            && parsed.GetValue(_radio.FftSize) is null
            && air is { Oversampling: not 1, Antennas: 1 };
        IReadOnlyList<AirInterface> candidates = AirInterface.Candidates(air.SampleRateHz, air.OffsetHz);
        using GridSearch? search = gridIsOpen && candidates.Count > 1 ? new GridSearch(loudest, candidates) : null;
        using var searching = CancellationTokenSource.CreateLinkedTokenSource(stop);
        if (search is not null)
        {
            // Once the radio runs, there is no time for this.
            WarmUp.Run(session.Model, air.Grid, sending: null);
            searching.CancelAfter(Patience(parsed));
            air = search.Find(searching.Token) ?? air;
            searching.CancelAfter(Timeout.InfiniteTimeSpan);
        }

        var link = Listening(session, new SampleInput(search ?? (ISampleSource)loudest, air), port) with
        {
            IsWarmedUp = search is not null,
        };
        return session.Run(profile.Name, air, () =>
        {
            Receive(parsed, session, link, [loudest], [radio], searching.Token);
            InputNotes.OnRadio(session, loudest, air, _radio.RequireFrequency(parsed));
        });
    }

    private Exit FromTwoRadios(ParseResult parsed, Session session, RadioProfile[] profiles, CancellationToken stop)
    {
        double frequencyHz = _radio.RequireFrequency(parsed);
        using ILinkRadio first = session.OpenRadio(profiles[0], frequencyHz);
        using ILinkRadio second = session.OpenRadio(profiles[1], frequencyHz, "second_radio");
        var (source, air) = first.OpenSource();
        var loudest = new LoudestStretch(source);
        LinkRun link = Listening(session, new SampleInput(loudest, air) { Second = second.OpenSource().ToInput() });
        return session.Run(profiles[0].Name, air, () =>
        {
            Receive(parsed, session, link, [loudest], [first, second], stop);
            InputNotes.OnRadio(session, loudest, air, frequencyHz);
        });
    }

    private Exit FromRecordings(ParseResult parsed, Session session, Recording[] recordings, CancellationToken stop)
    {
        using var searching = CancellationTokenSource.CreateLinkedTokenSource(stop);
        searching.CancelAfter(Patience(parsed));
        int? fftSize = parsed.GetValue(_radio.FftSize);
        using RecordingInput first = Open(recordings[0], fftSize ?? recordings[0].FftSize ?? recordings[^1].FftSize);
        Grid grid = first.Input.Air.Grid;
        using RecordingInput? second = recordings is [_, var other]
            ? Open(other, fftSize ?? other.FftSize ?? (first.KnowsGrid ? grid.Size : null))
            : null;
        searching.CancelAfter(Timeout.InfiniteTimeSpan);
        if (second?.Input.Air.Grid is { } otherGrid && otherGrid != grid)
        {
            throw new InvalidDataException(
                $"the two recordings seem to have FFT sizes of {grid.Size} and {otherGrid.Size}: if they are of one signal, give --fft-size"
            );
        }

        first.Input.Second = second?.Input;
        RecordingInput[] opened = second is null ? [first] : [first, second];
        Array.ForEach(opened, RequireRightFormat);
        return session.Run(new LinkFacts("recording", grid, recordings[0].SampleRateHz!.Value, session.Model.Identity), () =>
        {
            Receive(
                parsed,
                session,
                Listening(session, first.Input),
                [.. opened.Select(each => each.Loudest)],
                [],
                searching.Token
            );
            Array.ForEach(opened, each => InputNotes.OnRecording(session, each));
        });

        RecordingInput Open(Recording recording, int? size)
        {
            double? signalHz = parsed.GetValue(_radio.Frequency);
            recording = signalHz is null ? recording : recording.CentredNear(signalHz.Value);
            double offsetHz = OffsetHz(parsed, session, signalHz, recording.FrequencyHz);
            session.Heard?.FrequencyHz = recording.FrequencyHz + offsetHz;
            return new RecordingInput(
                recording,
                size,
                offsetHz,
                searching.Token,
                recordings.Length == 1 ? AntennaFlags.Rx(parsed) : 1
            );
        }
    }

    /// <summary>How far above a recording's centre the signal lies.</summary>
    private double OffsetHz(ParseResult parsed, Session session, double? signalHz, double? centreHz)
    {
        double? byFrequency = signalHz - centreHz;
        if (parsed.GetValue(_offset) is { } given)
        {
            return byFrequency is null ? given : throw new ArgumentException("give --frequency or --offset, not both");
        }

        if (signalHz is not null && centreHz is null)
        {
            session.Notes.Note(
                "the recording does not state its centre frequency, so --frequency is not used: --offset tunes it"
            );
        }

        return byFrequency ?? 0;
    }

    /// <summary>How long to wait for each picture.</summary>
    private TimeSpan Patience(ParseResult parsed) =>
        parsed.GetValue(_timeout) is { } seconds ? TimeSpan.FromSeconds(seconds) : Timeout.InfiniteTimeSpan;

    /// <summary>Runs the receiver until its samples end, or --frames or --timeout ends it.</summary>
    /// <param name="loudest">Are told to stop copying samples once a picture has come.</param>
    private void Receive(
        ParseResult parsed,
        Session session,
        LinkRun link,
        LoudestStretch[] loudest,
        ILinkRadio[] radios,
        CancellationToken stop
    )
    {
        IPEndPoint? address = _feedback.Address(parsed) is { } text ? FeedbackSocket.ParseAddress(text) : null;
        using var feedback = new FeedbackSender(address, session.Guard.Output(parsed.GetValue(_csi)), session.Key);
        using var done = CancellationTokenSource.CreateLinkedTokenSource(stop, feedback.Failed);
        TimeSpan patience = Patience(parsed);
        ReceivingEnd end = link.Receivers[0];
        session.Recorder.RemoteDue = picture =>
            picture.Burst?.Due is { } stated && end.ReturnPort is not null
                ? end.SenderClock.ToLocal(picture.Sender!.Value, stated)
                : feedback.Due(picture);
        session.Recorder.MaxResults = session.Payloads.MaxRows = parsed.GetValue(_frames);
        session.Progressed = () =>
        {
            Array.ForEach(loudest, each => each.StopKeeping());
            done.CancelAfter(session.Recorder.IsFull || session.Payloads.IsFull ? TimeSpan.Zero : patience);
        };
        session.Complete = summary =>
            summary with
            {
                Overflows = radios.Sum(radio => radio.Faults.Overflows),
                ClockOffsetMs = feedback.Remote.Offset?.TotalMilliseconds,
                ClockUncertaintyMs = (feedback.Remote.Uncertainty ?? end.SenderClock.Uncertainty)?.TotalMilliseconds,
                Underflows = radios.Sum(radio => radio.Faults.Underflows),
            };

        ReceivePolicy policy = _policy.Read(parsed, _run.ModelPath(parsed), session.Notes.Note);
        link = link with
        {
            Receivers = [end with { Policy = policy, Feedback = feedback.Add, Challenges = address is not null }],
        };
        SendSettings own = _power.Apply(parsed, new() { UserCodec = session.UserCodec });
        var returned = new Traffic(own) { ReturnDatagrams = session.Payloads.Datagrams };
        session.Record(link, returned, done.Token, listening: () => done.CancelAfter(patience));
        feedback.Complete();
        if (session.Results.NonFiniteValues > 0)
        {
            session.Notes.Note(
                $"{session.Results.NonFiniteValues} values were not finite or far too large, and were taken as zero"
            );
        }
    }
}
