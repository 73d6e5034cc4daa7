using RobustNtc.Phy.Estimation;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Tracking;

/// <summary>What a batch's pilots say of the burst.</summary>
internal enum Presence
{
    /// <summary>They are where they should be.</summary>
    Present,

    /// <summary>They are too weak to tell, as in a fade.</summary>
    Unsure,

    /// <summary>They should have shown, and are worth a search.</summary>
    Missed,

    /// <summary>They should have been plain to see, and are not there.</summary>
    Absent,
}

/// <summary>Follows the carrier's phase and the sample clock from batch to batch, and notices when samples go missing.</summary>
/// <remarks>
/// Each batch is correlated with a running mean of those before it, the reference. While that explains the batch, the channel is
/// steady and the correlation's peak gives phase and delay exactly. When it stops, the reference is held for a few batches, in
/// case the cause is a slip of a few samples. After that the channel is taken to move, and only its delay profile is followed.
/// </remarks>
internal sealed class PilotTracker
{
    // Correlations over what noise gives, which is exponential with a mean of 1: to follow a phase, and to believe a jump.
    private const float Matched = 6,
        SurelyMatched = 16;

    // The shares of a batch's signal that the reference may leave unexplained.
    private const float SteadyMiss = 0.1f,
        StillMiss = 0.025f,
        SlippedMiss = 0.05f,
        CoherentMiss = 0.4f;

    // Scores of DelaySearch. Pilots are there above the first. They are missed if they should have reached the second, and absent
    // if the third, which allows for what fast fading takes from a mean over a batch.
    private const float PresentScore = 8,
        ExpectedScore = 14,
        PlainScore = 24;

    // So many steady batches make the clock's rate known; and for so many unsteady ones the reference is held.
    private const int Settled = 3,
        HeldBatches = 3;

    // The gains of the alpha-beta filter that follows the delay profile, whose measurements are off by a sample or two.
    private const double ProfileGain = 0.15,
        ProfileRateGain = 0.01;

    // The same for the centre of the Doppler spectrum.
    private const double CentreGain = 0.2;

    // The lanes of the delay search hold the batch under each trial frequency. Those within about 900 Hz are used, as further ones
    // would alias other delays. Two of the rest hold the batch times the reference's conjugate, and the reference.
    private const int ProductLane = 0,
        ReferenceLane = 1;

    private static readonly Range TrialLanes = (ChannelReference.MiddleLane - 2)..(ChannelReference.MiddleLane + 3);
    private static readonly Comparer<TrackPoint> ByTime = Comparer<TrackPoint>.Create((a, b) => a.Time.CompareTo(b.Time));

    private readonly ChannelReference _reference;
    private readonly DelaySearch _search;
    private readonly SlipSearch _slips;
    private readonly TailSearch _tails;
    private readonly IqLanes[] _lanes;
    private readonly List<TrackPoint> _points = [];
    private Timeline _timeline;
    private double _frequency,
        _drift;

    // The last batch that matched may already hold the start of a slip, so its miss joins the running mean a batch late.
    private float _recentMiss,
        _lastMiss;
    private int _steady,
        _unsteady,
        _suspectedSlip;
    private bool _hasProfile,
        _phaseJumped,
        _lastUnsteady;

    public PilotTracker(SlotOrder order)
    {
        _reference = new ChannelReference(order);
        _search = new DelaySearch(order.Grid);
        _slips = new SlipSearch(order.Grid, _reference, _search);
        _tails = new TailSearch(order.Grid, _reference, _search);
        _lanes = new IqLanes[order.Grid.Pilots.Length];
    }

    /// <summary>How many samples late the clock has brought the burst.</summary>
    public double Delay => _points[^1].Delay;

    /// <summary>The first symbol of the last batch that matched.</summary>
    public int LastMatched { get; private set; }

    /// <summary>Whether the channel was steady, but the last batch or few have not matched it.</summary>
    public bool HasJustChanged => _steady > 0 && _lastUnsteady;

    /// <summary>The delay profile is sought within so many samples of where it was: 4 on the widest grid, and 2 on the narrower.</summary>
    private int ProfileReach => Math.Max(2, _timeline.Body.Size / 128);

    private Prediction Prediction => new(_points[^1], _frequency, _drift);

    /// <param name="channel">The response that the header's fit gives each subcarrier at one of its symbols, in lane 0.</param>
    public void Start(Timeline timeline, ChannelFit header, int symbol, ReadOnlySpan<IqLanes> channel)
    {
        _reference.Start(timeline, channel, header.Noise);
        _timeline = timeline;
        _points.Clear();
        _points.Add(new TrackPoint(timeline.TimeOf(symbol), 0, 0, Coherent: true));
        _frequency = 0;
        _drift = 0;
        _recentMiss = 0;
        _lastMiss = 0;
        _steady = 1;
        _unsteady = 0;
        _suspectedSlip = 0;
        _hasProfile = false;
        _phaseJumped = false;
        LastMatched = timeline.HeaderSymbols;
    }

    /// <summary>The points from one time to another, or else the last one before.</summary>
    public PhaseTrack Track(double from, double to)
    {
        int first = CountBefore(from),
            end = CountBefore(to);
        return new PhaseTrack(end > first ? [.. _points.GetRange(first, end - first)] : [_points[Math.Max(0, first - 1)]]);
    }

    /// <summary>Follows one batch.</summary>
    /// <returns>Whether its pilots are there, and by how many samples they have slipped if that is a few.</returns>
    public (Presence Presence, int Slip) Add(ReadOnlySpan<PilotRow> rows, int symbols)
    {
        Match match = Correlate(rows, symbols);
        if (!match.IsCoherent && _points.Count <= Settled && FindCarrier(rows, symbols, match))
        {
            match = Correlate(rows, symbols);
        }

        _lastUnsteady = !match.IsSteady;
        bool held = !match.IsSteady && _steady > 0 && _unsteady < HeldBatches;
        Sighting sighting = match.IsSteady ? default : LookForProfile(rows, symbols, match, held);
        Presence presence = sighting.Presence;
        if (held && SmallSlip(match.Seen) is not 0 and var slip)
        {
            return (Presence.Present, slip);
        }

        bool followsProfile = !match.IsSteady && !held && presence == Presence.Present;
        int first = rows[0].Symbol;
        double time = (_timeline.TimeOf(first) + _timeline.TimeOf(first + symbols - 1)) / 2,
            phase = match.Strength > Matched && presence != Presence.Absent ? match.Correlation.Angle : 0;
        double delay = Advance(time, match, phase, followsProfile ? sighting.Delay : 0);
        if (followsProfile)
        {
            _search.Learn(sighting.Lane);
            _frequency += CentreGain * _reference.FrequencyOf(sighting.Lane);
        }

        if (presence == Presence.Absent)
        {
            return (presence, 0);
        }

        _unsteady = match.IsSteady ? 0 : _unsteady + 1;
        if (!held)
        {
            _steady = match.IsSteady ? _steady + 1 : 0;
            _recentMiss = (_recentMiss + _lastMiss) / 2;
            _lastMiss = Math.Clamp(match.Seen.Miss(match.Correlation.Power), -SteadyMiss, 1);
            _hasProfile &= !match.IsSteady;
            _reference.Follow(match.Seen, phase, delay, largestGain: match.IsSteady ? 0.5f : 0.8f);
            LastMatched = first;
        }

        return (presence, 0);
    }

    /// <summary>Forgets the batches from a time on, which will be read again with a slip taken out.</summary>
    public void Rewind(double time)
    {
        int kept = Math.Max(1, CountBefore(time));
        _points.RemoveRange(kept, _points.Count - kept);
        _unsteady = 0;
        _suspectedSlip = 0;
        _phaseJumped = true;
    }

    /// <summary>The symbol at which the pilots stopped matching.</summary>
    public int ChangePoint(ReadOnlySpan<PilotRow> rows, int from, int to) =>
        _reference.ChangePoint(rows, from, to, Prediction, phaseHolds: _steady > 0);

    /// <summary>How many samples late the pilots of the batch that was just missed are; 0 unless that is beyond doubt.</summary>
    /// <param name="first">Its first symbol, counted from the start of the body.</param>
    public int FindSlip(SlipSearch.Reader read, int first, int symbols) =>
        _slips.Find(read, _timeline.Body, first, symbols, Delay, referenceHolds: _steady > 0);

    /// <summary>The same for the last few symbols of the body.</summary>
    public int FindSlip(SlipSearch.Reader read, Tail tail) => _tails.Find(read, tail, Delay);

    private int CountBefore(double time)
    {
        int index = _points.BinarySearch(new TrackPoint { Time = time }, ByTime);
        return index < 0 ? ~index : index;
    }

    /// <summary>Once the clock has settled, only delays within half a sample are tried, so that a slip of one stands out.</summary>
    private Match Correlate(ReadOnlySpan<PilotRow> rows, int symbols)
    {
        Comparison seen = _reference.Compare(rows, symbols, Prediction);
        var (delay, correlation) = _reference.PeakOverDelay(reach: _steady >= Settled ? 2 : ChannelReference.MiddleLane - 1);
        return new Match(seen, delay, correlation);
    }

    /// <summary>Takes up a carrier offset so large that it cancels the correlation within one batch, if that is what happened.</summary>
    /// <remarks>Only a short preamble leaves one. Later in the burst it would be a slip, as the pilot lattice makes the two look alike.</remarks>
    private bool FindCarrier(ReadOnlySpan<PilotRow> rows, int symbols, Match match)
    {
        var (frequency, power) = _reference.PeakOverFrequency(rows, symbols, Prediction);
        bool found =
            power > Math.Max(SurelyMatched * match.Seen.Chance, 1.5f * match.Correlation.Power)
            && match.Seen.Explains(power, CoherentMiss);
        _frequency += found ? frequency : 0;
        return found;
    }

    /// <summary>Adds a batch's point and updates the rates. Returns its delay beyond the prediction.</summary>
    private double Advance(double time, Match match, double phase, int profileDelay)
    {
        double elapsed = Math.Max(_timeline.Body.SymbolSamples, time - _points[^1].Time),
            measured = match.IsSteady || (match.IsCoherent && _steady < Settled) ? match.Delay : 0,
            delay = measured + (ProfileGain * profileDelay);
        TrackPoint expected = Prediction.At(time);

        // The rates have the gains of running means. The clock's starts lower when a weak match leaves the delay unsure.
        if (match.IsSteady || _points.Count < Settled)
        {
            _drift += measured * Math.Max(0.05, 1 / (_points.Count + (100 / (match.Strength + 1)))) / elapsed;
        }

        if (match.IsCoherent && !_phaseJumped)
        {
            _frequency += phase * (match.IsSteady ? Math.Max(0.5, 1.0 / _points.Count) : CentreGain) / elapsed;
        }

        _drift += ProfileRateGain * profileDelay / elapsed;
        _phaseJumped &= match.Strength <= Matched;
        _points.Add(new TrackPoint(time, expected.Phase + phase, expected.Delay + delay, match.IsCoherent));
        return delay;
    }

    private Sighting LookForProfile(ReadOnlySpan<PilotRow> rows, int symbols, Match match, bool held)
    {
        _reference.SumByFrequency(rows, symbols, Prediction, _lanes);
        for (int pilot = 0; pilot < _lanes.Length; pilot++)
        {
            _lanes[pilot][ProductLane] = _reference.Batch.At(pilot) * _reference.Mean.At(pilot).Conjugate;
            _lanes[pilot][ReferenceLane] = _reference.Mean.At(pilot);
        }

        _search.Transform(_lanes);
        if (!_hasProfile)
        {
            _search.Adopt(ReferenceLane);
            _hasProfile = true;
        }

        var (lane, delay, score) = _search.Best(ProfileReach, TrialLanes);
        if (score > PresentScore)
        {
            // Part of a long profile may still overlap after a slip, but then it shows far better elsewhere.
            bool elsewhere =
                match.Strength < SurelyMatched
                && _search.Best(_search.HalfPeriod, ChannelReference.MiddleLane..(ChannelReference.MiddleLane + 1)).Score
                    > 1.5f * score;
            return new Sighting(elsewhere ? Presence.Missed : Presence.Present, lane, delay);
        }

        return new Sighting(
            match.Strength > SurelyMatched ? Presence.Present : WeighAbsence(match.Seen, held),
            ChannelReference.MiddleLane,
            0
        );
    }

    /// <summary>What it means that a batch showed no pilots.</summary>
    private Presence WeighAbsence(Comparison seen, bool held)
    {
        // A steady channel cannot have faded since the last batch, so there its own power is what should have been seen.
        bool wasSteady = held && _steady >= Settled;
        float signal = wasSteady ? Math.Max(seen.Signal, seen.Reference) : seen.Signal,
            expected = _search.CleanScore * seen.Pilots * signal / (signal + seen.NoiseEnergy);

        // Below 0 dB the noise is not known well enough to say that there is a signal at all.
        if (signal > seen.NoiseEnergy && expected > (wasSteady ? ExpectedScore : PlainScore))
        {
            return Presence.Absent;
        }

        return expected > ExpectedScore && 3 * signal > seen.NoiseEnergy ? Presence.Missed : Presence.Unsure;
    }

    /// <summary>The whole delay at which the held reference explains the batch, or 0. Before the clock has settled it must be seen twice.</summary>
    /// <remarks>Fading can pass for a slip of a sample or two. So the channel must have been still, at an SNR that can show it.</remarks>
    private int SmallSlip(Comparison seen)
    {
        int delay = _search.Peak(ProductLane, -_search.Reach, _search.Reach);
        float strength = _search.Power(ProductLane, delay);
        bool fits =
            seen.Doubt < 1.5f * SteadyMiss
            && _recentMiss < StillMiss + (seen.Doubt / 3)
            && strength > Math.Max(SurelyMatched, 2 * _search.Power(ProductLane, 0))
            && seen.Explains(strength * seen.Chance, SlippedMiss);
        bool confirmed = fits && (_steady >= Settled || delay == _suspectedSlip);
        _suspectedSlip = fits ? delay : 0;
        return confirmed ? delay : 0;
    }

    /// <summary>Whether the delay profile showed, and if so under which trial frequency and at what delay.</summary>
    private readonly record struct Sighting(Presence Presence, int Lane, int Delay);

    /// <summary>A batch's correlation with the reference, at its best delay.</summary>
    private readonly record struct Match(Comparison Seen, float Delay, Iq Correlation)
    {
        public float Strength => Correlation.Power / Seen.Chance;

        public bool IsSteady => Strength > Matched && Seen.Explains(Correlation.Power, SteadyMiss);

        public bool IsCoherent => Strength > Matched && Seen.Explains(Correlation.Power, CoherentMiss);
    }
}
