using RobustNtc.Codec;
using RobustNtc.Loopback;
using RobustNtc.Radio.Feedback;
using RobustNtc.Radio.Reports;
using RobustNtc.Radio.Streams;

namespace RobustNtc.Radio.Pipelines;

/// <summary>The transmitter and the receiver that go on air, joined by the emulator.</summary>
internal sealed class EmulatedLink(Model model, SendSettings settings, ChannelSettings channel, AirInterface air)
{
    /// <summary>With a frame rate it runs at the true sample rate.</summary>
    public EmulatedRadio Radio { get; } = new(channel, air, settings.Fps is null ? Pace.Free : Pace.RealTime);

    public LinkControls Controls { get; } = new(settings, channel);

    public void Run(IEnumerable<Frame> frames, ResultMatcher matcher, CancellationToken stop)
    {
        if (Radio.IsLive)
        {
            WarmUp.Run(model, air.Grid, settings.Scheme);
        }

        using var stages = new Stages();
        var knowledge = new LoopbackKnowledge(Radio, () => Controls.Channel, air.Grid);
        new Receiver(model, air.Grid, Radio, knowledge.Hear, matcher).Start(stages, CancellationToken.None, Radio.StopReading);
        new Transmitter(model, settings, air, Radio, knowledge, matcher) { Controls = Controls }.Start(
            stages,
            frames,
            FrameClock.Wall,
            stop
        );
        stages.Join();
    }
}
