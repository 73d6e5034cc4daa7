using RobustNtc.Link;
using RobustNtc.Link.Services.Pictures;

namespace RobustNtc.Radio.Reports;

/// <summary>The ledger of a sender with several receivers in this process. Each picture has a fate at each, and they come out together.</summary>
internal sealed class BroadcastLedger(int receivers) : PictureLedger
{
    private readonly (SenderLedger Ledger, Queue<PictureFate> Settled)[] _each =
    [
        .. Enumerable.Range(0, receivers).Select(_ => (new SenderLedger(hasReceiver: true), new Queue<PictureFate>())),
    ];

    public override IEnumerable<PictureFate> Add(LinkEvent news) => Settle(news);

    public override IEnumerable<PictureFate> Close() => Gather((ledger, _) => ledger.Close());

    protected override IEnumerable<PictureFate> Settle(LinkEvent news) =>
        Gather((ledger, receiver) => news is PictureSent or PictureRefused || news.Receiver == receiver ? ledger.Add(news) : []);

    private List<PictureFate> Gather(Func<SenderLedger, int, IEnumerable<PictureFate>> settle)
    {
        foreach (var (receiver, (ledger, settled)) in _each.Index())
        {
            settle(ledger, receiver).ToList().ForEach(fate => settled.Enqueue(fate with { Lane = receiver }));
        }

        List<PictureFate> whole = [];
        while (Array.TrueForAll(_each, one => one.Settled.Count > 0))
        {
            whole.AddRange(_each.Select(one => one.Settled.Dequeue()));
        }

        return whole;
    }
}
