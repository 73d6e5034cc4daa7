using RobustNtc.Link.Framing;
using RobustNtc.Link.Peers;
using RobustNtc.Link.Streams;

namespace RobustNtc.Link.Access;

/// <summary>What a station sends, and where.</summary>
/// <param name="Assumed">What to plan on while there is no report.</param>
internal sealed record SendingSide(SampleOutput Output, SenderId Identity, ChannelReport Assumed)
{
    /// <summary>The run ends with these, once the waiting bytes have gone too. With none, it ends with the bytes.</summary>
    public IFrameSource? Frames { get; init; }

    public IByteSource? Bytes { get; init; }

    public IControlTransport Control { get; init; } = new NoControlTransport();

    /// <summary>Null takes the output's own.</summary>
    public Backoff? Backoff { get; init; }

    /// <inheritdoc cref="BurstWriter.LeadIn"/>
    public TimeSpan LeadIn { get; init; }

    /// <summary>Null sends in the clear.</summary>
    public LinkCipher? Cipher { get; init; }

    /// <summary>Set if the station hears its own bursts.</summary>
    public OwnBursts? Own { get; init; }

    /// <summary>Whether polls and pictures state this station's clock, for a receiver on another host.</summary>
    public bool StatesTimes { get; init; }

    /// <summary>Frames per second. Null sends them as fast as they come.</summary>
    public double? Fps { get; init; }

    /// <summary>Paces the frames by the wall clock though the output is no radio, as when reports come back from a receiver.</summary>
    public bool IsRealTime { get; init; }
}

/// <summary>What a station listens to, and what becomes of the bursts.</summary>
/// <param name="Services">A burst that none of them takes is passed over.</param>
internal sealed record ReceivingSide(SampleInput Input, IReadOnlyList<IBurstSink> Services)
{
    public IReadOnlyList<IReceiveTap> Taps { get; init; } = [];

    /// <summary>The only link whose bursts are taken. Null takes all.</summary>
    public int? LinkId { get; init; }

    /// <summary>A sender in this process. Then no other's bursts are taken.</summary>
    public SenderId? LocalSender { get; init; }

    /// <summary>With one, only the bursts that it authenticates are taken.</summary>
    public LinkKey? Key { get; init; }

    /// <summary>The station can challenge a keyed sender, and so trusts none that has not answered.</summary>
    public bool Challenges { get; init; }

    /// <summary>It takes only what receivers return to a sender. Otherwise it takes all but that.</summary>
    public bool IsReturnPath { get; init; }

    /// <inheritdoc cref="SendingSide.Own"/>
    public OwnBursts? Own { get; init; }
}
