using RobustNtc.Codec;
using RobustNtc.Link;
using RobustNtc.Link.Services.Pictures;

namespace RobustNtc.Radio.Reports;

/// <summary>The ledger of a run that has the sender. With the receiver here too, a picture waits until it is received or given up.</summary>
internal sealed class SenderLedger(bool hasReceiver) : PictureLedger
{
    // A picture that is still unheard after so long, with so many behind it, is given up, and its memory with it.
    private const int MaxWaiting = 8;
    private static readonly TimeSpan LongestWait = TimeSpan.FromSeconds(3);

    private readonly SortedDictionary<uint, Entry> _waiting = [];
    private uint _next;

    public override IEnumerable<PictureFate> Close()
    {
        GiveUp(_ => true);
        return [.. _waiting.Values.Select(entry => entry.Fate!)];
    }

    protected override IEnumerable<PictureFate> Settle(LinkEvent news)
    {
        switch (news)
        {
            case PictureSent(var picture):
                _waiting[picture.Sequence] = new Entry(picture) { Fate = hasReceiver ? null : new(picture, Received: null) };
                GiveUp(old => _waiting.Count > MaxWaiting && !old.IsHeard && picture.Planned - old.End > LongestWait);
                break;
            case PictureRefused(var picture, var refusal):
                var unsent = new Reception(picture.Sequence) { Reason = refusal.Reason };
                _waiting[picture.Sequence] = new Entry(picture) { Fate = new(picture, unsent) };
                break;
            case PictureHeard(var sequence):
                _waiting.GetValueOrDefault(sequence)?.IsHeard = true;
                break;
            case PictureReceived { Reception: var reception } when Match(reception) is { } entry:
                // Bursts are decoded in the order that they were heard, so those before this one that are still open are lost.
                entry.Fate = new(entry.Picture, reception);
                GiveUp(old => old.Picture.Sequence < entry.Picture.Sequence);
                ForgetCauses(reception);
                break;
        }

        for (; _waiting.GetValueOrDefault(_next) is { Fate: { } fate }; _next++)
        {
            _waiting.Remove(_next);
            yield return fate;
        }
    }

    /// <summary>Null if this process did not send it, as when another was given the same identity.</summary>
    private Entry? Match(Reception reception)
    {
        Picture? got = reception.Picture ?? reception.StandIn;
        return
            _waiting.GetValueOrDefault(reception.Sequence!.Value) is { Fate: null, Picture: var sent } entry
            && sent.Burst!.HasHeaderOf(reception.Burst)
            && (got is null || (got.Width, got.Height) == (sent.Original.Width, sent.Original.Height))
            ? entry
            : null;
    }

    private void GiveUp(Func<Entry, bool> isLost)
    {
        foreach (Entry entry in _waiting.Values.Where(entry => entry.Fate is null && isLost(entry)))
        {
            entry.Fate = new(entry.Picture, Unheard(entry.Picture.Sequence));
        }
    }

    private sealed class Entry(Transmission picture)
    {
        public Transmission Picture => picture;

        /// <summary>When its burst had left.</summary>
        public TimeSpan End => picture.Left ?? (picture.Planned + TimeSpan.FromMilliseconds(picture.Burst!.AirTimeMs));

        /// <summary>It has been demodulated, so the decoder will settle it.</summary>
        public bool IsHeard { get; set; }

        public PictureFate? Fate { get; set; }
    }
}
