using RobustNtc.Codec;
using RobustNtc.Link;
using RobustNtc.Link.Services.Pictures;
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

    /// <summary>Every frame ends as one result.</summary>
    /// <param name="recorder">Null records the results and no more.</param>
    /// <param name="pace">Null takes <see cref="PaceOf"/>.</param>
    /// <exception cref="OperationCanceledException">It was cancelled.</exception>
    public static RunResults Run(
        Model model,
        SendSettings sending,
        ChannelSettings channel,
        AirInterface air,
        IEnumerable<Frame> frames,
        RunRecorder? recorder = null,
        Pace? pace = null,
        LinkKey? key = null,
        CancellationToken cancel = default
    )
    {
        var link = LinkRun.Emulated(model, new Broadcast(channel, air, pace ?? PaceOf(sending))) with { Key = key };
        var traffic = new Traffic(sending) { Pictures = frames };
        RunResults results = (recorder ?? new(LinkEnds.Both) { Receivers = channel.ReceiversDb?.Count }).Record(
            (post, stop) => link.Run(traffic, post, stop),
            cancel
        );
        cancel.ThrowIfCancellationRequested();
        return results;
    }
}
