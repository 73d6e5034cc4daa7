using System.CommandLine;
using RobustNtc.Cli.Options;
using RobustNtc.Cli.Output;
using RobustNtc.Link;
using RobustNtc.Link.Ends;
using RobustNtc.Link.Knowledge;
using RobustNtc.Link.Streams;
using RobustNtc.Loopback;
using RobustNtc.Phy;
using RobustNtc.Radio;
using RobustNtc.Radio.Devices;
using RobustNtc.Radio.Feedback;
using RobustNtc.Radio.Recordings;
using RobustNtc.Radio.Reports;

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
        SettingRange.Require("the SNR", parsed.GetValue(_snr) ?? 0, -40, 90, "dB");
        if ((profile is null) == (path is null) || (parsed.GetValue(_csi), parsed.GetValue(_feedback)) is (not null, not null))
        {
            throw new ArgumentException(
                (profile is null) == (path is null)
                    ? "give --radio and --frequency, or --iq-out"
                    : "give --csi or --feedback, not both"
            );
        }

        var session = new Session(
            _run.Read(parsed, stop),
            path == Recording.StandardStream ? terminal.OnErrors() : terminal,
            LinkEnds.Transmitter,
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
        using SoapyRadio radio = job.Session.OpenRadio(profile, _radio.RequireFrequency(job.Parsed));
        job.Session.Complete = summary => summary with { Underflows = radio.Faults.Underflows };
        return job.Session.Run(
            profile.Name,
            radio.Air.Grid,
            profile.SampleRateHz,
            () => Send(job, new SampleOutput(radio.OpenSink(), radio.Air))
        );
    }

    private Exit ToRecording(Job job, string path)
    {
        int? size = job.Parsed.GetValue(_radio.FftSize);
        double rate = job.Parsed.GetValue(_radio.Rate) ?? ((size ?? Grid.Air[0].Size) * Grid.SpacingHz);
        using SampleOutput output = RecordingFile.Create(path, rate, size, job.Parsed.GetValue(_radio.Frequency));
        return job.Session.Run("recording", output.Air.Grid, rate, () => Send(job, output));
    }

    private void Send(Job job, SampleOutput output)
    {
        AirInterface air = output.Air;
        var (parsed, session, sending, frames, stop) = job;
        double snrDb = parsed.GetValue(_snr) ?? new ChannelSettings().SnrDb;
        ChannelReport cautious = ChannelReport.Flat(air.Grid, snrDb - LiveKnowledge.CautionDb);
        var live = new LiveKnowledge(cautious, session.Note);
        using FeedbackListener? listener = parsed.GetValue(_feedback) is { } address
            ? new(FeedbackSocket.ParseAddress(address), air.Grid, live.Hear, session.Note)
            : null;
        IChannelKnowledge knowledge =
            listener is not null ? live
            : parsed.GetValue(_csi) is { } file ? new FileKnowledge(file, cautious, session.Note)
            : new FixedKnowledge(ChannelReport.Flat(air.Grid, snrDb));
        session.Settings["assumed_snr_db"] = snrDb;
        session
            .Join(
                new Medium
                {
                    Output = output,
                    Knowledge = knowledge,
                    FeedbackListener = listener,
                },
                sending
            )
            .Run(frames, stop);
    }

    private sealed record Job(
        ParseResult Parsed,
        Session Session,
        SendSettings Sending,
        IEnumerable<Frame> Frames,
        CancellationToken Stop
    );
}
