using System.Text.Json;
using RobustNtc.Link.Peers;
using RobustNtc.Link.Services;
using RobustNtc.Link.Services.Pictures;
using RobustNtc.Radio.Files;
using RobustNtc.Radio.Reports;
using static System.FormattableString;

namespace RobustNtc.Lab.OverTheAir;

/// <summary>Runs a sweep's turns on radios, one at a time, into a folder with a file for each. So a killed run resumes.</summary>
/// <remarks>
/// A turn is one picture, from one sender, at one gain: prepare, sound, send, decode.
/// Nothing keeps to a frame rate, so no scheme loses a picture by being slow. One whose
/// encoding outlasts the sounding gets a fresh sounding, and so is planned on a channel as recent as the others'.
/// </remarks>
internal sealed class RadioSweep(RadioPlan plan, OutputPath folder)
{
    private const int MaxRowBytes = 64 << 10;

    // An encoder that took longer than this gets a new sounding, up to so many times.
    private const double FreshMs = 100;
    private const int MaxPlans = 3;

    // A turn in which a host lost samples says nothing of the channel, so it is sent again whatever its result.
    private const int MaxAttempts = 3;

    // The receiver may still be starting when the first soundings go out.
    private const int FirstSoundings = 10;
    private const int SoundingsPerPlan = 2;

    // Two radios' buffers and a network take less than the first. Where a sounding was heard, a burst is worth a longer wait.
    private static readonly TimeSpan ShortWait = TimeSpan.FromMilliseconds(300);
    private static readonly TimeSpan LongWait = TimeSpan.FromSeconds(2);

    private uint _sequence;

    /// <summary>The places in the plan of the turns that have no row yet.</summary>
    public List<int> Pending() =>
        [.. Enumerable.Range(0, plan.Turns.Count).Where(index => !File.Exists(PathOf(plan.Turns[index])))];

    /// <summary>The finished turns, in the order of the plan.</summary>
    /// <exception cref="InvalidDataException">A row is damaged.</exception>
    public List<(Turn Turn, TurnRow Row)> Rows() =>
        [.. plan.Turns.Where(turn => File.Exists(PathOf(turn))).Select(turn => (turn, Read(PathOf(turn))))];

    /// <summary>A scheme that cannot run is left out, and the others go on. Returns the cause for each such scheme, by name.</summary>
    /// <param name="done">Is told how many turns are finished.</param>
    /// <exception cref="IOException">A radio failed, or nothing is heard even at the highest gain.</exception>
    public Dictionary<string, string> Run(
        List<int> pending,
        ISweepSender sender,
        SweepListener listener,
        Action<int> done,
        CancellationToken stop
    )
    {
        // Otherwise a loose cable would fill the folder with lost pictures, and a second run would keep them.
        sender.Prepare(plan.Turns.Count - 1);
        if (Sound(sender, listener, FirstSoundings, stop) is null)
        {
            throw new IOException(
                Invariant(
                    $"the receiver hears nothing at the highest TX gain, {plan.Radios.GainsDb[^1]} dB: rntc check finds working gains"
                )
            );
        }

        Dictionary<string, string> leftOut = [];
        foreach (var (finished, index) in pending.Index())
        {
            stop.ThrowIfCancellationRequested();
            Turn turn = plan.Turns[index];
            if (!leftOut.ContainsKey(turn.Sender.Scheme) && Take(index, sender, listener, leftOut, stop) is { } row)
            {
                JsonFile.Save(row, folder.At(PathOf(turn)));
            }

            done(finished + 1);
        }

        sender.Finish();
        return leftOut;
    }

    private static TurnRow Read(string path) =>
        FileErrors.Read(path, stream =>
            JsonFile.Read(stream, MaxRowBytes, "a sweep's row", root => root.Deserialize<TurnRow>(JsonFile.Options))
                is { Result: not null, Sender: not null, FormatVersion: TurnRow.CurrentVersion } row
                ? row
                : throw new InvalidDataException("it is not a sweep's row: delete it to send its picture again")
        );

    private static PictureResult Score(Turn turn, Ticket ticket, SendResult sent, Reception reception)
    {
        PictureResult heard = PictureResult.Of(sent: null, reception);
        PictureResult scored = heard with
        {
            Name = Invariant($"{turn.Picture}"),
            Width = turn.Original.Width,
            Height = turn.Original.Height,
            RunId = ticket.RunId,
            AirTimeMs = sent.AirTimeMs,
            PsnrDb = turn.Original.PsnrDb(PictureResult.Shown(turn.Original, reception)),
        };
        var scores = new SlowScores(ScoreTiming.AtOnce, turn.Sender.Metric);
        scored = scores.Score(scored, turn.Original, reception);
        return scores.MetricProblem is { } problem ? throw new InvalidDataException(problem) : scored;
    }

    /// <summary>Null if the scheme cannot run, whose cause is then added to those left out.</summary>
    private TurnRow? Take(
        int index,
        ISweepSender sender,
        SweepListener listener,
        Dictionary<string, string> leftOut,
        CancellationToken stop
    )
    {
        Turn turn = plan.Turns[index];
        SenderState state = sender.Prepare(index);
        listener.Expect(turn.Sender);
        int plans = 0;
        int attempts = 0;
        while (true)
        {
            ChannelReport? report = Sound(sender, listener, SoundingsPerPlan, stop);
            Ticket ticket = NextTicket(listener);
            int overflows = listener.Radio.Faults.Overflows;
            plans++;
            SendResult sent = sender.Send(
                ticket,
                report is null ? null : new Sounding(report.Snr, report.DopplerHz),
                plans < MaxPlans ? FreshMs : double.MaxValue
            );
            if (sent.Outcome == SendOutcome.Unavailable)
            {
                leftOut[turn.Sender.Scheme] = sent.Cause ?? "";
                return null;
            }

            if (sent.Outcome == SendOutcome.Stale)
            {
                continue;
            }

            attempts++;
            bool heard =
                sent.Outcome != SendOutcome.Unsent
                && listener.Hear(ticket, report is null ? ShortWait : LongWait, stop) is not null;
            bool spoilt = sent.Outcome == SendOutcome.Underflow || listener.Radio.Faults.Overflows != overflows;
            Reception reception = heard
                ? listener.Decode(ticket, stop)
                : new Reception(ticket.Sequence) { Reason = sent.Cause ?? Diagnosis.NotHeard };
            if (listener.DecoderFailure is { } failure)
            {
                leftOut[turn.Sender.Scheme] = failure;
                return null;
            }

            if (!spoilt || attempts == MaxAttempts)
            {
                PictureResult result = Score(turn, ticket, sent, reception);
                string? warning = spoilt
                    ? Diagnosis.Join("a host lost samples in every attempt: lower rate_hz", result.Warning)
                    : result.Warning;
                return new TurnRow(
                    result with
                    {
                        Warning = warning,
                    },
                    state,
                    listener.Radio.Serial,
                    report?.MeanSnrDb,
                    sent.PlanMs,
                    attempts
                )
                {
                    Clipped = reception.Measurement is { } seen ? Diagnosis.Clips(seen) : null,
                };
            }
        }
    }

    /// <summary>Null if none of so many soundings is heard.</summary>
    private ChannelReport? Sound(ISweepSender sender, SweepListener listener, int soundings, CancellationToken stop)
    {
        ChannelReport? report = null;
        for (int sent = 0; sent < soundings && report is null; sent++)
        {
            Ticket ticket = NextTicket(listener);
            sender.Sound(ticket);
            report = listener.Hear(ticket, ShortWait, stop);
        }

        return report;
    }

    private Ticket NextTicket(SweepListener listener)
    {
        _sequence++;
        return new Ticket(listener.RunId, _sequence);
    }

    private string PathOf(Turn turn) => Path.Combine(folder.Path, "rows", "air", $"{plan.NameOf(turn)}.json");
}
