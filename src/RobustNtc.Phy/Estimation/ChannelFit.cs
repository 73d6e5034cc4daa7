using System.Numerics.Tensors;
using System.Runtime.Intrinsics;

namespace RobustNtc.Phy.Estimation;

/// <summary>One explanation of a window's pilots: the channel, how fast it moves, and the noise on every cell.</summary>
/// <remarks>
/// These depend on each other, so they are found in turn until the noise settles (iteratively reweighted least squares). Pilots
/// under a tone or a burst of interference so end with next to no weight.
/// </remarks>
internal sealed class ChannelFit
{
    // The fastest Doppler shift that is followed: in hertz, and in cycles from one pilot of a subcarrier to its next. At one
    // cycle, the lattice's aliases of echoes 2 µs apart would meet.
    private const double FastestHz = 2800,
        FastestPerPilot = 0.85;

    private const int MaxRounds = 5;

    // A Doppler spectrum is moved if its centre is off by this share of its edge, and it is at least so many cycles wide.
    private const float Lopsided = 0.3f,
        LeastToRecentre = 0.2f;

    private readonly SlotOrder _order;
    private readonly Dictionary<DelayBasis, WienerFilter> _filters = [];
    private readonly DopplerSearch _search = new();

    public ChannelFit(SlotOrder order)
    {
        _order = order;
        Pilots = new PilotSet(order);
        Noise = new NoiseModel(order, Pilots);
    }

    public PilotSet Pilots { get; }

    public NoiseModel Noise { get; }

    public WienerFilter Filter { get; private set; } = null!;

    public Motion Motion { get; private set; }

    public FitWindow Window => Pilots.Window;

    public CommonTerms Terms => Pilots.Terms;

    /// <summary>The carrier offset that tuning left, in radians per sample.</summary>
    public double Frequency => Pilots.Frequency - (2 * Math.PI * Motion.Centre / Window.Span);

    /// <summary>The mean power of a cell over the noise floor.</summary>
    public float Snr => Filter.Powers.Sum(Vector512.Sum) / Noise.Floor;

    /// <summary>What the errors of the symbols' gains add to a cell's variance, as a share of its noise.</summary>
    public float GainError => Pilots.GainFreedom / Pilots.Cells;

    /// <summary>The share of the pilots that the fit spent as degrees of freedom.</summary>
    public float Leverage => Math.Min(NoiseModel.LargestLeverage, (Filter.Freedom / Pilots.Cells) + GainError);

    /// <summary>The mean log of the variance that a cell is left with, which ranks fits of one window (Akaike's final prediction error).</summary>
    public double LogError => Noise.MeanLog + Math.Log(1 + Leverage);

    /// <summary>The most cycles of motion that the window could hold.</summary>
    private float Fastest
    {
        get
        {
            Grid body = Window.Timeline.Body;
            double pilotLimit = Window.HasBody ? FastestPerPilot / (body.PilotPeriod * body.SymbolSamples) : 1;
            return (float)(Window.Span * Math.Min(FastestHz / body.SampleRateHz, pilotLimit));
        }
    }

    /// <summary>Fits a fading channel behind steady radios.</summary>
    /// <returns>False, with no fit, if it moves too fast for a window this long.</returns>
    public bool FitFading(FitWindow window)
    {
        Start(window, window.Ramp.PhaseAt);
        bool mayRefuse = window.CanSplit && Fastest > DopplerBasis.MaxCycles;
        return Iterate(freeGains: false, mayRefuse ? 0.9f * DopplerBasis.MaxCycles : float.PositiveInfinity);
    }

    /// <summary>The same, with a complex gain for each symbol besides, which follows phase noise and steps of gain.</summary>
    /// <param name="phaseAt">The carrier's phase as it was tracked from batch to batch.</param>
    /// <param name="mostCycles">It gives up if more motion than this is left.</param>
    public bool FitWithGains(FitWindow window, Func<double, double> phaseAt, float mostCycles)
    {
        Start(window, phaseAt);
        return Iterate(freeGains: true, mostCycles);
    }

    private void Start(FitWindow window, Func<double, double> phaseAt)
    {
        if (!_filters.TryGetValue(window.Taps, out WienerFilter? filter))
        {
            filter = new WienerFilter(_order, window.Taps);
            _filters.Add(window.Taps, filter);
        }

        Filter = filter;
        Pilots.Start(window, phaseAt);
        window.Noise.CopyTo(Noise.Variances, 0);
    }

    private bool Iterate(bool freeGains, float mostCycles)
    {
        SolveStill();
        for (int round = 0; round < MaxRounds && Noise.MarkOutliers(freeGains); round++)
        {
            SolveStill();
        }

        for (int round = 1; ; round++)
        {
            for (int pass = 0; freeGains && pass < 2; pass++)
            {
                Pilots.FitGains();
                SolveStill();
            }

            Pilots.RefineRamp();
            Motion = _search.Find(Pilots, Filter, Math.Min(Fastest, DopplerBasis.MaxCycles));
            if (Motion.Cycles + Math.Abs(Motion.Centre) > mostCycles)
            {
                return false;
            }

            if (Motion.Cycles > 0)
            {
                Pilots.Rotate(2 * MathF.PI * Motion.Centre, tilt: 0, origin: 0);
                Filter.SolveMoving(Pilots.Rows, new DopplerBasis(Motion.Cycles), Motion.Growth);
            }

            Filter.Finish();
            bool settled = Noise.Measure(Filter, keepShape: freeGains);
            bool moved = round < 3 && Recentre();
            if (round == MaxRounds || (settled && !moved))
            {
                return true;
            }

            Pilots.AddRamp(-2 * MathF.PI * Motion.Centre, tilt: 0);
            SolveStill();
        }
    }

    private void SolveStill()
    {
        float[] noise = Noise.Variances;
        Pilots.Load(noise);
        Filter.SolveStill(Pilots.Rows, Pilots.Cells, TensorPrimitives.Min<float>(noise) / TensorPrimitives.Max<float>(noise));
    }

    /// <summary>Moves the Doppler spectrum's centre into the carrier and clock offsets, if that makes it much narrower.</summary>
    private bool Recentre()
    {
        if (Motion.Cycles < LeastToRecentre)
        {
            return false;
        }

        var (shift, tilt) = DopplerCentroid.Of(Filter, _order);

        // The search has placed the spectrum's edges itself, so only where its power lay before that counts.
        shift += 2 * MathF.PI * Motion.Centre;
        float lopsided = Lopsided * 2 * MathF.PI * Motion.Cycles;
        tilt = Math.Abs(tilt) * _order.Grid.Used / 2 > lopsided ? tilt : 0;
        if (Math.Abs(shift) <= lopsided && tilt == 0)
        {
            return false;
        }

        Pilots.AddRamp(shift, tilt);
        return true;
    }
}
