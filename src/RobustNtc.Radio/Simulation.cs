using RobustNtc.Codec;
using RobustNtc.Link.Ends;
using RobustNtc.Link.Streams;
using RobustNtc.Loopback;
using RobustNtc.Radio.Emulation;
using RobustNtc.Radio.Reports;
using RobustNtc.Radio.Schemes;

namespace RobustNtc.Radio;

/// <summary>Runs both ends over the emulator, for callers that need only the results.</summary>
internal static class Simulation
{
    /// <summary>A frame rate means real time; but x265 at its best is too slow for that, and keeps the emulator's time.</summary>
    public static Pace PaceOf(SendSettings sending) =>
        sending.Fps is null || sending.Scheme == Scheme.X265Ldpc ? Pace.Free : Pace.RealTime;

    /// <summary>Every frame ends as one result in <paramref name="results"/>.</summary>
    /// <param name="pace">Null takes <see cref="PaceOf"/>.</param>
    /// <exception cref="OperationCanceledException">It was cancelled.</exception>
    public static void Run(
        Model model,
        SendSettings sending,
        ChannelSettings channel,
        AirInterface air,
        IEnumerable<Frame> frames,
        ResultMatcher results,
        CancellationToken cancel,
        Pace? pace = null
    )
    {
        var radio = new EmulatedRadio(channel, air, pace ?? PaceOf(sending));
        new LinkRunner(model, Medium.Emulator(radio), sending, results).Run(frames, cancel);
        cancel.ThrowIfCancellationRequested();
        results.Close();
    }
}
