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

    public IBurstSource? Bytes { get; init; }

    public IControlTransport Control { get; init; } = new NoControlTransport();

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
}
