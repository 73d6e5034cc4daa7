using RobustNtc.Codec.Video;
using RobustNtc.Link.Peers;

namespace RobustNtc.Link.Video;

/// <summary>A sender's references, and its choice among them by what the receiver acknowledges.</summary>
/// <remarks>
/// Each frame is predicted from the last one sent, without waiting to hear of it. When the receiver says that it lacks one, the next
/// goes back to the newest that it has intact.
/// </remarks>
internal sealed class ReferenceChain
{
    // These cover a round trip of a quarter of a second at 30 frames a second, and a silence of half a second.
    private const int MaxHeld = 8,
        PatienceFrames = 15;

    private readonly List<(uint Sequence, SentFrame Frame)> _held = [];
    private Acknowledgement? _recent;
    private uint? _first;

    // An acknowledgement of an earlier frame than this tells of damage that has been mended since.
    private uint _lastMended;

    /// <summary>Acknowledgements are coming, or the first may still be on its way.</summary>
    public bool IsAnswered { get; private set; }

    /// <inheritdoc cref="Schemes.IPictureEncoder.ApplyAcknowledgements"/>
    public void ApplyAcknowledgements(uint sequence, Func<Acknowledgement?>? newest)
    {
        _first ??= sequence;
        _recent = newest?.Invoke() is { } news && news.Heard >= _first && sequence - news.Heard <= PatienceFrames ? news : null;
        IsAnswered = _recent is not null || (newest is not null && sequence - _first < PatienceFrames);
        while (_held.Count > 1 && _held[0].Sequence < _recent?.Intact)
        {
            DropOldest();
        }
    }

    /// <param name="exact">The frame will be coded, with nothing unquantised: so the two ends can agree on it.</param>
    public Choice Choose(uint sequence, int width, int height, bool exact)
    {
        if (_held is not [.., var (last, frame)] || frame.Size != (width, height) || sequence - last > byte.MaxValue)
        {
            return default;
        }

        var onward = new Choice(frame, (int)(sequence - last), Mends: false, Drifts: !exact || !IsAnswered);
        if (_recent is not { } news || news.Intact == news.Heard || news.Heard < _lastMended)
        {
            return onward;
        }

        int intact = _held.FindIndex(held => held.Sequence == news.Intact && held.Frame.Size == frame.Size);
        if (exact && intact >= 0 && sequence - news.Intact <= byte.MaxValue)
        {
            return new Choice(_held[intact].Frame, (int)(sequence - _held[intact].Sequence), Mends: true, Drifts: false);
        }

        return news.NeedsIntraFrame ? default : onward with { Drifts = true };
    }

    /// <param name="mends">The frame does not depend on the one before it.</param>
    public void Add(uint sequence, SentFrame frame, bool mends)
    {
        _lastMended = mends ? sequence : _lastMended;
        _held.Add((sequence, frame));
        while (_held.Count > (IsAnswered ? MaxHeld : 1))
        {
            DropOldest();
        }
    }

    private void DropOldest()
    {
        _held[0].Frame.Dispose();
        _held.RemoveAt(0);
    }

    /// <summary>What a frame is predicted from.</summary>
    /// <param name="Reference">Null codes it alone.</param>
    /// <param name="Distance">How many sequence numbers back that lies.</param>
    /// <param name="Drifts">The receiver's copy may differ from it, and only a refresh will mend that.</param>
    public readonly record struct Choice(SentFrame? Reference, int Distance, bool Mends, bool Drifts);
}
