using RobustNtc.Link;
using RobustNtc.Link.Access;
using RobustNtc.Link.Streams;

namespace RobustNtc.Radio.Devices;

/// <summary>Both streams of one radio, for a station of a two-way link.</summary>
/// <param name="turnstile">Null for a full-duplex radio.</param>
internal sealed class RadioPort(RadioSink sink, RadioSource source, Turnstile? turnstile, bool hasReturnFrequency) : IRadioPort
{
    // What the buffers of both directions may hold where there are no timestamps, beyond those that the driver names.
    private static readonly TimeSpan UnseenDelay = TimeSpan.FromMilliseconds(15);

    public SampleOutput Output { get; } = new(sink, sink.Air);

    public RadioSource Source => source;

    public PortTiming Timing
    {
        get
        {
            // A half-duplex radio also has its own switch, and the zeros that go before and after its bursts.
            TimeSpan turn = turnstile is null ? TimeSpan.Zero : (1.25 * turnstile.SwitchTime) + sink.TurnTime + UnseenDelay;
            TimeSpan buffer = TimeSpan.FromSeconds(source.Mtu / source.Air.SampleRateHz);
            bool isTimed = turnstile is null && source.Times.HasTimestamps;
            return new PortTiming(
                isTimed,
                isTimed ? RadioSink.StartMargin : UnseenDelay + buffer + turn,
                sink.Air.Grid.SampleRateHz
            )
            {
                DeafTime = turn,
                HasReturnFrequency = hasReturnFrequency,
            };
        }
    }

    public TimeSpan? NowAfter(TimeSpan earlier) => source.Times.NowAfter(earlier);

    public void StartAt(TimeSpan time)
    {
        PortTiming timing = Timing;
        if (timing.IsTimed)
        {
            sink.StartAt(source.Times.HardwareNs(time), Clock.Now + time - NowAfter(time));
        }
        else if (time - timing.Latency - NowAfter(time) is { } wait)
        {
            Clock.WaitUntil(Clock.Now + wait, CancellationToken.None);
        }
    }

    public void Listen() => sink.Listen();
}
