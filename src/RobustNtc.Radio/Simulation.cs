using RobustNtc.Codec;
using RobustNtc.Link.Ends;
using RobustNtc.Link.Streams;
using RobustNtc.Loopback;
using RobustNtc.Radio.Emulation;
using RobustNtc.Radio.Reports;

namespace RobustNtc.Radio;

/// <summary>Runs both ends over the emulator, for callers that need only the results.</summary>
internal static class Simulation
{
    /// <summary>Every frame ends as one result in <paramref name="results"/>.</summary>
    /// <exception cref="OperationCanceledException">It was cancelled.</exception>
    public static void Run(
        Model model,
        SendSettings sending,
        ChannelSettings channel,
        AirInterface air,
        IEnumerable<Frame> frames,
        ResultMatcher results,
        CancellationToken cancel
    )
    {
        var radio = new EmulatedRadio(channel, air, sending.Fps is null ? Pace.Free : Pace.RealTime);
        new LinkRunner(model, Medium.Emulator(radio), sending, results).Run(frames, cancel);
        cancel.ThrowIfCancellationRequested();
        results.Close();
    }
}
