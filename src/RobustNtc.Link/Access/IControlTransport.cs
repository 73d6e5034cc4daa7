using RobustNtc.Link.Framing;
using RobustNtc.Link.Peers;
using RobustNtc.Phy;

namespace RobustNtc.Link.Access;

/// <summary>When a sender sounds the channel, with a burst that is sent only to be reported on.</summary>
internal enum Soundings
{
    /// <summary>No report comes, and none is asked for.</summary>
    Never,

    /// <summary>Only in place of a picture that could not be sent, which would otherwise leave the receiver nothing to measure.</summary>
    InPlaceOfRefused,

    /// <summary>Then too, and also at the start and whenever the reports lapse. This is the rule on air.</summary>
    WhenReportsLapse,

    /// <summary>Before every picture for which there is no report. The paper assumes this, with a report that takes no time.</summary>
    BeforeEachPicture,
}

/// <summary>A message that has reached the sender. A report's age is the one that it had then.</summary>
internal sealed record Arrived(ControlMessage Message, TimeSpan Time);

/// <summary>Carries a receiver's messages to the sender: by radio, UDP, a file, the emulator or the user's own code.</summary>
/// <remarks>The thread that sends calls it, between bursts.</remarks>
internal interface IControlTransport
{
    Soundings Soundings { get; }

    bool CarriesAcknowledgements { get; }

    /// <summary>Null unless the messages come by radio, as replies to polls.</summary>
    PortTiming? TwoWay => null;

    /// <summary>The time by the clock of the arrivals: the wall's, or an emulator's.</summary>
    TimeSpan Now => Clock.Now;

    /// <summary>Comes before the first burst.</summary>
    void Open(SenderId sender, Grid grid, Action<LinkEvent> post, LinkCipher? cipher = null) { }

    /// <summary>The oldest message that has arrived and was not yet taken; null if none comes within the timeout.</summary>
    Arrived? Take(TimeSpan timeout);

    /// <summary>A picture or a row is about to be planned. The emulator draws its next fade here.</summary>
    void BeginTurn() { }

    void BeforeBurst(Burst burst) { }

    void AfterBurst(Burst burst) { }

    /// <summary>A frame of a video is about to be planned. The emulator waits for the decoder here, so that a seed repeats a run.</summary>
    void BeforeAcknowledgements() { }
}

/// <summary>Open loop.</summary>
internal sealed class NoControlTransport : IControlTransport
{
    public Soundings Soundings => Soundings.Never;

    public bool CarriesAcknowledgements => false;

    public Arrived? Take(TimeSpan timeout) => null;
}
