using RobustNtc.Codec;
using RobustNtc.Link.Schemes;

namespace RobustNtc.Link.Services.Pictures;

/// <summary>What the transmitter knows of one picture. Times are by <see cref="Clock"/>.</summary>
internal sealed record Transmission(uint Sequence, string Name, Picture Original)
{
    /// <summary>Null if it was not sent.</summary>
    public BurstFacts? Burst { get; init; }

    /// <summary>It is a frame of a video, so the one before it stays on display if it is lost.</summary>
    public bool IsVideo { get; init; }

    /// <summary>The least that it is scaled down by, to save the processor. See <see cref="Reduction.Steps"/>.</summary>
    public int LeastSteps { get; init; }

    public int? RunId { get; init; }

    public RawBits? Bits { get; init; }

    /// <summary>When it was captured, or its turn came at the frame rate.</summary>
    public TimeSpan Due { get; init; }

    /// <summary>When the networks took it.</summary>
    public TimeSpan Started { get; init; }

    /// <summary>When they were done with its first stripe.</summary>
    public TimeSpan Analysed { get; init; }

    /// <summary>When its first burst was ready for the modulator.</summary>
    public TimeSpan Planned { get; init; }

    /// <summary>When its last burst ends, if each goes on air as soon as it is ready and the one before it has ended.</summary>
    /// <remarks>Null in a run that does not keep the wall clock's time.</remarks>
    public TimeSpan? Left { get; init; }
}
