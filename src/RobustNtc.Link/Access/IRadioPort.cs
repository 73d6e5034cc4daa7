using RobustNtc.Link.Streams;

namespace RobustNtc.Link.Access;

/// <summary>What a two-way link must know of a radio's delays.</summary>
/// <param name="IsTimed">A burst starts at the very time that is named, or not at all.</param>
/// <param name="Latency">A burst can be on the air so soon after it is written. Without timestamps, this is a cautious guess.</param>
/// <param name="GridRateHz">The sample rate of the modem.</param>
internal sealed record PortTiming(bool IsTimed, TimeSpan Latency, double GridRateHz)
{
    /// <summary>How long the radio cannot hear after it has sent.</summary>
    public TimeSpan DeafTime { get; init; }

    /// <summary>The replies have a frequency of their own, so the sender need not be silent for them.</summary>
    public bool HasReturnFrequency { get; init; }

    /// <summary>How long an unknown receiver may take to start its reply: one with timestamps, one without, and a half-duplex one.</summary>
    public IReadOnlyList<TimeSpan> UnknownLeads { get; init; } =
    [.. ((int[])[15, 70, 450]).Select(ms => TimeSpan.FromMilliseconds(ms))];
}

/// <summary>A radio or the emulator, as a station that both sends and receives uses it. Its times are those of the received samples.</summary>
internal interface IRadioPort
{
    SampleOutput Output { get; }

    PortTiming Timing { get; }

    /// <summary>How far the samples have come by now. Null if some were lost after an earlier time, so that its distance is unknown.</summary>
    TimeSpan? NowAfter(TimeSpan earlier);

    /// <summary>The next burst is to start then. A radio with no timestamps waits until <see cref="PortTiming.Latency"/> before.</summary>
    void StartAt(TimeSpan time);

    /// <summary>Returns when what was written has left, and a half-duplex radio has been told to receive.</summary>
    void Listen();
}
