using RobustNtc.Link.Framing;

namespace RobustNtc.Link.Peers;

/// <summary>A sequence number that was heard.</summary>
/// <param name="Time">When its burst began, in the time of the received samples.</param>
/// <param name="AirTime">How long that lasted.</param>
internal readonly record struct Sighting(long Sequence, TimeSpan Time, TimeSpan AirTime);

/// <summary>Consecutive sequence numbers that were missed.</summary>
internal readonly record struct Gap(long First, long Count)
{
    public IEnumerable<uint> Numbers => Enumerable.InfiniteSequence((uint)First, 1u).Take((int)Count);
}

/// <summary>Finds what a receiver missed of one sender's pictures, rows or datagrams, from the gaps in their sequence numbers.</summary>
/// <remarks>
/// <para>
/// The numbers may start again, as when a recording is played in a loop. So it follows several runs of them, and a number joins the
/// run that it follows most closely.
/// </para>
/// <para>
/// Air format 1 does not name its senders, so there a long jump is either an outage or another transmitter. It is another if so many
/// pictures could not have been sent in the time, or if the old numbers go on afterwards. So its losses are held back for a few pictures.
/// </para>
/// </remarks>
/// <param name="maxGap">A longer gap is not counted.</param>
internal sealed class GapCounter(SenderId sender, long maxGap)
{
    // The run that was heard longest ago is forgotten past this.
    private const int MaxRuns = 64;

    // A gap up to this is counted at once. A longer one is counted after so many more pictures without the old numbers.
    private const int ShortGap = 8;
    private const int PicturesToConfirm = 8;

    // A transmitter may skip pictures in no time at all, when it drops them or they do not fit. More than this is not believed.
    private const int MaxSkipped = 100;

    private readonly List<Run> _runs = [];
    private long _sightings;

    /// <summary>The last number that was added. Null until one is.</summary>
    public long? Last { get; private set; }

    /// <summary>Whether a number is the last one over again. A second 0 is not: that is how a loop of one picture looks.</summary>
    public bool IsRepeat(long sequence) => sequence == Last && sequence > 0 && sender.Run is not null;

    /// <summary>For a sender that is known to have sent so many: those after the last that was heard are lost.</summary>
    public Gap CatchUp(long sent)
    {
        long next = Last + 1 ?? 0;
        Last = Math.Max(next, sent) - 1;
        return new Gap(next, Math.Max(0, sent - next));
    }

    /// <summary>Returns the numbers that are now known to be lost.</summary>
    public List<Gap> Add(Sighting seen)
    {
        _sightings++;
        Last = seen.Sequence;
        List<Gap> lost = [];
        Run? run = _runs.Where(candidate => CanFollow(candidate, seen)).MinBy(candidate => Distance(candidate, seen));
        if (run is null)
        {
            _runs.Add(new Run(seen, _sightings));
        }
        else if (sender.Run is null && Skipped(run, seen) > ShortGap)
        {
            _runs.Add(new Run(seen, _sightings) { MayContinue = run });
        }
        else
        {
            // This run is alive, so no jump from it was an outage.
            _runs.FindAll(other => other.MayContinue == run).ForEach(other => other.MayContinue = null);
            lost.AddRange(Between(run.Last.Sequence, seen.Sequence));
            run.Last = seen;
            run.LastHeardAt = _sightings;
        }

        lost.AddRange(ConfirmOutages(jumped => _sightings - jumped.FirstHeardAt >= PicturesToConfirm));
        if (_runs.Count > MaxRuns)
        {
            _runs.Remove(_runs.MinBy(old => old.LastHeardAt)!);
        }

        return lost;
    }

    /// <summary>Returns the losses that were still held back.</summary>
    public List<Gap> Close() => ConfirmOutages(_ => true);

    /// <summary>How many pictures lie between the run's last and this one. Negative if this one is not later.</summary>
    private static long Skipped(Run run, Sighting seen) => seen.Sequence - run.Last.Sequence - 1;

    private static Gap[] Between(long before, long after) => after > before + 1 ? [new Gap(before + 1, after - before - 1)] : [];

    private bool CanFollow(Run run, Sighting seen)
    {
        long gap = Skipped(run, seen);
        if (gap < 0 || gap > maxGap)
        {
            return false;
        }

        // The missing bursts may have been shorter than these two, hence the half.
        double shortestSeconds = Math.Min(run.Last.AirTime.TotalSeconds, seen.AirTime.TotalSeconds) / 2;
        bool hadTime = (seen.Time - run.Last.Time).TotalSeconds >= gap * shortestSeconds;
        return sender.Run is not null || gap <= MaxSkipped || hadTime;
    }

    /// <summary>The gap, and more for a run that has been silent: a restarted transmitter passes the number where it had stopped.</summary>
    private double Distance(Run run, Sighting seen) =>
        Skipped(run, seen) + (Math.Min(_sightings - run.LastHeardAt, ShortGap) / 2.0);

    /// <summary>Joins runs that began with a long jump to the runs that they jumped from, and returns the pictures between.</summary>
    private List<Gap> ConfirmOutages(Func<Run, bool> isDue)
    {
        List<Gap> lost = [];
        foreach (Run jumped in _runs.FindAll(run => run.MayContinue is not null && isDue(run)))
        {
            // Only one run can go on from another.
            if (_runs.Remove(jumped.MayContinue!))
            {
                lost.AddRange(Between(jumped.MayContinue!.Last.Sequence, jumped.FirstSequence));
            }

            jumped.MayContinue = null;
        }

        return lost;
    }

    /// <param name="heardAt">The count of all sightings so far, which serves as the time.</param>
    private sealed class Run(Sighting first, long heardAt)
    {
        public long FirstSequence { get; } = first.Sequence;

        public long FirstHeardAt { get; } = heardAt;

        public Sighting Last { get; set; } = first;

        public long LastHeardAt { get; set; } = heardAt;

        /// <summary>The run that this one continues after an outage, unless that run is heard again.</summary>
        public Run? MayContinue { get; set; }
    }
}
