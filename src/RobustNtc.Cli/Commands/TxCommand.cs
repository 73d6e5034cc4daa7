using System.CommandLine;
using RobustNtc.Cli.Options;
using RobustNtc.Cli.Output;
using RobustNtc.Loopback;
using RobustNtc.Phy;
using RobustNtc.Radio;
using RobustNtc.Radio.Feedback;
using RobustNtc.Radio.Pipelines;
using RobustNtc.Radio.Radios;
using RobustNtc.Radio.Recordings;
using RobustNtc.Radio.Reports;
using RobustNtc.Radio.Streams;

namespace RobustNtc.Cli.Commands;

/// <summary>rntc tx.</summary>
internal sealed class TxCommand : CliCommand
{
    private readonly Argument<string[]> _inputs = SendingFlags.Inputs(ArgumentArity.OneOrMore);
    private readonly Option<string?> _output = RecordingFlags.Output();
    private readonly Option<double?> _snr = Flags.Number(
        "--snr",
        "dB",
        "With no report, plan for a flat channel at this SNR (10)"
    );
    private readonly Option<string?> _csi = Flags.Text(
        "--csi",
        "file",
        "Plan on the report that rx --csi-out keeps in this file"
    );
    private readonly Option<string?> _feedback = Flags.Text(
        "--feedback",
        "host:port",
        "Listen here for the receiver's reports; a port alone means loopback"
    );
    private readonly SendingFlags _sending;
    private readonly RunFlags _run;
    private readonly RadioFlags _radio;

    public TxCommand()
        : base("tx", "Send pictures to a radio or a recording.", "photos --iq-out photos.sigmf-meta --snr 15")
    {
        Add(_inputs);
        Array.ForEach<Option>([_output, _snr, _csi, _feedback], Add);
        (_radio, _run, _sending) = (new(this), new(this), new(this));
    }

    public override Exit Run(ParseResult parsed, Terminal terminal, CancellationToken stop)
    {
        var (sending, profile, path) = (_sending.Read(parsed), _radio.Read(parsed), parsed.GetValue(_output));
        Limits.Require("the SNR", parsed.GetValue(_snr) ?? 0, -40, 90, "dB");
        if ((profile is null) == (path is null) || (parsed.GetValue(_csi), parsed.GetValue(_feedback)) is (not null, not null))
        {
            throw new ArgumentException(
                (profile is null) == (path is null)
                    ? "give --radio and --frequency, or --iq-out"
                    : "give --csi or --feedback, not both"
            );
        }

        var session = new Session(
            _run.Read(parsed),
            path == Recording.StandardStream ? terminal.OnErrors() : terminal,
            Ends.Transmitter,
            parsed.GetRequiredValue(_inputs),
            null,
            parsed.GetValue(_csi)
        );
        var job = new Job(
            parsed,
            session,
            sending,
            session.Frames(sending, parsed.GetValue(_sending.Frames), parsed.GetValue(_sending.Size), stop),
            stop
        );
        return profile is not null ? ToRadio(job, profile) : ToRecording(job, path!);
    }

    private Exit ToRadio(Job job, RadioProfile profile)
    {
        using SoapyRadio radio = _radio.Open(job.Parsed, profile, job.Session);
        job.Session.Complete = summary => summary with { Underflows = radio.Faults.Underflows };
        return job.Session.Run(profile.Name, radio.Air.Grid, profile.SampleRateHz, () =>
            Send(job, radio.Air, radio.OpenSink(), radio)
        );
    }

    private Exit ToRecording(Job job, string path)
    {
        Array.ForEach(RecordingFlags.Files(path), job.Session.Protect);
        int? size = job.Parsed.GetValue(_radio.FftSize);
        double rate = job.Parsed.GetValue(_radio.Rate) ?? ((size ?? Grid.Air[0].Size) * Grid.SpacingHz);
        var (grid, oversampling) = RadioProfile.Layout(rate, size);
        var air = new AirInterface(grid);
        var description = new Recording(path, SampleFormat.Cf32, rate)
        {
            FrequencyHz = job.Parsed.GetValue(_radio.Frequency),
            SignalPower = air.Power,
            FftSize = grid.Size,
        };
        using var sink = new RecordingSink(path, description, AirInterface.GapSamples * oversampling);
        return job.Session.Run("recording", grid, rate, () =>
            Send(job, air, oversampling == 1 ? sink : new InterpolatingSink(sink, oversampling), null)
        );
    }

    private void Send(Job job, AirInterface air, ISampleSink sink, SoapyRadio? radio)
    {
        var (parsed, session, sending, frames, stop) = job;
        double snrDb = parsed.GetValue(_snr) ?? new ChannelSettings().SnrDb;
        ChannelReport cautious = ChannelReport.Flat(air.Grid, snrDb - LiveKnowledge.CautionDb);
        var live = new LiveKnowledge(cautious, session.Note);
        using FeedbackListener? listener = parsed.GetValue(_feedback) is { } address
            ? new(FeedbackSocket.ParseAddress(address), air.Grid, live.Hear)
            : null;
        IChannelKnowledge knowledge =
            listener is not null ? live
            : parsed.GetValue(_csi) is { } file ? new FileKnowledge(file, cautious, session.Note)
            : new FixedKnowledge(ChannelReport.Flat(air.Grid, snrDb));
        (session.Settings["assumed_snr_db"], session.ResultMatcher.Sending) = (snrDb, listener is null ? null : listener.Remember);

        FrameClock clock = radio is null && listener is null ? FrameClock.Sink : FrameClock.Wall;
        if (clock == FrameClock.Wall)
        {
            WarmUp.Run(session.Model, air.Grid, sending.Scheme);
        }

        using var stages = new Stages();
        var transmitter = new Transmitter(session.Model, sending, air, sink, knowledge, session.ResultMatcher);
        radio?.Start(stages, CancellationToken.None);
        transmitter.Start(stages, frames, clock, stop);
        stages.Join();
    }

    private sealed record Job(
        ParseResult Parsed,
        Session Session,
        SendSettings Sending,
        IEnumerable<Frame> Frames,
        CancellationToken Stop
    );
}
