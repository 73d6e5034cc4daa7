using RobustNtc.Link.Ends;
using RobustNtc.Link.Ends.UserPayloads;
using RobustNtc.Link.Knowledge;
using RobustNtc.Link.Streams;
using RobustNtc.Radio.Devices;
using RobustNtc.Radio.Emulation;
using RobustNtc.Radio.Feedback;

namespace RobustNtc.Radio;

/// <summary>
/// What lies between the ends that run in this process: the emulator, radios or a recording, and the path that channel reports take.
/// </summary>
internal sealed record Medium
{
    /// <summary>Null if nothing is sent here.</summary>
    public SampleOutput? Output { get; init; }

    /// <summary>Null if nothing is received here.</summary>
    public SampleInput? Input { get; init; }

    /// <summary>Which of the input's bursts are decoded. Null takes every scheme, with the run's one model.</summary>
    public ReceivePolicy? Policy { get; init; }

    /// <summary>What else sees the input's samples and bursts.</summary>
    public IReadOnlyList<IReceiveTap> Taps { get; init; } = [];

    /// <summary>What the transmitter plans on.</summary>
    public IChannelKnowledge? Knowledge { get; init; }

    /// <summary>Takes the receiver's channel reports to a transmitter in this process.</summary>
    public Action<ChannelReport>? LocalFeedback { get; init; }

    /// <summary>What brings the transmitter the acknowledgements of a video's frames; null if nothing does.</summary>
    public IAcknowledgementPath? Acknowledgements { get; init; }

    /// <summary>Takes reports and acknowledgements to a transmitter in another process.</summary>
    public FeedbackSender? FeedbackSender { get; init; }

    /// <summary>Hears from a receiver in another process.</summary>
    public FeedbackListener? FeedbackListener { get; init; }

    /// <summary>The user's own symbols and bytes, to be sent with the pictures.</summary>
    public UserSender? UserSender { get; init; }

    /// <summary>Takes those that arrive.</summary>
    public UserReceiver? UserReceiver { get; init; }

    /// <summary>Returns once the receiver has demodulated all that was sent. Only the emulator can tell.</summary>
    public Action? WaitUntilHeard { get; init; }

    /// <summary>How long the receiver listens after the last burst was sent. Null where the input ends with the output.</summary>
    public TimeSpan? Linger { get; init; }

    /// <summary>The code has been warmed up already, and a radio is running that cannot wait for that again.</summary>
    public bool IsWarmedUp { get; init; }

    /// <summary>The transmitter's link identity, and the only one that the receiver takes. Null sends 0 and takes all.</summary>
    public int? LinkId { get; init; }

    /// <summary>Null draws one at random. The emulator has a fixed one, so that a seed repeats a run.</summary>
    public int? RunId { get; init; }

    /// <summary>True if pictures must keep to the wall clock.</summary>
    public bool IsRealTime => Output?.Sink.IsLive == true || Input?.Source.IsLive == true || FeedbackListener is not null;

    /// <summary>Both ends have the same grid.</summary>
    public AirInterface Air => Output?.Air ?? Input!.Air;

    /// <summary>Of either end.</summary>
    public int MostAntennas => Input?.Second is null ? Math.Max(Output?.Air.Antennas ?? 1, Input?.Air.Antennas ?? 1) : 2;

    /// <summary>Both ends on the emulator, which carries the channel reports too.</summary>
    public static Medium Emulator(EmulatedRadio radio, Action<string>? note = null)
    {
        var knowledge = IEmulatedFeedback.For(radio, note ?? (_ => { }));
        return new Medium
        {
            Output = new(radio, radio.Air with { Antennas = radio.Settings.TxAntennas }),
            Input = new(radio, radio.Air with { Antennas = radio.Settings.RxAntennas }),
            RunId = 0,
            WaitUntilHeard = radio.WaitUntilHeard,
            Knowledge = knowledge,
            LocalFeedback = knowledge.Hear,
            Acknowledgements = radio.Settings.OpenLoop ? null : new EmulatedAcknowledgements(radio),
        };
    }

    /// <summary>One full-duplex radio, given twice, or two radios.</summary>
    public static Medium Radios(SoapyRadio sender, SoapyRadio receiver, LiveKnowledge knowledge) =>
        new()
        {
            Output = sender.OpenOutput(),
            Input = receiver.OpenInput(),
            Knowledge = knowledge,
            LocalFeedback = knowledge.Hear,
            Acknowledgements = new AcknowledgementInbox(),
            // The transmitter waits for its own queue. The last burst may then still be in the receiving radio's buffers.
            Linger = TimeSpan.FromMilliseconds(700),
        };
}
