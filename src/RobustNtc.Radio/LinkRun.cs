using RobustNtc.Codec;
using RobustNtc.Link;
using RobustNtc.Link.Access;
using RobustNtc.Link.Framing;
using RobustNtc.Link.Peers;
using RobustNtc.Link.Schemes;
using RobustNtc.Link.Services.Bytes;
using RobustNtc.Link.Services.Control;
using RobustNtc.Link.Services.Pictures;
using RobustNtc.Link.Services.Symbols;
using RobustNtc.Link.Streams;
using RobustNtc.Phy;
using RobustNtc.Radio.Emulation;
using RobustNtc.Radio.Hevc;

namespace RobustNtc.Radio;

/// <summary>The sender's place in a run.</summary>
/// <param name="Assumed">What to plan on while there is no report.</param>
internal sealed record SendingEnd(SampleOutput Output, ChannelReport Assumed, IControlTransport Control);

/// <summary>The receiver's place in a run.</summary>
/// <param name="Feedback">Takes its reports and acknowledgements. Null makes none.</param>
internal sealed record ReceivingEnd(SampleInput Input, Action<ControlMessage>? Feedback = null)
{
    /// <summary>Null decodes every scheme, with the run's one model.</summary>
    public ReceivePolicy? Policy { get; init; }

    public IReadOnlyList<IReceiveTap> Taps { get; init; } = [];

    /// <inheritdoc cref="PictureReceiver.WantedInsight"/>
    public Func<BurstInsight?>? WantedInsight { get; init; }
}

/// <summary>What a run sends: pictures or rows of symbols, and bytes beside them or alone.</summary>
internal sealed class Traffic(SendSettings settings)
{
    /// <summary>Any thread may replace them, and the next picture follows.</summary>
    public SendSettings Settings { get; set; } = settings;

    public IEnumerable<Frame>? Pictures { get; init; }

    /// <summary>Is given the token that ends the reading.</summary>
    public Func<CancellationToken, IEnumerable<Row>>? Rows { get; init; }

    public IDatagramSource? Datagrams { get; init; }
}

/// <summary>The ends of a link that run in this process. It makes a station of each, and runs them together.</summary>
internal sealed record LinkRun(Model Model, SendingEnd? Sender, ReceivingEnd? Receiver)
{
    // The transmitter waits for its own queue. The last burst may then still be in the receiving radio's buffers.
    private static readonly TimeSpan RadioDelay = TimeSpan.FromMilliseconds(700);

    /// <summary>The sender's link, and the only one that the receiver takes. Null sends 0 and takes all.</summary>
    public int? LinkId { get; init; }

    /// <summary>Null draws one at random. On the emulator it is then 0, so that a seed repeats a run.</summary>
    public int? RunId { get; init; }

    /// <summary>The code has been warmed up already, and a radio is running that cannot wait for that again.</summary>
    public bool IsWarmedUp { get; init; }

    /// <summary>True if pictures must keep to the wall clock, by which the reports of another process age too.</summary>
    public bool IsRealTime =>
        Sender?.Output.Sink.IsLive == true || Receiver?.Input.Source.IsLive == true || Sender?.Control is ControlInbox;

    private EmulatedControl? Emulator => Sender?.Control as EmulatedControl;

    private Grid Grid => (Sender?.Output.Air ?? Receiver!.Input.Air).Grid;

    private int MostAntennas =>
        Receiver?.Input.Second is null ? Math.Max(Sender?.Output.Air.Antennas ?? 1, Receiver?.Input.Air.Antennas ?? 1) : 2;

    /// <summary>Both ends on the emulator, which carries the reports too.</summary>
    public static LinkRun Emulated(Model model, EmulatedRadio radio)
    {
        var control = EmulatedControl.For(radio);
        return new LinkRun(
            model,
            new SendingEnd(new(radio, radio.Air with { Antennas = radio.Settings.TxAntennas }), control.Assumed, control),
            new ReceivingEnd(new(radio, radio.Air with { Antennas = radio.Settings.RxAntennas }), control.Add)
        );
    }

    /// <summary>Returns when all is sent and the input has ended. If one end fails, the other is stopped.</summary>
    /// <param name="traffic">Null if there is no sender.</param>
    /// <param name="post">Takes both ends' events, on their threads.</param>
    /// <param name="stop">Ends the run cleanly: what is in hand is finished.</param>
    /// <param name="listening">Called once the receiver takes samples.</param>
    public void Run(Traffic? traffic, Action<LinkEvent> post, CancellationToken stop, Action? listening = null)
    {
        if (IsRealTime && !IsWarmedUp)
        {
            WarmUp.Run(Model, Grid, traffic?.Settings, MostAntennas);
        }

        SenderId? identity = Sender is null ? null : new(LinkId ?? 0, RunId ?? (Emulator is null ? SenderId.NewRun() : 0));
        var resources = new SchemeResources(Model, FfmpegHevc.Instance);
        var rows = new SymbolReceiver(identity);
        var pictures = new PictureReceiver(resources)
        {
            Policy = Receiver?.Policy,
            Feedback = Receiver?.Feedback,
            WantedInsight = Receiver?.WantedInsight,
            MayHurry = Sender is null,
        };

        // With both ends here, a stop goes to the sender alone, and the receiver follows when the last burst is in.
        using var stopSending = CancellationTokenSource.CreateLinkedTokenSource(stop);
        using var stopReceiving = CancellationTokenSource.CreateLinkedTokenSource(Sender is null ? stop : default);
        Task receiving = Receiver is null ? Task.CompletedTask : Receive(Receiver);
        listening?.Invoke();
        Task sending = Sender is null ? Task.CompletedTask : Send(Sender, traffic!);
        Task.WhenAll(receiving, sending).GetAwaiter().GetResult();

        async Task Receive(ReceivingEnd end)
        {
            var side = new ReceivingSide(end.Input, [pictures, new ByteReceiver(), rows])
            {
                Taps = end.Feedback is null ? end.Taps : [.. end.Taps, new ChannelReporter(Grid, end.Feedback)],
                LinkId = LinkId,
                LocalSender = identity,
            };
            try
            {
                Action<LinkEvent> observed = Emulator is null ? post : Emulator.Observe + post;
                await new Station(observed) { Receiving = side }
                    .RunAsync(stopReceiving.Token)
                    .ConfigureAwait(false);
            }
            finally
            {
                Emulator?.Close();
                await stopSending.CancelAsync().ConfigureAwait(false);
            }
        }

        async Task Send(SendingEnd end, Traffic what)
        {
            var side = new SendingSide(end.Output, identity!.Value, end.Assumed)
            {
                Frames = FramesOf(what, resources, pictures, rows),
                Bytes = what.Datagrams is null ? null : new ByteSender(what.Datagrams, what.Settings.Prefix),
                Control = end.Control,
                Fps = what.Settings.Fps,
                IsRealTime = IsRealTime,
            };
            try
            {
                await new Station(post) { Sending = side }
                    .RunAsync(stopSending.Token)
                    .ConfigureAwait(false);
            }
            catch when (Emulator is not null)
            {
                // The emulator's samples end with the sender's, which may never have started.
                end.Output.Sink.Complete();
                throw;
            }
            finally
            {
                stopReceiving.CancelAfter(Emulator is null ? RadioDelay : Timeout.InfiniteTimeSpan);
            }
        }
    }

    private IFrameSource? FramesOf(Traffic traffic, SchemeResources resources, PictureReceiver pictures, SymbolReceiver rows)
    {
        if (traffic.Pictures is not null)
        {
            return new PictureSender(traffic.Pictures, resources, () => traffic.Settings)
            {
                IsReceiverBehind = () => pictures.IsBehind,
            };
        }

        return traffic.Rows is null
            ? null
            : new SymbolSender(traffic.Rows, traffic.Settings.Fps, traffic.Settings.Prefix)
            {
                BatchSent = Receiver is null ? null : AnswerBatch,
            };

        void AnswerBatch(uint sent)
        {
            Emulator?.Radio.WaitUntilHeard();
            rows.Expect(sent, Emulator is null ? RadioDelay : TimeSpan.Zero);
        }
    }
}
