using System.Numerics.Tensors;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Estimation;

/// <summary>One explanation of a window's pilots: the channel, how fast it moves, and the noise on every cell.</summary>
/// <remarks>
/// These depend on each other, so they are found in turn until the noise settles (iteratively reweighted least squares). Pilots
/// under a tone or a burst of interference so end with next to no weight.
/// </remarks>
internal sealed class ChannelFit(SlotOrder order)
{
    // The fastest Doppler shift that is followed: in hertz, and in cycles from one pilot of a subcarrier to its next. At one
    // cycle, the lattice's aliases of echoes 2 µs apart would meet.
    private const double FastestHz = 2800,
        FastestPerPilot = 0.85;

    private const int MaxRounds = 5;

    // Before the motion is known, a symbol is an outlier if a still channel misses it by this many times the usual power.
    private const float Outlier = 6;

    // A pilot's leverage is held below this, so that the noise of one that the fit passes through is not made infinite.
    private const float LargestLeverage = 0.75f;

    // A Doppler spectrum is moved if its centre is off by this share of its edge, and it is at least so many cycles wide.
    private const float Lopsided = 0.3f,
        LeastToRecentre = 0.2f;

    // 55 dB below the signal, which is about what the bases can fit. It keeps a recording with no noise from showing any structure.
    private const float LeastMiss = 3e-6f;

    private readonly Dictionary<DelayBasis, WienerFilter> _filters = [];
    private readonly DopplerSearch _search = new();
    private readonly NoiseProfile _profile = new(order.Grid.Used);
    private readonly List<Observation> _pool = [];
    private readonly Lanes[] _inverseNoise = new Lanes[order.Vectors],
        _slotSums = new Lanes[order.Vectors],
        _slotCounts = new Lanes[order.Vectors];
    private float _cells,
        _gainFreedom;

    public FitWindow Window { get; private set; } = null!;

    public WienerFilter Filter { get; private set; } = null!;

    public CommonTerms Terms { get; } = new();

    /// <summary>Each subcarrier's noise variance, in a symbol whose level is 1.</summary>
    public float[] Noise { get; } = new float[order.Grid.Used];

    /// <summary>That of the subcarriers that have no interference.</summary>
    public float NoiseFloor => _profile.Floor;

    public Motion Motion { get; private set; }

    /// <summary>The carrier offset that tuning left, in radians per sample.</summary>
    public double Frequency { get; private set; }

    /// <summary>The delay gained in each sample.</summary>
    public double Drift { get; private set; }

    /// <summary>The mean power of a cell over the noise floor.</summary>
    public float Snr => Filter.Powers.Sum(Vector512.Sum) / NoiseFloor;

    /// <summary>Whether any symbols had much more noise than the rest.</summary>
    public bool IsDisturbed { get; private set; }

    /// <summary>What the errors of the symbols' gains add to a cell's variance, as a share of its noise.</summary>
    public float GainError => _gainFreedom / _cells;

    /// <summary>The share of the pilots that the fit spent as degrees of freedom.</summary>
    public float Leverage => Math.Min(LargestLeverage, (Filter.Freedom + _gainFreedom) / _cells);

    /// <summary>The mean log of the variance that a cell is left with, which ranks fits of one window (Akaike's final prediction error).</summary>
    public double LogError { get; private set; }

    private Span<Observation> Rows => CollectionsMarshal.AsSpan(_pool)[..Window.Rows.Count];

    private float Fastest
    {
        get
        {
            Grid body = Window.Timeline.Body;
            double perSample = FastestHz / body.SampleRateHz;
            return (float)(
                Window.Span
                * (Window.HasBody ? Math.Min(perSample, FastestPerPilot / (body.PilotPeriod * body.SymbolSamples)) : perSample)
            );
        }
    }

    private int TermsLength => Terms.Inside.End.Value + IqLanes.Count;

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
        Window = window;
        if (!_filters.TryGetValue(window.Taps, out WienerFilter? filter))
        {
            filter = new WienerFilter(order, window.Taps);
            _filters.Add(window.Taps, filter);
        }

        Filter = filter;
        Frequency = window.Ramp.Frequency;
        Drift = window.Ramp.Drift;
        Terms.Reset(window, phaseAt);
        window.Noise.CopyTo(Noise, 0);
        _gainFreedom = 0;
        while (_pool.Count < window.Rows.Count)
        {
            _pool.Add(new Observation(order.Vectors));
        }

        for (int i = 0; i < window.Rows.Count; i++)
        {
            _pool[i].Row = window.Rows[i];
            _pool[i].Times = Terms.Gather(Terms.Times, window.Rows[i]);
        }
    }

    private bool Iterate(bool freeGains, float mostCycles)
    {
        SolveStill();
        for (int round = 0; round < MaxRounds && MarkOutliers(freeGains); round++)
        {
            SolveStill();
        }

        for (int round = 1; ; round++)
        {
            for (int pass = 0; freeGains && pass < 2; pass++)
            {
                FitGains();
                SolveStill();
            }

            Motion = _search.Find(Rows, Filter, _cells, Math.Min(Fastest, DopplerBasis.MaxCycles));
            if (Motion.Cycles > mostCycles)
            {
                return false;
            }

            if (Motion.Cycles > 0)
            {
                Filter.SolveMoving(Rows, new DopplerBasis(Motion.Cycles), Motion.Growth);
            }

            Filter.Finish();
            bool settled = MeasureNoise();
            if (round == MaxRounds || (!(round < 3 && Recentre()) && settled))
            {
                return true;
            }

            SolveStill();
        }
    }

    /// <summary>Divides the common terms out of the pilots, weighs them by their noise, and fits a still channel.</summary>
    private void SolveStill()
    {
        for (int subcarrier = 0; subcarrier < Noise.Length; subcarrier++)
        {
            _inverseNoise.Floats()[order.Slots[subcarrier]] = 1 / Noise[subcarrier];
        }

        Lanes cells = default;
        foreach (Observation row in Rows)
        {
            PilotRow pilots = row.Row;
            var gain = new IqLanes(Terms.Gather(Terms.GainsRe, pilots), Terms.Gather(Terms.GainsIm, pilots));
            Lanes power = gain.Power + Vector512.Create(1e-12f),
                phase = Terms.Gather(Terms.Phases, pilots),
                slope = Terms.Gather(Terms.Slopes, pilots),
                weight = power / Terms.Gather(Terms.NoiseLevels, pilots),
                total = default;
            IqLanes inverse = gain.Conjugate * (Lanes.One / power);
            for (int v = 0; v < row.Vectors; v++)
            {
                row.Values[v] = pilots.Values[v].TimesConjugate(IqLanes.Phasor(phase + (slope * order.Bins[v]))) * inverse;
                row.Weights[v] = pilots.Cells[v] * _inverseNoise[v] * weight;
                total += row.Weights[v];
                cells += Counted(row.Weights[v]);
            }

            row.LaneWeights = total;
        }

        _cells = Math.Max(1, Vector512.Sum(cells));
        Filter.SolveStill(Rows, _cells, TensorPrimitives.Min<float>(Noise) / TensorPrimitives.Max<float>(Noise));
    }

    /// <summary>The squared residual over its variance.</summary>
    private static Lanes Miss(Observation row, int vector) =>
        (row.Residuals[vector].Power + Vector512.Create(LeastMiss)) * row.Weights[vector];

    private static Lanes Counted(Lanes weights) => Vector512.GreaterThan(weights, Lanes.Zero) & Lanes.One;

    /// <summary>Raises the noise level of symbols that a still channel misses by far, and says whether any level moved much.</summary>
    /// <param name="freeGains">What a gain would explain does not count as a miss.</param>
    private bool MarkOutliers(bool freeGains)
    {
        Span<float> misses = stackalloc float[TermsLength],
            counts = stackalloc float[TermsLength];
        foreach (Observation row in Rows)
        {
            Lanes miss = default,
                count = default;
            for (int v = 0; v < row.Vectors; v++)
            {
                miss += Miss(row, v);
                count += Counted(row.Weights[v]);
            }

            Terms.Scatter(miss, row.Row, misses);
            Terms.Scatter(count, row.Row, counts);
        }

        Span<float> re = stackalloc float[TermsLength],
            im = stackalloc float[TermsLength],
            weights = stackalloc float[TermsLength];
        if (freeGains)
        {
            MeasureGains(re, im, weights);
        }

        var (first, end) = (Terms.Inside.Start.Value, Terms.Inside.End.Value);
        for (int t = first; t < end; t++)
        {
            misses[t] = Math.Max(0, misses[t] - (((re[t] * re[t]) + (im[t] * im[t])) * weights[t])) * Terms.NoiseLevels[t];
        }

        float usual = NoiseLevels.Median(misses[Terms.Inside], counts[Terms.Inside]);
        bool moved = false;
        for (int t = first; t < end; t++)
        {
            float ratio = misses[t] / (Math.Max(1, counts[t]) * usual),
                level = ratio > Outlier ? ratio : 1;
            moved |= level > 2 * Terms.NoiseLevels[t];
            Terms.NoiseLevels[t] = level;
        }

        return moved;
    }

    /// <summary>Each symbol's least-squares error of gain, relative to the present estimate, and the weight of that.</summary>
    private void MeasureGains(Span<float> re, Span<float> im, Span<float> weights)
    {
        foreach (Observation row in Rows)
        {
            IqLanes sum = default;
            Lanes weight = default;
            for (int v = 0; v < row.Vectors; v++)
            {
                IqLanes expected = row.Values[v] - row.Residuals[v];
                sum = sum.PlusScaled(row.Residuals[v].TimesConjugate(expected), row.Weights[v]);
                weight += expected.Power * row.Weights[v];
            }

            Terms.Scatter(sum.Re, row.Row, re);
            Terms.Scatter(sum.Im, row.Row, im);
            Terms.Scatter(weight, row.Row, weights);
        }

        for (int t = 0; t < weights.Length; t++)
        {
            re[t] /= weights[t] + 1e-20f;
            im[t] /= weights[t] + 1e-20f;
        }
    }

    private void FitGains()
    {
        Span<float> re = stackalloc float[TermsLength],
            im = stackalloc float[TermsLength],
            weights = stackalloc float[TermsLength];
        MeasureGains(re, im, weights);
        for (int t = 0; t < weights.Length; t++)
        {
            // From relative errors to whole gains, which are smoothed towards 1.
            var gain = new Iq(Terms.GainsRe[t], Terms.GainsIm[t]);
            Iq measured = gain * new Iq(1 + re[t], im[t]);
            re[t] = measured.Re - 1;
            im[t] = measured.Im;
            weights[t] /= gain.Power + 1e-12f;
        }

        Range inside = Terms.Inside;
        _gainFreedom = (GainSmoother.Smooth(re[inside], weights[inside]) + GainSmoother.Smooth(im[inside], weights[inside])) / 2;
        for (int t = inside.Start.Value; t < inside.End.Value; t++)
        {
            // A gain of exactly zero could never be measured again.
            Terms.GainsRe[t] = Math.Abs(1 + re[t]) < 1e-3f ? 1e-3f : 1 + re[t];
            Terms.GainsIm[t] = im[t];
        }
    }

    /// <summary>Estimates the noise over time and then over frequency from the residuals, and says whether it has settled.</summary>
    /// <remarks>A fit leans towards each pilot by its leverage h, which leaves the residual with 1 − h of the noise.</remarks>
    private bool MeasureNoise()
    {
        Span<float> sums = stackalloc float[TermsLength],
            counts = stackalloc float[TermsLength];
        foreach (Observation row in Rows)
        {
            Filter.Rays.Evaluate(row.Times, row.Rays);
            Lanes error = Filter.Error(row.Rays),
                level = Vector512.MinNative(Terms.Gather(Terms.NoiseLevels, row.Row), Vector512.Create(1e30f)),
                sum = default,
                count = default;
            for (int v = 0; v < row.Vectors; v++)
            {
                Lanes leverage = (error * Filter.ErrorShape[v] * row.Weights[v]) + Vector512.Create(GainError);
                Lanes left =
                    (Lanes.One - Vector512.MinNative(leverage, Vector512.Create(LargestLeverage))) * Counted(row.Weights[v]);
                Lanes miss = Miss(row, v) * level;
                row.Step[v] = new IqLanes(miss, left);
                sum += miss;
                count += left;
            }

            Terms.Scatter(sum, row.Row, sums);
            Terms.Scatter(count, row.Row, counts);
        }

        Span<float> levels = Terms.NoiseLevels.AsSpan(Terms.Inside),
            levelsBefore = stackalloc float[levels.Length],
            noiseBefore = stackalloc float[Noise.Length];
        levels.CopyTo(levelsBefore);
        Noise.CopyTo(noiseBefore);
        int firstOfBody = Window.HasBody ? Math.Max(0, Window.Timeline.HeaderSymbols - Window.From) : 0;
        NoiseLevels.Estimate(sums[Terms.Inside], counts[Terms.Inside], firstOfBody, levels);
        MeasureProfile();

        double logNoise = 0,
            logLevels = 0,
            cells = 1e-9;
        float levelChange = 1,
            noiseChange = 1;
        IsDisturbed = false;
        for (int t = 0; t < levels.Length; t++)
        {
            float count = counts[Terms.Inside][t];
            logLevels += levels[t] == 1 ? 0 : count * MathF.Log(levels[t]);
            cells += count;
            levelChange = Math.Max(levelChange, Math.Max(levels[t] / levelsBefore[t], levelsBefore[t] / levels[t]));
            IsDisturbed |= t >= firstOfBody && levels[t] is > 3 or < 1f / 3;
        }

        for (int subcarrier = 0; subcarrier < Noise.Length; subcarrier++)
        {
            logNoise += MathF.Log(Noise[subcarrier]) / Noise.Length;
            noiseChange += Math.Abs(MathF.Log(Noise[subcarrier] / noiseBefore[subcarrier])) / Noise.Length;
        }

        LogError = logNoise + (logLevels / cells) + Math.Log(1 + Leverage);
        return levelChange < 3 && noiseChange < 1.25f;
    }

    /// <summary>The noise over frequency, from the misses that <see cref="MeasureNoise"/> left in the rows and its new levels.</summary>
    private void MeasureProfile()
    {
        Array.Clear(_slotSums);
        Array.Clear(_slotCounts);
        foreach (Observation row in Rows)
        {
            Lanes scale = Lanes.One / Terms.Gather(Terms.NoiseLevels, row.Row);
            for (int v = 0; v < row.Vectors; v++)
            {
                _slotSums[v] += row.Step[v].Re * scale;
                _slotCounts[v] += row.Step[v].Im;
            }
        }

        _profile.Clear();
        for (int subcarrier = 0; subcarrier < Noise.Length; subcarrier++)
        {
            int slot = order.Slots[subcarrier];
            _profile.Add(subcarrier, _slotSums.Floats()[slot] * Noise[subcarrier], _slotCounts.Floats()[slot]);
        }

        _profile.Estimate(Noise);
    }

    /// <summary>Moves the Doppler spectrum's centre into the carrier and clock offsets, if that makes it much narrower.</summary>
    private bool Recentre()
    {
        if (Motion.Cycles < LeastToRecentre)
        {
            return false;
        }

        var (shift, tilt) = DopplerCentroid.Of(Filter, order);
        float lopsided = Lopsided * 2 * MathF.PI * Motion.Cycles;
        tilt = Math.Abs(tilt) * order.Grid.Used / 2 > lopsided ? tilt : 0;
        if (Math.Abs(shift) <= lopsided && tilt == 0)
        {
            return false;
        }

        Frequency += shift / Window.Span;
        Drift -= tilt * order.Grid.Size / (2 * Math.PI * Window.Span);
        for (int t = 0; t < TermsLength; t++)
        {
            Terms.Phases[t] += shift * Terms.Times[t];
            Terms.Slopes[t] += tilt * Terms.Times[t];
        }

        return true;
    }
}
