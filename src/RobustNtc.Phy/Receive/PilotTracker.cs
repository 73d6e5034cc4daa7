using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Receive;

/// <summary>The phase ramp that all subcarriers share at one time: Phase + Slope · bin, in radians. Time is in body symbols.</summary>
internal readonly record struct PhaseRamp(double Time, double Phase, double Slope);

/// <summary>Follows the carrier's phase and the sample clock from batch to batch, and keeps each batch's pilots.</summary>
internal sealed class PilotTracker
{
    // A batch matches the channel when its correlation is this many times what noise gives.
    private const float Locked = 4;

    // Noise passes that now and then, so it takes this much to end a run of batches that did not match.
    private const float Regained = 9;

    // How fast the reference follows a channel that moves.
    private const float Follow = 0.4f;

    private readonly Grid _grid;
    private readonly Lanes[] _bins;
    private readonly Spectrum _reference,
        _aligned;
    private readonly List<Spectrum> _rows = [];
    private readonly List<PhaseRamp> _ramps = [];
    private PhaseRamp _rate;
    private float _noise;

    public PilotTracker(Grid grid)
    {
        _grid = grid;
        _reference = new(grid.Pilots.Length);
        _aligned = new(grid.Pilots.Length);
        Anchor = new(grid.Pilots.Length);
        _bins = Along(subcarrier => grid.Bin(subcarrier));
        Trust = Along(_ => 1);
    }

    /// <summary>The lane of each of 16 consecutive pilots.</summary>
    public static Lanes PilotLanes { get; } =
        Vector512.Create([.. Enumerable.Range(0, IqLanes.Count).Select(p => (float)Grid.LaneOfPilot(p))]);

    /// <summary>The channel at the header, on the pilots' subcarriers.</summary>
    public Spectrum Anchor { get; }

    public double AnchorTime => -(_grid.HeaderSymbols + 1) / 2.0;

    /// <summary>1 for each pilot, but near 0 for one under interference.</summary>
    public Lanes[] Trust { get; private set; }

    /// <summary>Whole samples by which the burst has drifted late.</summary>
    public int Slip { get; private set; }

    /// <summary>Batches that did not match the channel: in all, and since the last clear match.</summary>
    public (int All, int Lately) Unlocked { get; private set; }

    public PhaseRamp Last => _ramps[^1];

    /// <summary>The received pilots of a batch over their values.</summary>
    public Spectrum Row(int batch) => _rows[batch];

    /// <summary>Starts a burst, once <see cref="Anchor"/> is set.</summary>
    public void Start(float[] noise, float floor)
    {
        Trust = Along(subcarrier => noise[subcarrier] > 8 * floor ? floor / noise[subcarrier] : 1);
        Anchor.Vectors.CopyTo(_reference.Vectors, 0);
        _ramps.Clear();
        _ramps.Add(new PhaseRamp(AnchorTime, 0, 0));
        _rate = default;
        _noise = floor;
        Slip = 0;
        Unlocked = default;
    }

    public void Add(ReadOnlySpan<IqLanes> cells, int symbols)
    {
        int batch = _ramps.Count - 1;
        if (batch == _rows.Count)
        {
            _rows.Add(new Spectrum(_grid.Pilots.Length));
        }

        Spectrum row = _rows[batch];
        for (int pilot = 0; pilot < row.Length; pilot++)
        {
            row[pilot] = cells[_grid.Pilots[pilot]][Grid.LaneOfPilot(pilot)] * Grid.PilotSign(batch, pilot);
        }

        double middle = (symbols - 1) / 2.0,
            time = (batch * IqLanes.Count) + middle,
            elapsed = time - Last.Time;
        PhaseRamp expected = new(time, Last.Phase + (_rate.Phase * elapsed), Last.Slope + (_rate.Slope * elapsed)),
            found = expected;
        Lanes offsets = PilotLanes - Vector512.Create((float)middle),
            sent = Vector512.LessThan(PilotLanes, Vector512.Create((float)symbols));
        float match = 0;
        for (int round = 0; round < 2; round++)
        {
            Align(
                row,
                Vector512.Create((float)found.Phase) + (offsets * (float)_rate.Phase),
                Vector512.Create((float)found.Slope) + (offsets * (float)_rate.Slope),
                _aligned
            );
            (found, match) = Improve(found, sent);
        }

        bool locked = match > Locked || symbols < IqLanes.Count;
        Unlocked = locked ? (Unlocked.All, match > Regained ? 0 : Unlocked.Lately) : (Unlocked.All + 1, Unlocked.Lately + 1);
        _ramps.Add(locked ? found : expected);
        double gain = Math.Max(0.125, elapsed / (time - AnchorTime)) / elapsed;
        _rate = new PhaseRamp(
            1,
            _rate.Phase + (gain * (Last.Phase - expected.Phase)),
            _rate.Slope + (gain * (Last.Slope - expected.Slope))
        );
        for (int v = 0; v < _bins.Length && locked; v++)
        {
            _reference.Vectors[v] = _reference
                .Vectors[v]
                .PlusScaled(_aligned.Vectors[v] - _reference.Vectors[v], Trust[v] * Follow);
        }

        Slip += Math.Clamp((int)((-Last.Slope * _grid.Size / (2 * Math.PI)) - Slip), -4, 4);
    }

    /// <summary>The shared turn at some times within a batch, on straight lines between the batches' middles.</summary>
    public (Lanes Phase, Lanes Slope) RampAt(int batch, Lanes lanes)
    {
        PhaseRamp before = _ramps[batch],
            at = _ramps[batch + 1];
        PhaseRamp after =
            batch + 2 < _ramps.Count
                ? _ramps[batch + 2]
                : new PhaseRamp(at.Time + 1, at.Phase + _rate.Phase, at.Slope + _rate.Slope);
        Lanes offset = lanes - Vector512.Create((float)(at.Time - (batch * IqLanes.Count)));
        Lanes back = Vector512.Min(offset, Lanes.Zero) / (float)(before.Time - at.Time),
            on = Vector512.Max(offset, Lanes.Zero) / (float)(after.Time - at.Time);
        return (
            Vector512.Create((float)Math.IEEERemainder(at.Phase, 2 * Math.PI))
                + (back * (float)(before.Phase - at.Phase))
                + (on * (float)(after.Phase - at.Phase)),
            Vector512.Create((float)Math.IEEERemainder(at.Slope, 2 * Math.PI))
                + (back * (float)(before.Slope - at.Slope))
                + (on * (float)(after.Slope - at.Slope))
        );
    }

    /// <summary>Takes a turn out of a row of pilots.</summary>
    public void Align(Spectrum row, Lanes phase, Lanes slope, Spectrum destination)
    {
        for (int v = 0; v < _bins.Length; v++)
        {
            destination.Vectors[v] = row.Vectors[v].TimesConjugate(IqLanes.Phasor(phase + (slope * _bins[v])));
        }
    }

    /// <summary>One Newton step on phase and slope, held back where few pilots or much noise make it unsure.</summary>
    private (PhaseRamp PhaseRamp, float Match) Improve(PhaseRamp turn, Lanes sent)
    {
        IqLanes sum = default,
            moment = default;
        Lanes spread = default,
            weight = default,
            weightBin = default,
            weightSquare = default;
        for (int v = 0; v < _bins.Length; v++)
        {
            Lanes trust = Trust[v] & sent,
                strength = _reference.Vectors[v].Power * trust;
            IqLanes product = _aligned.Vectors[v].TimesConjugate(_reference.Vectors[v]) * trust;
            sum = sum + product;
            moment = moment.PlusScaled(product, _bins[v]);
            spread = spread + product.Power;
            weight = weight + strength;
            weightBin = weightBin + (strength * _bins[v]);
            weightSquare = weightSquare + (strength * _bins[v] * _bins[v]);
        }

        Iq total = sum.Sum();
        double mass = Vector512.Sum(weight) + 1e-20,
            centre = Vector512.Sum(weightBin) / mass;
        double inertia = Math.Max(0, Vector512.Sum(weightSquare) - (mass * centre * centre)),
            level = Math.Max(0.7, Math.Sqrt(total.Power) / mass);

        // The priors are a quarter of a radian of phase, and as much again at the band's edge.
        double doubt = 8 * _noise,
            edge = _grid.Used / 2.0;
        double slope = (moment.Sum() * Iq.Phasor(-total.Angle)).Im / ((level * inertia) + (doubt * edge * edge));
        double phase = (total.Angle * mass / (mass + doubt)) - (slope * centre);
        return (
            turn with
            {
                Phase = turn.Phase + phase,
                Slope = turn.Slope + slope,
            },
            total.Power / (Vector512.Sum(spread) + 1e-30f)
        );
    }

    private Lanes[] Along(Func<int, float> ofSubcarrier)
    {
        var values = new Lanes[IqLanes.For(_grid.Pilots.Length)];
        Span<float> each = MemoryMarshal.Cast<Lanes, float>(values.AsSpan());
        for (int pilot = 0; pilot < _grid.Pilots.Length; pilot++)
        {
            each[pilot] = ofSubcarrier(_grid.Pilots[pilot]);
        }

        return values;
    }
}
