using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Estimation;

/// <summary>A window's pilots as observations, with the <see cref="CommonTerms"/> that are divided out of them.</summary>
internal sealed class PilotSet(SlotOrder order)
{
    // A step of Gauss–Newton is trusted up to so many radians over the window.
    private const float LargestStep = 2;

    // How far apart two radios' clocks usually are.
    private const double UsualDrift = 30e-6;

    private readonly List<Observation> _pool = [];
    private readonly Lanes[] _inverseNoise = new Lanes[order.Vectors];

    public FitWindow Window { get; private set; } = null!;

    public CommonTerms Terms { get; } = new();

    public Span<Observation> Rows => CollectionsMarshal.AsSpan(_pool)[..Window.Rows.Count];

    /// <summary>How many values have any weight.</summary>
    public float Cells { get; private set; }

    /// <summary>The carrier offset that tuning left, in radians per sample.</summary>
    public double Frequency { get; private set; }

    /// <summary>The delay gained in each sample.</summary>
    public double Drift { get; private set; }

    /// <summary>The complex degrees of freedom that the symbols' gains have taken.</summary>
    public float GainFreedom { get; private set; }

    /// <summary>1 in each lane that has any weight.</summary>
    public static Lanes Counted(Lanes weights) => Vector512.GreaterThan(weights, Lanes.Zero) & Lanes.One;

    /// <param name="phaseAt">The carrier's phase at a time.</param>
    public void Start(FitWindow window, Func<double, double> phaseAt)
    {
        Window = window;
        Frequency = window.Ramp.Frequency;
        Drift = window.Ramp.Drift;
        GainFreedom = 0;
        Terms.Reset(window, phaseAt);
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

    /// <summary>Divides the present terms out of the pilots, and weighs them by their noise.</summary>
    public void Load(ReadOnlySpan<float> noise)
    {
        Span<float> inverseNoise = _inverseNoise.Floats();
        for (int subcarrier = 0; subcarrier < noise.Length; subcarrier++)
        {
            inverseNoise[order.Slots[subcarrier]] = 1 / noise[subcarrier];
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

        Cells = Math.Max(1, Vector512.Sum(cells));
    }

    /// <summary>Adds (shift + tilt · bin) · (time − origin) to the phase of the terms. Time is in spans.</summary>
    public void AddRamp(float shift, float tilt, float origin = 0)
    {
        Frequency += shift / Window.Span;
        Drift -= tilt * order.Grid.Size / (2 * Math.PI * Window.Span);
        for (int t = 0; t < Terms.Length; t++)
        {
            Terms.Phases[t] += shift * (Terms.Times[t] - origin);
            Terms.Slopes[t] += tilt * (Terms.Times[t] - origin);
        }
    }

    /// <summary>Takes out what is left of the carrier and clock offsets, which would pass for Doppler, after a fit of a still channel.</summary>
    /// <remarks>One Gauss–Newton step: the residuals' phases are regressed on time, and on time times bin.</remarks>
    public void RefineRamp()
    {
        // The real part of each sum is of weights, and the imaginary part of weighted phases.
        IqLanes plain = default,
            byTime = default,
            byBin = default,
            byBoth = default;
        Lanes timeSquares = default,
            binSquares = default;
        foreach (Observation row in Rows)
        {
            IqLanes sum = default,
                moment = default;
            for (int v = 0; v < row.Vectors; v++)
            {
                IqLanes expected = row.Values[v] - row.Residuals[v];
                IqLanes term = new IqLanes(expected.Power, row.Residuals[v].TimesConjugate(expected).Im) * row.Weights[v];
                sum += term;
                moment = moment.PlusScaled(term, order.Bins[v]);
                binSquares += term.Re * order.Bins[v] * order.Bins[v];
            }

            plain += sum;
            byBin += moment;
            byTime = byTime.PlusScaled(sum, row.Times);
            byBoth = byBoth.PlusScaled(moment, row.Times);
            timeSquares += sum.Re * row.Times * row.Times;
        }

        Iq total = plain.Sum() + new Iq(1e-20f, 0);
        float time = byTime.Sum().Re / total.Re,
            bin = byBin.Sum().Re / total.Re,
            inertia = Math.Max(1e-3f * total.Re, Vector512.Sum(timeSquares) - (total.Re * time * time)),
            binSpread = Math.Max(1, (Vector512.Sum(binSquares) / total.Re) - (bin * bin)),
            timeMoment = byTime.Sum().Im - (time * total.Im),
            usualTilt = (float)(2 * Math.PI * UsualDrift * Window.Span / order.Grid.Size);

        // Each estimate has the variance 1 / (2 · inertia), and is used if it is over two deviations from zero.
        float shift = timeMoment / inertia,
            tiltInertia = (inertia * binSpread) + (0.5f / (usualTilt * usualTilt)),
            tilt = (byBoth.Sum().Im - (time * byBin.Sum().Im) - (bin * timeMoment)) / tiltInertia;
        shift = inertia * shift * shift > 2 && Math.Abs(shift) < LargestStep ? shift : 0;
        tilt =
            tiltInertia * tilt * tilt > 2 && Math.Abs(tilt) < Math.Min(3 * usualTilt, 2 * LargestStep / order.Grid.Used)
                ? tilt
                : 0;
        if (shift != 0 || tilt != 0)
        {
            Rotate(shift - (tilt * bin), tilt, time);
        }
    }

    /// <summary>Each symbol's least-squares error of gain, relative to the present estimate, and the weight of that.</summary>
    /// <remarks>All three start as zeros, and are indexed as the terms are.</remarks>
    public void MeasureGains(Span<float> re, Span<float> im, Span<float> weights)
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

    /// <summary>Sets each symbol's gain to what the residuals show, smoothed over time.</summary>
    public void FitGains()
    {
        Span<float> re = stackalloc float[Terms.Length],
            im = stackalloc float[Terms.Length],
            weights = stackalloc float[Terms.Length];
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
        GainFreedom = (GainSmoother.Smooth(re[inside], weights[inside]) + GainSmoother.Smooth(im[inside], weights[inside])) / 2;
        for (int t = inside.Start.Value; t < inside.End.Value; t++)
        {
            // A gain of exactly zero could never be measured again.
            Terms.GainsRe[t] = Math.Abs(1 + re[t]) < 1e-3f ? 1e-3f : 1 + re[t];
            Terms.GainsIm[t] = im[t];
        }
    }

    /// <summary>As <see cref="AddRamp"/>, and brings the values and residuals up to date without a new fit.</summary>
    public void Rotate(float shift, float tilt, float origin)
    {
        AddRamp(shift, tilt, origin);
        foreach (Observation row in Rows)
        {
            Lanes time = row.Times - Vector512.Create(origin);
            for (int v = 0; v < row.Vectors; v++)
            {
                IqLanes rotated = row.Values[v]
                    .TimesConjugate(IqLanes.Phasor(time * (Vector512.Create(shift) + (order.Bins[v] * tilt))));
                row.Residuals[v] += rotated - row.Values[v];
                row.Values[v] = rotated;
            }
        }
    }
}
