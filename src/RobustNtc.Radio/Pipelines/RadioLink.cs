using RobustNtc.Codec;
using RobustNtc.Radio.Feedback;
using RobustNtc.Radio.Radios;
using RobustNtc.Radio.Reports;
using RobustNtc.Radio.Streams;

namespace RobustNtc.Radio.Pipelines;

/// <summary>Both ends in one process, on one full-duplex radio or on two.</summary>
internal static class RadioLink
{
    // The last burst is still in the radios' buffers when the transmitter is done.
    private static readonly TimeSpan Linger = TimeSpan.FromMilliseconds(700);

    public static void Run(
        Model model,
        SendSettings settings,
        (SoapyRadio Tx, SoapyRadio Rx) radios,
        LiveKnowledge knowledge,
        IEnumerable<Frame> frames,
        ResultMatcher matcher,
        CancellationToken stop
    )
    {
        WarmUp.Run(model, radios.Tx.Air.Grid, settings.Scheme);
        using var listening = new CancellationTokenSource();
        using var stages = new Stages();
        ISampleSink sink = radios.Tx.OpenSink();
        new Receiver(model, radios.Rx.Air.Grid, radios.Rx.OpenSource(), knowledge.Hear, matcher).Start(
            stages,
            CancellationToken.None
        );
        var transmitter = new Transmitter(model, settings, radios.Tx.Air, sink, knowledge, matcher);
        foreach (SoapyRadio radio in new[] { radios.Rx, radios.Tx }.Distinct())
        {
            radio.Start(stages, listening.Token);
        }

        transmitter.Start(stages, frames, FrameClock.Wall, stop, sent: () => listening.CancelAfter(Linger));
        stages.Join();
    }
}
