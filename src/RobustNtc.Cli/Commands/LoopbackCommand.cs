using System.CommandLine;
using RobustNtc.Cli.Options;
using RobustNtc.Cli.Output;
using RobustNtc.Lab.Sweeps;
using RobustNtc.Link.Streams;
using RobustNtc.Loopback;
using RobustNtc.Phy;
using RobustNtc.Radio;
using RobustNtc.Radio.Emulation;
using RobustNtc.Radio.Files;

namespace RobustNtc.Cli.Commands;

/// <summary>rntc loopback: both ends in one process, joined by the emulator or by the paper's idealised channel.</summary>
internal sealed class LoopbackCommand : BothEndsCommand
{
    private readonly Option<GridKind?> _grid = Flags.Choice(
        "--grid",
        "With air, the real waveform is sent. With paper, the link is the paper's ideal "
            + "one, with all 512 subcarriers and perfect channel knowledge. Default: air.",
        new Dictionary<string, GridKind> { ["air"] = GridKind.Air, ["paper"] = GridKind.Paper }
    );
    private readonly Option<double?> _rate = Flags.Number(
        "--rate",
        "Hz",
        "The sample rate, which sets the signal's width: 15.36MHz, 7.68MHz, 3.84MHz or 1.92MHz. Default: 15.36MHz."
    );
    private readonly Option<string?> _byAir = Flags.Text(
        "--feedback",
        TwoWayFlags.Air,
        "Return channel reports and acknowledgements as bursts, through a channel with fades of its own."
    );
    private readonly Option<string?> _receivers = Flags.Text(
        "--receivers",
        "dB,dB,...",
        "Emulate up to 8 receivers, at these true mean SNRs. They answer by air unless --open-loop is given."
    );
    private readonly ChannelFlags _channel;
    private readonly FeedbackFlags _feedback;

    public LoopbackCommand()
        : base(
            "loopback",
            "Send and receive pictures through an emulated channel, with no radio.",
            "photo.jpg --snr 5 --air-time 10ms --report run.json"
        )
    {
        Add(_grid);
        Add(_rate);
        _channel = new(this);
        _feedback = new(this);
        Add(_byAir);
        Add(_receivers);
    }

    public override Exit Run(ParseResult parsed, Terminal terminal, OutputGuard guard, CancellationToken stop) =>
        parsed.GetValue(_grid) == GridKind.Paper && View.IsAsked(parsed)
            ? throw new ArgumentException("the paper grid has no samples to show: leave out --view")
            : base.Run(parsed, terminal, guard, stop);

    protected override Exit Send(ParseResult parsed, Session session, Traffic traffic, CancellationToken stop)
    {
        SendSettings sending = traffic.Settings;
        ChannelSettings channel = WithReceivers(parsed, _feedback.Apply(parsed, _channel.Read(parsed)));
        AirInterface air = parsed.GetValue(_rate) is { } rateHz ? AirInterface.For(rateHz) : AirInterface.Default;
        if (parsed.GetValue(_grid) != GridKind.Paper)
        {
            return session.Emulate(traffic, channel, air);
        }

        if (air.SampleRateHz != Grid.Paper.SampleRateHz)
        {
            throw new ArgumentException("the paper grid has one sample rate: leave out --rate");
        }

        PaperChannel.Validate(channel, isKeyed: session.Key is not null);
        if (sending.UserCodec is not null || sending.Backoff is not null || sending.LeadInUs is not null || sending.Stripes > 1)
        {
            throw new ArgumentException(
                "the paper grid has no samples, and so no back-off, lead-in, stripes or Python scheme: leave out --grid"
            );
        }

        if (sending.IsVideo)
        {
            throw new ArgumentException("the paper grid carries no video: leave out --grid");
        }

        if (session.Payloads.IsAsked)
        {
            throw new ArgumentException("the paper grid carries only pictures: leave out --grid to send symbols or data");
        }

        var link = sending.Fps is null
            ? new PaperLink(session.Model, sending, channel)
            : throw new ArgumentException("the paper grid has no samples to pace: leave out --fps");
        session.Settings["channel"] = channel;
        session.Notes.Note("on the paper grid both ends know the channel perfectly, and side information is charged at capacity");
        return session.Run(new LinkFacts("emulator", Grid.Paper, Grid.Paper.SampleRateHz, session.Model.Identity), () =>
            session.Record((post, end) => link.Run(traffic.Pictures!, post, end), keepsWallTime: false, stop)
        );
    }

    private ChannelSettings WithReceivers(ParseResult parsed, ChannelSettings channel)
    {
        if (parsed.GetValue(_byAir) is { } way)
        {
            channel = TwoWayFlags.IsAir(way)
                ? channel with
                {
                    FeedbackByAir = true,
                }
                : throw new ArgumentException(
                    $"on the emulator --feedback can only be air, not '{way}': --feedback-delay stands for a network"
                );
        }

        if (parsed.GetValue(_receivers) is not { } list)
        {
            return channel;
        }

        if ((parsed.GetValue<double?>("--snr") ?? channel.CellSnrDb) is not null)
        {
            throw new ArgumentException("give --snr or --receivers, not both");
        }

        double[] snrsDb = Array.ConvertAll(list.Split(','), text =>
            Flags.Parse(text.Trim(), "dB")
            ?? throw new ArgumentException($"--receivers takes SNRs with commas between them, such as 3,10,20, not '{list}'")
        );
        return channel with
        {
            ReceiversDb = snrsDb,
            SnrDb = snrsDb[0],
            FeedbackByAir = channel.FeedbackByAir || channel is { OpenLoop: false, FeedbackDelayMs: 0 },
        };
    }
}
