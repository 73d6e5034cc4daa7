using System.CommandLine;
using RobustNtc.Cli.Options;
using RobustNtc.Cli.Output;
using RobustNtc.Cli.View;
using RobustNtc.Link;
using RobustNtc.Link.Ends;
using RobustNtc.Link.Streams;
using RobustNtc.Radio;
using RobustNtc.Radio.Devices;
using RobustNtc.Radio.Feedback;
using RobustNtc.Radio.Recordings;
using RobustNtc.Radio.Reports;

namespace RobustNtc.Cli.Commands;

/// <summary>rntc rx.</summary>
internal sealed class RxCommand : CliCommand
{
    private readonly Option<string?> _out = Flags.Text(
        "--out",
        "folder",
        "Write the pictures here, named by sequence number (none are written), or - for PPM frames on standard output"
    );
    private readonly Option<string?> _csi = Flags.Text("--csi-out", "file", "Keep the latest channel report in this file");
    private readonly Option<string?> _feedback = Flags.Text(
        "--feedback",
        "host:port",
        "Send channel reports to the transmitter there"
    );
    private readonly Option<int?> _frames = Flags.Count("--frames", "Stop after so many pictures, lost ones included");
    private readonly Option<double?> _timeout = Flags.Number("--timeout", "s", "Stop when no picture has come for this long");
    private readonly PolicyFlags _policy;
    private readonly RunFlags _run;
    private readonly ViewFlags _view;
    private readonly RadioFlags _radio;
    private readonly RecordingFlags _recording;

    public RxCommand()
        : base("rx", "Receive pictures from a radio or a recording.", "--iq-in photos.sigmf-meta --out received")
    {
        Array.ForEach<Option>([_out, _csi, _feedback, _frames, _timeout], Add);
        _policy = new PolicyFlags(this);
        _recording = new RecordingFlags(this);
        _radio = new RadioFlags(this);
        _run = new RunFlags(this);
        _view = new ViewFlags(this);
    }

    public override Exit Run(ParseResult parsed, Terminal terminal, CancellationToken stop)
    {
        SettingRange.Require("the timeout", parsed.GetValue(_timeout) ?? 1, 0.001, 1e6, "s");
        var (profile, recording) = (_radio.Read(parsed), _recording.Read(parsed, parsed.GetValue(_radio.Rate)));
        if ((profile is null) == (recording is null))
        {
            throw new ArgumentException("give --radio and --frequency, or --iq-in");
        }

        using LiveView? view = _view.Open(parsed, terminal);
        var session = new Session(
            _run.Read(parsed, stop),
            terminal,
            LinkEnds.Receiver,
            [],
            parsed.GetValue(_out),
            [recording?.DataPath, .. RecordingFile.Paths(parsed.GetValue(_recording.Input))]
        )
        {
            View = view,
        };
        if (recording is not null)
        {
            return FromRecording(parsed, session, recording, stop);
        }

        using SoapyRadio radio = session.OpenRadio(profile!, _radio.RequireFrequency(parsed));
        return session.Run(
            profile!.Name,
            radio.Air.Grid,
            profile.SampleRateHz,
            () =>
            {
                Receive(parsed, session, new SampleInput(radio.OpenSource(), radio.Air), radio, stop);
                if (session.Results.Log.Count == 0)
                {
                    session.Note(
                        "no burst was found: check that both ends have the same frequency and FFT size, and raise the gains"
                    );
                }
            }
        );
    }

    private Exit FromRecording(ParseResult parsed, Session session, Recording recording, CancellationToken stop)
    {
        double rate = recording.SampleRateHz!.Value;
        var air = AirInterface.For(rate, parsed.GetValue(_radio.FftSize) ?? recording.FftSize);
        using var source = new RecordingSource(recording);
        return session.Run(
            "recording",
            air.Grid,
            rate,
            () =>
            {
                Receive(parsed, session, new SampleInput(source, air), null, stop);
                bool nothing = session.Results.Log.All(result => result.Sequence is null);
                if (
                    (
                        nothing && source.LooksLike is { } other
                            ? $"{recording.DataPath}: wrong sample format: it looks like {other}, not {recording.Format.Name}"
                            : source.Problem
                    ) is
                    { } problem
                )
                {
                    session.Refuse(problem);
                }
                else if (nothing)
                {
                    session.Note("no burst was decoded: check the sample format, the rate and the FFT size");
                }
            }
        );
    }

    private void Receive(ParseResult parsed, Session session, SampleInput input, SoapyRadio? radio, CancellationToken stop)
    {
        using var feedback = new FeedbackSender(
            parsed.GetValue(_feedback) is { } address ? FeedbackSocket.ParseAddress(address) : null,
            parsed.GetValue(_csi)
        );
        using var done = CancellationTokenSource.CreateLinkedTokenSource(stop);
        TimeSpan timeout = parsed.GetValue(_timeout) is { } seconds ? TimeSpan.FromSeconds(seconds) : Timeout.InfiniteTimeSpan;
        (session.Results.RemoteDue, session.Results.MaxResults) = (feedback.Due, parsed.GetValue(_frames) ?? int.MaxValue);
        session.Settled = () => done.CancelAfter(session.Results.IsFull ? TimeSpan.Zero : timeout);
        session.Complete = summary =>
            summary with
            {
                Overflows = radio?.Faults.Overflows ?? 0,
                ClockOffsetMs = feedback.Remote.Offset?.TotalMilliseconds,
                ClockUncertaintyMs = feedback.Remote.Uncertainty?.TotalMilliseconds,
            };

        ReceivePolicy policy = _policy.Read(parsed, _run.ModelPath(parsed), session.Note);
        try
        {
            session
                .Join(
                    new Medium
                    {
                        Input = input,
                        Policy = policy,
                        FeedbackSender = feedback,
                    },
                    sending: null
                )
                .Run([], done.Token, listening: () => done.CancelAfter(timeout));
        }
        finally
        {
            session.Settled = null;
        }

        if (session.Results.NonFiniteValues > 0)
        {
            session.Note($"{session.Results.NonFiniteValues} values were not finite, and were taken as zero");
        }
    }
}
