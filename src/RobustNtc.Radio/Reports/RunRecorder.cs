using RobustNtc.Codec;
using RobustNtc.Link;
using RobustNtc.Link.Access;
using RobustNtc.Link.Framing;
using RobustNtc.Link.Services.Pictures;
using RobustNtc.Link.Streams;

namespace RobustNtc.Radio.Reports;

/// <summary>Turns a link's events into a run's results, on one thread of its own. It serves one run.</summary>
internal sealed class RunRecorder(LinkEnds ends)
{
    private readonly Dictionary<int, Display> _displays = [];
    private readonly HashSet<Rejection> _rejections = [];
    private TimeSpan? _firstStart;
    private bool _hasMetNeighbour;

    public RunResults Results { get; } = new(ends);

    /// <summary>Takes each result, with what each end knew of the picture. If it throws, the run ends with that error.</summary>
    public Action<PictureResult, PictureFate>? Settled { get; init; }

    /// <summary>Takes what the user should know of the run.</summary>
    public Action<string>? Note { get; init; }

    /// <summary>Gives a lone receiver's picture its name in the report, from its number, its lane and its sender.</summary>
    public Func<string, int, SenderId?, string>? Name { get; init; }

    /// <summary>When a picture from another host was due there, by this host's clock.</summary>
    public Func<Reception, TimeSpan?>? RemoteDue { get; set; }

    /// <summary>Scores a lone receiver's pictures. Null leaves them without a PSNR.</summary>
    public ReferenceScorer? Reference { get; set; }

    /// <summary>Null leaves out the scores that take time.</summary>
    public SlowScores? Scores { get; set; }

    /// <summary>How many receivers each picture is sent to in this process, if the results are to name theirs.</summary>
    public int? Receivers { get; set; }

    /// <summary>Results after so many are left out.</summary>
    public int? MaxResults { get; set; }

    public bool IsFull => Results.Log.Count >= MaxResults;

    /// <summary>Runs a link, and returns when every picture has its result. After a failure too, what came is recorded.</summary>
    /// <param name="link">Is given where to post its events, and a token that asks it to end.</param>
    /// <param name="stop">Is passed on to the link.</param>
    public RunResults Record(Action<Action<LinkEvent>, CancellationToken> link, CancellationToken stop)
    {
        var events = new EventQueue();
        using var stages = new Stages();
        using var either = CancellationTokenSource.CreateLinkedTokenSource(stop, stages.Abort);
        stages.Start("record", () => RecordAll(events), events.Close);
        try
        {
            link(events.Add, either.Token);
        }
        finally
        {
            events.Close();
            stages.Join();
        }

        return Results;
    }

    private void RecordAll(EventQueue events)
    {
        PictureLedger ledger =
            ends == LinkEnds.Receiver ? new ReceiverLedger(Reference, () => MaxResults - Results.Log.Count)
            : Receivers is { } several ? new BroadcastLedger(several)
            : new SenderLedger(hasReceiver: ends == LinkEnds.Both);
        while (events.Take() is { } news)
        {
            Count(news);
            Settle(ledger.Add(news));
        }

        Settle(ledger.Close());
    }

    private void Count(LinkEvent news)
    {
        switch (news)
        {
            case Note(var text):
                Note?.Invoke(text);
                break;
            case ChannelSounded(var airTimeMs):
                Results.SoundingTimeMs += airTimeMs;
                break;
            case SamplesEnded(var nonFinite):
                Results.NonFiniteValues += nonFinite;
                break;
            case PictureRefused(_, var refusal):
                Results.OverBudget += refusal.IsOverBudget ? Receivers ?? 1 : 0;
                Results.Drops += refusal.IsDrop ? Receivers ?? 1 : 0;
                break;
            case PictureReceived(var reception, _):
                Results.HeaderFailures += reception.Sequence is null ? 1 : 0;
                Results.Drops += reception is { IsDropped: true, Sequence: not null } ? 1 : 0;
                break;
            case BurstRejected rejected when _rejections.Add(rejected.Why):
                Results.KeyProblem ??= rejected.Why == Rejection.Replayed ? null : rejected.Reason;
                Note?.Invoke(rejected.Reason);
                break;
            case ForeignBurstHeard(var sender, _) when !_hasMetNeighbour:
                _hasMetNeighbour = true;
                Note?.Invoke($"another sender ({sender}) is on this frequency, and its bursts are passed over");
                break;
        }
    }

    private void Settle(IEnumerable<PictureFate> fates)
    {
        foreach (PictureFate known in fates.TakeWhile(_ => !IsFull))
        {
            PictureFate fate = known.Received is null ? known : known with { Received = Show(known) };
            PictureResult result = Score(fate);
            _firstStart ??= fate.Sent?.Due ?? (fate.Received?.Burst is null ? null : fate.Received.Demodulated);
            Results.Elapsed = Clock.Now - _firstStart ?? TimeSpan.Zero;
            Settled?.Invoke(result, fate);
        }
    }

    private Reception Show(PictureFate fate)
    {
        Display display = _displays[fate.Lane] = _displays.GetValueOrDefault(fate.Lane) ?? new Display();
        Reception shown = display.Show(fate.Sent, fate.Received!);
        Results.IsVideo = display.IsOn;
        return shown;
    }

    /// <summary>Makes a picture's result, and logs it.</summary>
    private PictureResult Score(PictureFate fate)
    {
        var (sent, received, lane) = fate;
        var result = PictureResult.Of(sent, received) with { Receiver = Receivers is null ? null : lane };
        if (ends == LinkEnds.Transmitter)
        {
            result = result with { PsnrDb = null };
        }
        else if (ends == LinkEnds.Receiver)
        {
            TimeSpan? due = received!.Picture is null ? null : RemoteDue?.Invoke(received);
            Results.Drops += received.IsSkipped ? 1 : 0;
            result = result with
            {
                Name = Name?.Invoke(result.Name, lane, received!.Sender) ?? result.Name,
                LatencyMs = (received!.Ready - due)?.TotalMilliseconds,
            };
        }

        Picture? original = sent?.Original;
        if (original is not null && lane == 0)
        {
            Results.Inputs.Add(original.Rgb);
        }

        if (Reference is not null)
        {
            (result, original) = Reference.Score(result, received!);
        }

        Results.Log.Add(result, original is null || received is null ? null : Scores?.Begin(result, original, received));
        return result;
    }
}
