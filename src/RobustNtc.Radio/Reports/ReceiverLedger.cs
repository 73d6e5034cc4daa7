using RobustNtc.Link;
using RobustNtc.Link.Framing;
using RobustNtc.Link.Peers;
using RobustNtc.Link.Services.Pictures;

namespace RobustNtc.Radio.Reports;

/// <summary>The ledger of a receiver alone. It settles each picture as it arrives, after those that its number shows to be lost.</summary>
/// <param name="reference">Knows of pictures before the first that was heard, and after the last.</param>
/// <param name="stillExpected">Says how many more results the user asked for, if any number was given.</param>
internal sealed class ReceiverLedger(ReferenceScorer? reference, Func<int?> stillExpected) : PictureLedger
{
    private readonly SenderLanes<Reception> _lanes = new();
    private (SenderId Sender, TimeSpan Time)? _last;

    public override IEnumerable<PictureFate> Close()
    {
        foreach (var (lane, reception) in _lanes.Close())
        {
            yield return new PictureFate(Sent: null, reception, lane);
        }

        List<uint> owed = reference?.OwedAtEnd(stillExpected()) ?? [];
        foreach (Reception lost in owed.Count == 0 && Headerless is not null ? [Headerless] : owed.Select(Unheard))
        {
            yield return new PictureFate(Sent: null, lost);
        }
    }

    protected override IEnumerable<PictureFate> Settle(LinkEvent news)
    {
        switch (news)
        {
            case PictureReceived({ Sequence: { } sequence, Sender: { } sender } reception, var missed) arrived:
                var seen = new Sighting(sequence, reception.StreamTime, TimeSpan.FromMilliseconds(reception.Burst!.AirTimeMs));
                Neighbour =
                    _last is var (other, time) && other != sender ? new(other, time)
                    : Neighbour?.Sender == sender ? null
                    : Neighbour;
                _last = (sender, seen.Time);
                List<uint> lost = [.. reference?.OwedBefore(sender, seen) ?? [], .. missed.SelectMany(gap => gap.Numbers)];
                int unheard = lost.Count - Skipped(lost.Count, arrived.Skipped);
                List<PictureFate> settled = InLanes(
                    sender,
                    [.. lost.Select((number, i) => i < unheard ? Unheard(number) : NotSent(number)), reception]
                );
                ForgetCauses(reception);
                return settled;
            case PicturesMissed(var sender, var missed):
                return InLanes(sender, missed.SelectMany(gap => gap.Numbers).Select(Unheard));
            default:
                return [];
        }
    }

    /// <summary>How many of the pictures in a gap the sender skipped. It states that only modulo a small number.</summary>
    private static int Skipped(int gap, int stated) =>
        stated == 0 || stated >= gap ? Math.Min(stated, gap) : gap - ((gap - stated) % Format3Fields.SkippedModulus);

    private static Reception NotSent(uint sequence) =>
        new(sequence) { Reason = "the sender skipped it: it had fallen behind, or the picture did not fit", IsSkipped = true };

    private List<PictureFate> InLanes(SenderId sender, IEnumerable<Reception> receptions) =>
        [
            .. receptions
                .SelectMany(reception => _lanes.Add(sender, _last!.Value.Time, reception with { Sender = sender }))
                .Select(placed => new PictureFate(Sent: null, placed.Item, placed.Lane)),
        ];
}
