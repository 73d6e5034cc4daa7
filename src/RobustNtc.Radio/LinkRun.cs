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
using RobustNtc.Phy;
using RobustNtc.Radio.Emulation;
using RobustNtc.Radio.Hevc;

namespace RobustNtc.Radio;

/// <summary>The ends of a link that run in this process. It makes a station of each, and runs them together.</summary>
/// <param name="Receivers">None, one, or on the emulator several.</param>
internal sealed record LinkRun(Model Model, SendingEnd? Sender, IReadOnlyList<ReceivingEnd> Receivers)
{
    // The transmitter waits for its own queue. The last burst may then still be in the receiving radio's buffers.
    private static readonly TimeSpan RadioDelay = TimeSpan.FromMilliseconds(700);

    /// <summary>The sender's link, and the only one that the receiver takes. Null sends 0 and takes all.</summary>
    public int? LinkId { get; init; }

    /// <summary>Null draws one at random. On the emulator it is then 0, so that a seed repeats a run.</summary>
    public int? RunId { get; init; }

    /// <summary>Null sends and receives in the clear.</summary>
    public LinkKey? Key { get; init; }

    /// <summary>The code has been warmed up already, and a radio is running that cannot wait for that again.</summary>
    public bool IsWarmedUp { get; init; }

    /// <summary>True if pictures must keep to the wall clock, by which the reports of another process age too.</summary>
    public bool IsRealTime =>
        Sender?.Output.Sink.IsLive == true || Receivers.Any(end => end.Input.Source.IsLive) || Sender?.Control is ControlInbox;

    private EmulatedControl? Emulator => Sender?.Control as EmulatedControl;

    private Grid Grid => (Sender?.Output.Air ?? Receivers[0].Input.Air).Grid;

    private SchemeResources Resources => new(Model, FfmpegHevc.Instance);

    private int MostAntennas =>
        Receivers
            .Select(end => end.Input.Second is null ? end.Input.Air.Antennas : 2)
            .Append(Sender?.Output.Air.Antennas ?? 1)
            .Max();

    /// <summary>All ends on the emulator, which carries the reports too.</summary>
    public static LinkRun Emulated(Model model, Broadcast air)
    {
        var control = EmulatedControl.For(air);
        var twoWay = control as AirControl;
        var (own, settings) = (air.First.Air, air.First.Settings);
        return new LinkRun(
            model,
            new SendingEnd(new(air, own with { Antennas = settings.TxAntennas }), control.Assumed, control)
            {
                ReturnPath = twoWay is null ? null : (twoWay.ReturnInput, twoWay.Heard),
            },
            [
                .. air.Radios.Select(
                    (radio, index) =>
                        new ReceivingEnd(
                            new(radio, own with { Antennas = settings.RxAntennas }),
                            twoWay is null ? control.Add : null
                        )
                        {
                            ReturnPort = twoWay?.Ports[index],
                        }
                ),
            ]
        );
    }

    /// <summary>Returns when all is sent and the input has ended. If one end fails, the others are stopped.</summary>
    /// <param name="post">Takes all ends' events, on their threads.</param>
    /// <param name="stop">Ends the run cleanly: what is in hand is finished.</param>
    /// <param name="listening">Called once the receivers take samples.</param>
    public void Run(Traffic traffic, Action<LinkEvent> post, CancellationToken stop, Action? listening = null)
    {
        if (IsRealTime && !IsWarmedUp)
        {
            bool isTwoWay = Sender?.ReturnPath is not null || Receivers.Any(end => end.ReturnPort is not null);
            WarmUp.Run(Model, Grid, Sender is null ? null : traffic.Settings, MostAntennas, isTwoWay, Key);
        }

        SenderId? identity = Sender is null ? null : new(LinkId ?? 0, RunId ?? (Emulator is null ? SenderId.NewRun() : 0));
        List<ReceivingSide> sides = [.. Receivers.Select((end, index) => SideOf(end, index, identity, traffic))];

        // With both ends here, a stop goes to the sender alone, and the receivers follow when the last burst is in.
        using var stopSending = CancellationTokenSource.CreateLinkedTokenSource(stop);
        using var stopReceiving = CancellationTokenSource.CreateLinkedTokenSource(Sender is null ? stop : default);
        List<Task> stations = [.. sides.Select(Receive)];
        listening?.Invoke();
        stations.Add(Sender is null ? Task.CompletedTask : Send(Sender));
        Task.WhenAll(stations).GetAwaiter().GetResult();

        async Task Receive(ReceivingSide side, int index)
        {
            Action<LinkEvent> tell = index == 0 ? post : news => post(news with { Receiver = index });
            try
            {
                await new Station(Emulator is null ? tell : Emulator.Observe + tell) { Receiving = side }
                    .RunAsync(stopReceiving.Token)
                    .ConfigureAwait(false);
            }
            finally
            {
                Emulator?.Close();
                await stopSending.CancelAsync().ConfigureAwait(false);
            }
        }

        async Task Send(SendingEnd end)
        {
            try
            {
                await SendingStation(end, identity!.Value, traffic, sides.FirstOrDefault(), post)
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

    private LinkCipher? NewCipher() => Key is null ? null : new LinkCipher(Key);

    /// <param name="local">The sender in this process, if there is one.</param>
    private ReceivingSide SideOf(ReceivingEnd end, int index, SenderId? local, Traffic traffic)
    {
        var bytes = new ByteReceiver();
        OwnBursts? own = end.ReturnPort is null ? null : new();
        Responder? responder = null;
        if (end.ReturnPort is { } port)
        {
            ByteSender? returned =
                index == 0 && traffic.ReturnDatagrams is { } source
                    ? new(source, traffic.Settings.Prefix, isAcknowledged: true)
                    : null;
            int run = Emulator is null ? SenderId.NewRun() : index + 1;
            var writer = new BurstWriter(port.Output, NewCipher(), own)
            {
                LeadIn = traffic.Settings.LeadIn,
                BackoffDb = PowerControl.ForReplies(port.Output.Air, traffic.Settings.Backoff),
            };
            responder = new Responder(port, run, writer, bytes, returned) { SenderClock = end.SenderClock };
            (Emulator as AirControl)?.WaitForReceivers += bytes.WaitUntilIdle;
        }

        Action<ControlMessage>? feedback = responder is null ? end.Feedback : responder.Add + end.Feedback;
        var pictures = new PictureReceiver(Resources with { UserCodec = traffic.Settings.UserCodec })
        {
            Policy = end.Policy,
            Feedback = feedback,
            WantedInsight = end.WantedInsight,
            MayHurry = Sender is null,
        };
        return new ReceivingSide(end.Input, [pictures, (IBurstSink?)responder ?? bytes, new SymbolReceiver(local)])
        {
            Taps = feedback is null ? end.Taps : [.. end.Taps, new ChannelReporter(Grid, feedback)],
            LinkId = LinkId,
            LocalSender = local,
            Key = Key,
            Challenges = end.Challenges || responder is not null,
            Own = own,
        };
    }

    /// <param name="beside">A receiver in this process, if there is one.</param>
    private Station SendingStation(
        SendingEnd end,
        SenderId identity,
        Traffic traffic,
        ReceivingSide? beside,
        Action<LinkEvent> post
    )
    {
        bool isTwoWay = end.ReturnPath is not null;
        var side = new SendingSide(end.Output, identity, end.Assumed)
        {
            Frames = FramesOf(traffic, beside),
            Bytes = traffic.Datagrams is null
                ? null
                : new ByteSender(traffic.Datagrams, traffic.Settings.Prefix, isAcknowledged: isTwoWay),
            Control = end.Control,
            Cipher = NewCipher(),
            Own = isTwoWay ? new OwnBursts() : null,
            StatesTimes = isTwoWay && beside is null,
            Backoff = traffic.Settings.Backoff,
            LeadIn = traffic.Settings.LeadIn,
            Fps = traffic.Settings.Fps,
            IsRealTime = IsRealTime,
        };
        if (end.ReturnPath is not var (input, replied))
        {
            return new Station(post) { Sending = side };
        }

        var bytes = new ByteReceiver();
        (Emulator as AirControl)?.WaitForSender = bytes.WaitUntilIdle;
        return new Station(post)
        {
            Sending = side,
            Receiving = new ReceivingSide(input, [new ReplyReceiver(identity, side.Cipher, bytes, replied)])
            {
                IsReturnPath = true,
                LinkId = identity.Link,
                Key = Key,
                Challenges = true,
                Own = side.Own,
            },
        };
    }

    private IFrameSource? FramesOf(Traffic traffic, ReceivingSide? beside)
    {
        if (traffic.Pictures is not null)
        {
            PictureReceiver? pictures = beside?.Services.OfType<PictureReceiver>().Single();
            return new PictureSender(traffic.Pictures, Resources, () => traffic.Settings)
            {
                IsReceiverBehind = () => pictures?.IsBehind == true,
                IsRadioAway = Sender!.IsRadioAway,
            };
        }

        return traffic.Rows is null
            ? null
            : new SymbolSender(traffic.Rows, traffic.Settings.Fps, traffic.Settings.Prefix)
            {
                BatchSent = beside is null ? null : AnswerBatch,
            };

        void AnswerBatch(uint sent)
        {
            Emulator?.Air.WaitUntilHeard();
            beside.Services.OfType<SymbolReceiver>().Single().Expect(sent, Emulator is null ? RadioDelay : TimeSpan.Zero);
        }
    }
}
