using System.CommandLine;
using RobustNtc.Cli.Options;
using RobustNtc.Cli.Output;
using RobustNtc.Link;
using RobustNtc.Link.Access;
using RobustNtc.Link.Peers;
using RobustNtc.Link.Services.Control;
using RobustNtc.Link.Streams;
using RobustNtc.Loopback;
using RobustNtc.Radio;
using RobustNtc.Radio.Devices;
using RobustNtc.Radio.Feedback;
using RobustNtc.Radio.Files;
using RobustNtc.Radio.Reconnection;
using RobustNtc.Radio.Recordings;
using RobustNtc.Radio.Reports;
using SoapySDRSharp;

namespace RobustNtc.Cli.Commands;

/// <summary>rntc tx: runs the transmitter alone, into a radio or a recording.</summary>
internal sealed class TxCommand : CliCommand
{
    private readonly Argument<string[]> _inputs = SendingFlags.Inputs(withNone: "It may be left out with --symbols or --data.");
    private readonly Option<double?> _planSnr = Flags.Number(
        "--plan-snr",
        "dB",
        "The mean SNR that the sender expects at the receiver, and plans "
            + "for while it has no channel report. It adds no noise. Default: 10."
    );
    private readonly Option<double?> _snr = Flags.Number(
        "--snr",
        "dB",
        "Another name for --plan-snr. On tx it is the planned SNR, and not the true one as on loopback."
    );
    private readonly Option<string?> _csi = Flags.Text(
        "--csi",
        "file",
        "Read channel reports from this file, which rx --csi-out keeps up to date."
    );
    private readonly TwoWayFlags _feedback;
    private readonly RecordingOutputFlags _output;
    private readonly SendingFlags _sending;
    private readonly RunFlags _run;
    private readonly RadioFlags _radio;

    public TxCommand()
        : base("tx", "Send pictures to a radio or into a recording.", "photos --iq-out photos.sigmf-meta --plan-snr 15")
    {
        Add(_inputs);
        _output = new RecordingOutputFlags(this);
        Array.ForEach<Option>([_planSnr, _snr, _csi], Add);
        _feedback = new TwoWayFlags(
            this,
            Direction.Rx,
            "With an address, the sender listens there for UDP. A port alone means this computer."
        );
        _radio = new RadioFlags(this);
        _run = new RunFlags(this) { SnrDb = PlannedSnrDb };
        RunFlags.AddReconnect(this);
        _sending = new SendingFlags(this);
        AntennaFlags.Add(this);
        PayloadFlags.AddSending(this);
        PayloadFlags.AddReturnReceiving(this);
    }

    public override Exit Run(ParseResult parsed, Terminal terminal, OutputGuard guard, CancellationToken stop)
    {
        string[] inputs = parsed.GetValue(_inputs) ?? [];
        if (inputs.Length == 0 && !PayloadFlags.Read(parsed).Sends)
        {
            throw new ArgumentException("there is nothing to send: give an input, --symbols or --data");
        }

        SendSettings sending = _sending.Read(parsed);
        RadioProfile? profile = _radio.Read(parsed);
        (string Path, SampleFormat Format)? file = _output.Read(parsed);
        SettingRange.Require("the planned SNR", PlannedSnrDb(parsed) ?? 0, -40, 90, "dB");
        if ((profile is null) == (file is null))
        {
            throw new ArgumentException("give --radio and --frequency, or --iq-out");
        }

        _feedback.Check(parsed, profile is null ? 0 : 1, PayloadFlags.Read(parsed).DataOut is null ? null : "--data-out");
        if (parsed.GetValue(_csi) is not null && (_feedback.IsByAir(parsed) || _feedback.Address(parsed) is not null))
        {
            throw new ArgumentException("give --csi or --feedback, not both");
        }

        using var session = new Session(
            _run.Read(parsed, guard, stop),
            file?.Path == Recording.StandardStream ? terminal.OnErrors() : terminal,
            LinkEnds.Transmitter,
            inputs,
            null
        );
        var job = new Job(
            parsed,
            session,
            session.Traffic(sending, parsed.GetValue(_sending.Frames), parsed.GetValue(_sending.Size)),
            stop
        );
        return file is var (path, format) ? ToRecording(job, path, format) : ToRadio(job, AntennaFlags.Apply(parsed, profile!));
    }

    /// <summary>Null if it was not given.</summary>
    /// <exception cref="ArgumentException">It was given under both of its names.</exception>
    private double? PlannedSnrDb(ParseResult parsed) =>
        (parsed.GetValue(_planSnr), parsed.GetValue(_snr)) switch
        {
            (not null, not null) => throw new ArgumentException("on tx, --snr is another name for --plan-snr: give only one"),
            var (planned, other) => planned ?? other,
        };

    private Exit ToRadio(Job job, RadioProfile profile)
    {
        bool isTwoWay = _feedback.IsByAir(job.Parsed);
        profile = isTwoWay ? _feedback.Adjust(profile, _radio.NamesRate(job.Parsed)) : profile;
        using ILinkRadio radio = job.Session.OpenRadio(profile, _radio.RequireFrequency(job.Parsed));
        (IRadioPort Port, RadioSamples Heard)? twoWay = isTwoWay
            ? radio.OpenPort(device => _feedback.Open(job.Parsed, device))
            : null;
        job.Session.Complete = summary =>
            summary with
            {
                Underflows = radio.Faults.Underflows,
                Overflows = radio.Faults.Overflows,
            };
        return job.Session.Run(profile.Name, radio.Air, () =>
            Send(job, twoWay?.Port.Output ?? radio.OpenOutput(), twoWay, () => radio.IsAway)
        );
    }

    private Exit ToRecording(Job job, string path, SampleFormat format)
    {
        int? size = job.Parsed.GetValue(_radio.FftSize);
        double rate = _radio.RateWithoutProfile(job.Parsed);
        using SampleOutput output = RecordingFile.Create(
            job.Session.Guard.Output(path),
            rate,
            size,
            job.Parsed.GetValue(_radio.Frequency),
            format,
            AntennaFlags.Tx(job.Parsed) ?? 1
        );
        using var disk = new DiskWatch(job.Session.SendsWithoutEnd ? path : null, job.Stop);
        return job.Session.Run("recording", output.Air, () =>
        {
            Send(job with { Stop = disk.Stop }, output);
            if (disk.Shortage is { } shortage)
            {
                throw new IOException($"{shortage}, so {path} ends here");
            }
        });
    }

    /// <summary>Plans on the receiver's reports if --feedback or --csi brings any, and otherwise for fading about --plan-snr.</summary>
    private void Send(
        Job job,
        SampleOutput output,
        (IRadioPort Port, RadioSamples Heard)? twoWay = null,
        Func<bool>? isRadioAway = null
    )
    {
        var (parsed, session, traffic, stop) = job;
        double snrDb = PlannedSnrDb(parsed) ?? new ChannelSettings().SnrDb;
        var assumed = ChannelReport.Flat(output.Air.Grid, snrDb, AntennaFlags.Rx(parsed) ?? 1);
        var inbox = new ControlInbox();
        using FeedbackSocket? socket = _feedback.Address(parsed) is { } address
            ? FeedbackSocket.Bind(FeedbackSocket.ParseAddress(address), datagram => inbox.Add(datagram))
            : null;
        AirTransport? byAir = twoWay is null ? null : new(twoWay.Value.Port);
        IControlTransport control =
            byAir is not null ? byAir
            : socket is not null ? inbox
            : parsed.GetValue(_csi) is { } file ? new ReportFileTransport(file)
            : new NoControlTransport();
        session.Settings["assumed_snr_db"] = snrDb;
        var end = new SendingEnd(output, assumed, control)
        {
            ReturnPath = byAir is null ? null : (twoWay!.Value.Heard.ToInput(), byAir.Add),
            IsRadioAway = isRadioAway,
        };
        session.Record(new LinkRun(session.Model, end, Receivers: []), traffic, stop);
    }

    /// <summary>What a run needs, whichever way its samples go.</summary>
    private sealed record Job(ParseResult Parsed, Session Session, Traffic Traffic, CancellationToken Stop);
}
