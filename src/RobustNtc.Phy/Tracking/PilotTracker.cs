using System.Runtime.Intrinsics;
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
    // Correlations over what noise gives, which is exponential with a mean of 1: to follow a phase, and to believe a slip.
    private const float Matched = 6,
        SurelyMatched = 20;

    // The shares of a batch's signal that the reference may leave unexplained.
    private const float SteadyMiss = 0.1f,
        SlippedMiss = 0.2f,
        CoherentMiss = 0.4f;

    // Scores of DelaySearch: pilots are there above the first, and missed only if they should have reached the second.
    private const float PresentScore = 8,
        PlainScore = 24;

    // So many steady batches make the clock's rate known; and for so many unsteady ones the reference is held.
    private const int Settled = 3,
        HeldBatches = 3;

    // The gains of the alpha-beta filter that follows the delay profile, whose measurements are off by a sample or two.
    private const double ProfileGain = 0.15,
        ProfileRateGain = 0.01;

    // The lanes try delays this far apart, about the middle lane.
    private const float DelayStep = 0.25f;
    private const int MiddleLane = IqLanes.Count / 2;

    private const int RowLane = 0,
        ProductLane = 1,
        ReferenceLane = 2;

    private readonly SlotOrder _order;
    private readonly DelaySearch _search;
    private readonly IqLanes[] _reference,
        _aligned,
        _trialDelays,
        _lanes;
    private readonly Lanes[] _trust;
    private readonly List<TrackPoint> _points = [];
    private Timeline _timeline;
    private TrackPoint _last;
    private double _frequency,
        _drift;
    private float _noise,
        _referenceNoise;
    private int _steady,
        _unsteady,
        _suspectedSlip;
    private bool _hasProfile,
        _phaseJumped;

    public PilotTracker(SlotOrder order)
    {
        Grid grid = order.Grid;
        _order = order;
        _search = new DelaySearch(grid);
        _reference = new IqLanes[order.PilotVectors];
        _aligned = new IqLanes[order.PilotVectors];
        _trust = new Lanes[order.PilotVectors];
        _lanes = new IqLanes[grid.Pilots.Length];
        Lanes delays = (Lanes.Indices - Vector512.Create((float)MiddleLane)) * DelayStep;
        _trialDelays =
        [
            .. grid.Pilots.Select(subcarrier => IqLanes.Phasor(delays * (2 * MathF.PI * grid.Bin(subcarrier) / grid.Size))),
        ];
    }

    /// <summary>How many samples late the clock has brought the burst.</summary>
    public double Delay => _last.Delay;

    /// <summary>The first symbol of the last batch that matched.</summary>
    public int LastMatched { get; private set; }

    /// <param name="channel">The response on each subcarrier, in lane 0, at a symbol of the header.</param>
    public void Start(Timeline timeline, int symbol, ReadOnlySpan<IqLanes> channel, float[] noise, float floor)
    {
        foreach (var (pilot, subcarrier) in _order.Grid.Pilots.Index())
        {
            // A pilot under a tone is left out.
            float trust = noise[subcarrier] > 8 * floor ? 0 : 1;
            _trust.Floats()[pilot] = trust;
            _reference.Set(pilot, channel[subcarrier][0] * trust);
        }

        _timeline = timeline;
        _last = new TrackPoint(timeline.TimeOf(symbol), 0, 0, Coherent: true);
        _points.Clear();
        _points.Add(_last);
        _noise = floor / timeline.Body.PilotRows;
        _referenceNoise = 0;
        _frequency = 0;
        _drift = 0;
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
        int first = rows[0].Symbol;
        double time = (_timeline.TimeOf(first) + _timeline.TimeOf(first + symbols - 1)) / 2,
            elapsed = Math.Max(_timeline.Body.SymbolSamples, time - _last.Time);
        Comparison seen = Align(rows, symbols);
        var (delay, correlation) = Peak(reach: _steady >= Settled ? 2 : MiddleLane - 1);
        bool matched = correlation.Power > Matched * seen.Chance,
            steady = matched && seen.Miss(correlation.Power) < SteadyMiss,
            coherent = matched && seen.Miss(correlation.Power) < CoherentMiss,
            held = !steady && _steady > 0 && _unsteady < HeldBatches;

        Presence presence = Presence.Present;
        double step = 0,
            driftStep = 0;
        if (steady || (coherent && _steady < Settled))
        {
            step = delay;

            // The gain of a running mean, which starts lower when a weak match leaves the delay unsure.
            double gain = Math.Max(0.05, 1 / (_points.Count + (8 * SurelyMatched * seen.Chance / correlation.Power)));
            driftStep = steady || _points.Count < Settled ? delay * gain : 0;
        }

        if (!steady)
        {
            (presence, int profileDelay) = LookForProfile(seen, held);
            if (held && SmallSlip(seen) is not 0 and var slip)
            {
                return (Presence.Present, slip);
            }

            if (presence == Presence.Present && !held)
            {
                step += ProfileGain * profileDelay;
                driftStep += ProfileRateGain * profileDelay;
                _search.Learn(RowLane);
            }
        }

        TrackPoint expected = Predict(time);
        double turn = matched && presence != Presence.Absent ? correlation.Angle : 0;
        _last = new TrackPoint(time, expected.Phase + turn, expected.Delay + step, coherent);
        _points.Add(_last);
        _drift += driftStep / elapsed;
        _frequency += coherent && !_phaseJumped ? turn * Math.Max(0.5, 1.0 / (_points.Count - 1)) / elapsed : 0;
        _phaseJumped &= !matched;
        if (presence != Presence.Absent)
        {
            Count(steady, first, moving: !steady && !held);
            if (!held)
            {
                Follow(seen, turn, step, steady);
            }
        }

        return (presence, 0);
    }

    /// <summary>Forgets the batches from a time on, which will be read again with a slip taken out.</summary>
    public void Rewind(double time)
    {
        int kept = Math.Max(1, CountBefore(time));
        _points.RemoveRange(kept, _points.Count - kept);
        _last = _points[^1];
        _unsteady = 0;
        _suspectedSlip = 0;
        _phaseJumped = true;
    }

    /// <summary>The symbol at which the pilots stopped matching the reference, by the likeliest single step in their error.</summary>
    public int ChangePoint(ReadOnlySpan<PilotRow> rows, int from, int to)
    {
        var errors = new float[to - from];
        var correlations = new Iq[to - from];
        foreach (PilotRow row in rows)
        {
            Array.Clear(_aligned);
            Derotate(row, Lanes.AllBitsSet);
            IqLanes correlation = default;
            Lanes energy = default;
            for (int v = 0; v < _aligned.Length; v++)
            {
                correlation += _aligned[v].TimesConjugate(_reference[v]);
                energy += _aligned[v].Power + _reference[v].Power;
            }

            for (int lane = 0; lane < IqLanes.Count; lane++)
            {
                int t = row.Symbol + row.LaneSymbols[lane] - from;
                if (t >= 0 && t < errors.Length)
                {
                    errors[t] += energy[lane];
                    correlations[t] += correlation[lane];
                }
            }
        }

        // Each symbol's squared distance from the reference, at its own best phase.
        for (int t = 0; t < errors.Length; t++)
        {
            errors[t] = Math.Max(1e-9f, errors[t] - (2 * MathF.Sqrt(correlations[t].Power)));
        }

        return from + Enumerable.Range(0, errors.Length).MinBy(split => Cost(errors[..split]) + Cost(errors[split..]));

        static double Cost(float[] run) => run.Length == 0 ? 0 : run.Length * Math.Log(run.Average());
    }

    /// <summary>Looks for the pilots of a batch whose first symbol is up to eight symbols early or late, one shift to a lane.</summary>
    /// <param name="cells">The batch as it was read.</param>
    /// <param name="first">Its first symbol's number in the body.</param>
    /// <returns>How many samples late the pilots are and their score; null unless that is beyond doubt.</returns>
    public (int Slip, float Score)? FindSlip(ReadOnlySpan<IqLanes> cells, int first, int symbols)
    {
        Grid grid = _timeline.Body;
        for (int pilot = 0; pilot < _lanes.Length; pilot++)
        {
            int subcarrier = grid.Pilots[pilot];
            IqLanes sums = default;
            for (int lane = 0; lane < IqLanes.Count; lane++)
            {
                int late = lane - MiddleLane;
                for (
                    int read = (grid.FirstPilotLane(subcarrier) + late) & (grid.PilotPeriod - 1);
                    read < symbols;
                    read += grid.PilotPeriod
                )
                {
                    int sent = first + read - late;
                    sums[lane] += sent < 0 ? default : cells[subcarrier][read] * Grid.PilotSign(sent / grid.PilotPeriod, pilot);
                }
            }

            _lanes[pilot] =
                sums * IqLanes.All(Iq.Phasor(2 * Math.PI * grid.Bin(subcarrier) * Delay / grid.Size) * _trust.Floats()[pilot]);
        }

        _search.Transform(_lanes);
        var (best, delay, score) = _search.Best(_search.Reach, IqLanes.Count);
        if (score < Math.Max(SurelyMatched, 0.3f * _search.CleanScore * _lanes.Length))
        {
            return null;
        }

        // The profile is good to a sample or two. If the reference still holds, it gives the exact delay.
        for (int pilot = 0; pilot < _lanes.Length; pilot++)
        {
            _lanes[pilot] = _lanes[pilot].TimesConjugate(IqLanes.All(_reference.At(pilot)));
        }

        _search.Transform(_lanes);
        int exact = _search.Peak(best, delay - 4, delay + 4);
        return (((best - MiddleLane) * grid.SymbolSamples) + (_steady > 0 ? exact : delay), score);
    }

    private int CountBefore(double time)
    {
        int index = _points.BinarySearch(
            new TrackPoint { Time = time },
            Comparer<TrackPoint>.Create((a, b) => a.Time.CompareTo(b.Time))
        );
        return index < 0 ? ~index : index;
    }

    private TrackPoint Predict(double time) =>
        new(time, _last.Phase + (_frequency * (time - _last.Time)), _last.Delay + (_drift * (time - _last.Time)), false);

    /// <summary>Adds some lanes of a row to <see cref="_aligned"/>, with the predicted phase ramp taken out.</summary>
    private void Derotate(PilotRow row, Lanes lanes)
    {
        TrackPoint start = Predict(_timeline.TimeOf(row.Symbol));
        Lanes offsets = Vector512.ConvertToSingle(Vector512.Create(row.LaneSymbols)) * _timeline.Body.SymbolSamples;
        Lanes phase = Vector512.Create((float)Math.IEEERemainder(start.Phase, 2 * Math.PI)) + (offsets * (float)_frequency);
        Lanes slope = (Vector512.Create((float)start.Delay) + (offsets * (float)_drift)) * (-2 * MathF.PI / _order.Grid.Size);
        for (int v = 0; v < _aligned.Length; v++)
        {
            _aligned[v] = _aligned[v]
                .PlusScaled(row.Values[v].TimesConjugate(IqLanes.Phasor(phase + (slope * _order.Bins[v]))), _trust[v] & lanes);
        }
    }

    /// <summary>Leaves the mean of a batch's rows in <see cref="_aligned"/>.</summary>
    private Comparison Align(ReadOnlySpan<PilotRow> rows, int symbols)
    {
        Array.Clear(_aligned);
        Lanes counts = default;
        foreach (PilotRow row in rows)
        {
            Lanes sent = Vector512.LessThan(Vector512.Create(row.LaneSymbols), Vector512.Create(symbols)).AsSingle();
            Derotate(row, sent);
            counts += Lanes.One & sent;
        }

        Lanes any = Vector512.MinNative(counts, Lanes.One),
            scale = Lanes.One / Vector512.MaxNative(counts, Lanes.One),
            pilots = default,
            energy = default,
            reference = default,
            chance = default;
        for (int v = 0; v < _aligned.Length; v++)
        {
            _aligned[v] *= scale;
            pilots += _trust[v] * any;
            energy += _aligned[v].Power;
            reference += _reference[v].Power * any;
            chance += _aligned[v].Power * _reference[v].Power;
        }

        float noise = _noise * rows.Length * Vector512.Sum(any * scale) / Vector512.Sum(any);
        return new Comparison(
            Vector512.Sum(pilots),
            noise,
            Vector512.Sum(energy) + 1e-20f,
            Vector512.Sum(reference) + 1e-20f,
            _referenceNoise,
            Vector512.Sum(chance) + 1e-30f
        );
    }

    /// <summary>The peak of the batch's correlation with the reference over delay, by a parabola through the best three lanes.</summary>
    private (float Delay, Iq Correlation) Peak(int reach)
    {
        IqLanes sum = default;
        for (int pilot = 0; pilot < _trialDelays.Length; pilot++)
        {
            sum = sum.PlusProduct(IqLanes.All(_aligned.At(pilot) * _reference.At(pilot).Conjugate), _trialDelays[pilot]);
        }

        int best = MiddleLane;
        for (int lane = MiddleLane - reach; lane < MiddleLane + reach; lane++)
        {
            best = sum[lane].Power > sum[best].Power ? lane : best;
        }

        float before = sum[best - 1].Power,
            after = sum[best + 1].Power,
            curvature = Math.Max(1e-30f, (2 * sum[best].Power) - before - after);
        float between = Math.Clamp((after - before) / (2 * curvature), -1, 1);
        Iq neighbour = sum[best + (between < 0 ? -1 : 1)];
        float turn = (neighbour * sum[best].Conjugate).Angle * Math.Abs(between),
            peak = sum[best].Power + ((after - before) * between / 4);
        return ((best - MiddleLane + between) * DelayStep, Iq.Phasor(sum[best].Angle + turn) * MathF.Sqrt(Math.Max(0, peak)));
    }

    private (Presence Presence, int Delay) LookForProfile(Comparison seen, bool held)
    {
        for (int pilot = 0; pilot < _lanes.Length; pilot++)
        {
            _lanes[pilot][RowLane] = _aligned.At(pilot);
            _lanes[pilot][ProductLane] = _aligned.At(pilot) * _reference.At(pilot).Conjugate;
            _lanes[pilot][ReferenceLane] = _reference.At(pilot);
        }

        _search.Transform(_lanes);
        if (!_hasProfile)
        {
            _search.Adopt(ReferenceLane);
            _hasProfile = true;
        }

        var (_, delay, score) = _search.Best(reach: 3, lanes: 1);
        if (score > PresentScore)
        {
            return (Presence.Present, delay);
        }

        // Below 0 dB the noise is not known well enough to say that there is a signal at all.
        // A steady channel cannot have faded since the last batch, so there its own power is what should have been seen.
        float signal = held && _steady >= Settled ? Math.Max(seen.Signal, seen.CleanReference) : seen.Signal;
        float expected = _search.CleanScore * seen.Pilots * signal / (signal + (seen.Pilots * seen.Noise));
        return (expected > PlainScore && signal > seen.Pilots * seen.Noise ? Presence.Absent : Presence.Unsure, 0);
    }

    /// <summary>The whole delay at which the held reference explains the batch, or 0. Before the clock has settled it must be seen twice.</summary>
    private int SmallSlip(Comparison seen)
    {
        int delay = _search.Peak(ProductLane, -_search.Reach, _search.Reach);
        float match = _search.Power(ProductLane, delay);
        bool fits =
            match > Math.Max(SurelyMatched, 2 * _search.Power(ProductLane, 0)) && seen.Miss(match * seen.Chance) < SlippedMiss;
        bool confirmed = fits && (_steady >= Settled || delay == _suspectedSlip);
        _suspectedSlip = fits ? delay : 0;
        return confirmed ? delay : 0;
    }

    private void Count(bool steady, int firstSymbol, bool moving)
    {
        _unsteady = steady ? 0 : _unsteady + 1;
        if (steady)
        {
            _steady++;
            _hasProfile = false;
        }
        else if (moving)
        {
            _steady = 0;
        }

        if (steady || moving)
        {
            LastMatched = firstSymbol;
        }
    }

    /// <summary>Moves the reference towards the batch: slowly in noise, and fast where the channel moves.</summary>
    private void Follow(Comparison seen, double turn, double delay, bool steady)
    {
        float snr = seen.CleanReference / (seen.Pilots * seen.Noise),
            gain = Math.Clamp(snr / 4, 0.12f, steady ? 0.5f : 0.8f);
        for (int v = 0; v < _reference.Length; v++)
        {
            Lanes phase = Vector512.Create((float)turn) - (_order.Bins[v] * (float)(2 * Math.PI * delay / _order.Grid.Size));
            _reference[v] = _reference[v]
                .PlusScaled(_aligned[v].TimesConjugate(IqLanes.Phasor(phase)) - _reference[v], Vector512.Create(gain));
        }

        _referenceNoise = ((1 - gain) * (1 - gain) * _referenceNoise) + (gain * gain * seen.Noise);
    }

    /// <summary>The sums over a batch's pilots y and the reference r.</summary>
    /// <param name="Noise">The variance of each y.</param>
    /// <param name="Energy">Σ |y|².</param>
    /// <param name="Reference">Σ |r|².</param>
    /// <param name="Chance">Σ |y·r|², the mean of |Σ y·conj(r)|² if the two are unrelated.</param>
    private readonly record struct Comparison(
        float Pilots,
        float Noise,
        float Energy,
        float Reference,
        float ReferenceNoise,
        float Chance
    )
    {
        public float Signal => Math.Max(1e-20f, Energy - (Pilots * Noise));

        public float CleanReference => Math.Max(0.1f * Reference, Reference - (Pilots * ReferenceNoise));

        /// <summary>The share of the signal that a correlation of this power leaves unexplained, beyond three deviations of the noise.</summary>
        public float Miss(float correlationPower) =>
            (Signal - (correlationPower / CleanReference) - (3 * MathF.Sqrt(Pilots) * Noise)) / Signal;
    }
}
