using RobustNtc.Link.Framing;
using RobustNtc.Link.Peers;
using RobustNtc.Link.Schemes;

namespace RobustNtc.Link.Services.Pictures;

/// <summary>The picture's burst is planned, and is about to go on air.</summary>
internal sealed record PictureSent(Transmission Picture) : LinkEvent;

internal sealed record PictureRefused(Transmission Picture, Refusal Refusal) : LinkEvent;

/// <summary>A picture's burst was demodulated, so its <see cref="PictureReceived"/> will follow.</summary>
internal sealed record PictureHeard(uint Sequence) : LinkEvent;

/// <summary>The receiver is done with a burst that was heard. Its picture may still wait for other stripes.</summary>
internal sealed record BurstDecoded : LinkEvent;

/// <summary>A picture was decoded, or failed, or was dropped. These come in the order that the bursts were heard.</summary>
/// <param name="Missed">The pictures that its number shows to have been lost before it.</param>
internal sealed record PictureReceived(Reception Reception, IReadOnlyList<Gap> Missed) : LinkEvent
{
    /// <summary>How many pictures the sender has passed over since the last that was heard, modulo <see cref="Format3Fields.SkippedModulus"/>.</summary>
    public int Skipped { get; init; }
}

/// <summary>At the end of the run: losses that were held back, in case they were another transmitter's numbers.</summary>
internal sealed record PicturesMissed(SenderId Sender, IReadOnlyList<Gap> Missed) : LinkEvent;
