using RobustNtc.Link.Access;
using RobustNtc.Link.Streams;
using RobustNtc.Phy;

namespace RobustNtc.Radio.Emulation;

/// <summary>An emulated receiver's transmitter. It has timestamps, and holds a reply until the emulator carries it.</summary>
internal sealed class EmulatedPort : IRadioPort, ISampleSink
{
    private readonly List<Iq> _samples = [];
    private TimeSpan _pollEnd;

    public EmulatedPort(AirInterface air)
    {
        Output = new SampleOutput(this, air);
        Timing = TimingOn(air);
    }

    public SampleOutput Output { get; }

    public PortTiming Timing { get; }

    public bool IsLive => false;

    /// <summary>Every emulated station turns round in a millisecond, however busy the computer is.</summary>
    public static PortTiming TimingOn(AirInterface air) =>
        new(IsTimed: true, Latency: TimeSpan.FromMilliseconds(1), air.Grid.SampleRateHz)
        {
            UnknownLeads = [TimeSpan.FromMilliseconds(2)],
        };

    public TimeSpan? NowAfter(TimeSpan earlier) => _pollEnd = earlier;

    public void StartAt(TimeSpan time) => _samples.AddRange(new Iq[(int)((time - _pollEnd).TotalSeconds * Timing.GridRateHz)]);

    public void Listen() { }

    public void Write(ReadOnlySpan<Iq> samples) => _samples.AddRange(samples);

    public void EndBurst(string label) { }

    public void Complete() { }

    /// <summary>What it has sent since the last poll ended, with the silence before that. Empty if it did not answer.</summary>
    public Iq[] TakeReply()
    {
        Iq[] reply = [.. _samples];
        _samples.Clear();
        return reply;
    }
}
