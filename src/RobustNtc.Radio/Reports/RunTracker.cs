namespace RobustNtc.Radio.Reports;

/// <summary>What a received header says of where its picture belongs.</summary>
/// <param name="Run">Identifies the transmitter's run. Air format 1 does not say.</param>
/// <param name="Time">When the burst began, in the time of the received samples.</param>
/// <param name="AirTime">How long it lasted.</param>
internal readonly record struct Sighting(long? Run, uint Sequence, TimeSpan Time, TimeSpan AirTime);

/// <summary>
/// Finds the pictures that a receiver missed, from the gaps in the sequence numbers. Each run of a transmitter numbers its own
/// pictures, and a receiver may hear several runs in turn or interleaved, so each is followed by itself.
/// </summary>
/// <remarks>
/// Where headers name their run, that settles it. Otherwise a picture joins the run that it follows most closely, and a long jump is
/// either an outage or another transmitter. It is another if so many pictures could not have been sent in the time, or if the old
/// numbers go on afterwards. So the losses of a long jump are held back for a few pictures.
/// </remarks>
internal sealed class RunTracker
{
    // The run that was heard longest ago is forgotten past this.
    private const int MaxRuns = 64;

    // A longer gap is never counted, so that one header cannot fill a report.
    private const int MaxGap = 10_000;

    // A gap up to this is counted at once. A longer one is counted after so many more pictures without the old numbers.
    private const int ShortGap = 8;
    private const int PicturesToConfirm = 8;

    // A transmitter may skip pictures in no time at all, when it drops them or they do not fit. More than this is not believed.
    private const int MaxSkipped = 100;

    private readonly List<Run> _runs = [];
    private long _sightings;

    /// <summary>Returns the sequence numbers that are now known to be lost.</summary>
    public List<uint> Add(Sighting seen)
    {
        _sightings++;
        List<uint> lost = [];
        Run? run = _runs.Where(candidate => CanFollow(candidate, seen)).MinBy(candidate => Distance(candidate, seen));
        if (run is null)
        {
            _runs.Add(new Run(seen, _sightings));
        }
        else if (seen.Run is null && Gap(run, seen) > ShortGap)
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
    public List<uint> Close() => ConfirmOutages(_ => true);

    /// <summary>How many pictures lie between the run's last and this one. Negative if this one is not later.</summary>
    private static long Gap(Run run, Sighting seen) => (long)seen.Sequence - run.Last.Sequence - 1;

    private static IEnumerable<uint> Between(uint before, uint after) =>
        Enumerable.Range(1, (int)(after - before - 1)).Select(step => before + (uint)step);

    private static bool CanFollow(Run run, Sighting seen)
    {
        long gap = Gap(run, seen);
        if (run.Last.Run != seen.Run || gap is < 0 or > MaxGap)
        {
            return false;
        }

        // The missing bursts may have been shorter than these two, hence the half.
        double shortestSeconds = Math.Min(run.Last.AirTime.TotalSeconds, seen.AirTime.TotalSeconds) / 2;
        bool hadTime = (seen.Time - run.Last.Time).TotalSeconds >= gap * shortestSeconds;
        return seen.Run is not null || gap <= MaxSkipped || hadTime;
    }

    /// <summary>The gap, and more for a run that has been silent: a restarted transmitter passes the number where it had stopped.</summary>
    private double Distance(Run run, Sighting seen) => Gap(run, seen) + (Math.Min(_sightings - run.LastHeardAt, ShortGap) / 2.0);

    /// <summary>Joins runs that began with a long jump to the runs that they jumped from, and returns the pictures between.</summary>
    private List<uint> ConfirmOutages(Func<Run, bool> isDue)
    {
        List<uint> lost = [];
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
        public uint FirstSequence { get; } = first.Sequence;

        public long FirstHeardAt { get; } = heardAt;

        public Sighting Last { get; set; } = first;

        public long LastHeardAt { get; set; } = heardAt;

        /// <summary>The run that this one continues after an outage, unless that run is heard again.</summary>
        public Run? MayContinue { get; set; }
    }
}
