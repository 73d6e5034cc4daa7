using System.Runtime.Intrinsics;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Estimation;

/// <summary>The linear MMSE estimate of a channel over time and frequency together, from pilots in any pattern.</summary>
/// <remarks>
/// The channel is H(f, t) = Σ x[ray, tap] · ray(t) · tap(f), where each x has the prior variance P[tap]. The estimate minimises
/// Σ weight·|value − H|² + Σ |x|²/P. Pilots cover the band evenly, so taps are nearly independent, and solving for each alone
/// (<see cref="TapCholesky"/>) makes a preconditioner under which conjugate gradients need only a few steps. P, the power delay
/// profile, is learned from the same pilots by MacKay's evidence updates.
/// </remarks>
internal sealed class WienerFilter
{
    // A tap's prior SNR over all the pilots stays within these. Above the second, single precision would fail.
    private const float LeastSnr = 0.02f,
        LargestSnr = 2e5f;

    // The solver stops when another step would take away less than this share of the noise.
    private const float Tolerance = 0.002f;

    // Even weights need 2 to 5. A strong tone leaves a hole in the band, which needs many more.
    private const int MaxSteps = 30;

    private readonly int _tapVectors;
    private readonly IqLanes[][] _solution,
        _gradient,
        _preconditioned,
        _direction,
        _spectra;
    private readonly TapCholesky[] _factors;
    private readonly Lanes[] _isTap,
        _energies,
        _freedoms,
        _priors,
        _errorShape;
    private readonly float[,] _gram = new float[DopplerBasis.MaxRays, DopplerBasis.MaxRays],
        _covariance = new float[DopplerBasis.MaxRays, DopplerBasis.MaxRays];
    private readonly IqLanes[] _column = new IqLanes[DopplerBasis.MaxRays];
    private int _vectors;
    private float _weight,
        _enough;

    public WienerFilter(SlotOrder order, DelayBasis taps)
    {
        Taps = taps;
        _tapVectors = IqLanes.For(taps.Count);
        _solution = PerRay(_tapVectors);
        _gradient = PerRay(_tapVectors);
        _preconditioned = PerRay(_tapVectors);
        _direction = PerRay(_tapVectors);
        _spectra = PerRay(order.Vectors);
        _factors = [.. Enumerable.Range(0, _tapVectors).Select(_ => new TapCholesky())];
        _isTap =
        [
            .. Enumerable.Range(0, _tapVectors).Select(v => IqLanes.Between(0, taps.Count - (v * IqLanes.Count)) & Lanes.One),
        ];
        Powers = new Lanes[_tapVectors];
        _priors = new Lanes[_tapVectors];
        _energies = new Lanes[_tapVectors];
        _freedoms = new Lanes[_tapVectors];
        _errorShape = new Lanes[order.Vectors];

        static IqLanes[][] PerRay(int vectors) =>
            [.. Enumerable.Range(0, DopplerBasis.MaxRays).Select(_ => new IqLanes[vectors])];
    }

    public DelayBasis Taps { get; }

    public DopplerBasis Rays { get; private set; } = DopplerBasis.Still;

    /// <summary>P, each tap's mean power.</summary>
    public Lanes[] Powers { get; }

    /// <summary>The complex degrees of freedom that the estimate spent, after <see cref="Finish"/>.</summary>
    public float Freedom { get; private set; }

    /// <summary>Each slot's error variance over the mean of all slots, after <see cref="Finish"/>. It rises at the band's edges.</summary>
    public Lanes[] ErrorShape => _errorShape;

    /// <summary>One ray's weight in each tap.</summary>
    public IqLanes[] Coefficients(int ray) => _solution[ray];

    /// <summary>One ray's weight in each slot, after <see cref="Finish"/>.</summary>
    public IqLanes[] Spectrum(int ray) => _spectra[ray];

    /// <summary>Estimates a channel that holds still, and leaves the residuals in the rows.</summary>
    /// <param name="cells">How many values have any weight.</param>
    /// <param name="evenness">The least weight of a subcarrier over the largest. The preconditioner is off by as much.</param>
    public void SolveStill(ReadOnlySpan<Observation> rows, float cells, float evenness)
    {
        _enough = Tolerance * cells * Math.Max(1e-4f, evenness);
        Start(rows, DopplerBasis.Still);
        _weight = _gram[0, 0] + 1e-20f;

        // A tap's least-squares estimate has the variance P + 1/weight.
        for (int v = 0; v < _tapVectors; v++)
        {
            _energies[v] = (_gradient[0][v] * (1 / _weight)).Power;
            _freedoms[v] = _isTap[v];
        }

        SetPowers(lessNoise: 1 / _weight);
        Descend(rows, MaxSteps);
    }

    /// <summary>Estimates a channel that moves, after <see cref="SolveStill"/> on the same rows.</summary>
    /// <param name="growth">The channel's power over that of its still part.</param>
    public void SolveMoving(ReadOnlySpan<Observation> rows, DopplerBasis rays, float growth)
    {
        for (int v = 0; v < _tapVectors; v++)
        {
            Powers[v] *= growth;
        }

        Start(rows, rays);
        for (int update = 0; update < 2; update++)
        {
            Descend(rows, steps: 2);

            // MacKay: P = Σ |x|² / γ, where γ is the degrees of freedom that the pilots determine.
            CountFreedoms();
            for (int v = 0; v < _tapVectors; v++)
            {
                _energies[v] = default;
                for (int ray = 0; ray < rays.Count; ray++)
                {
                    _energies[v] += _solution[ray][v].Power;
                }
            }

            SetPowers(lessNoise: 0);
        }

        Descend(rows, MaxSteps);
    }

    /// <summary>Works out the estimate's spectra and its errors.</summary>
    public void Finish()
    {
        CountFreedoms();
        Freedom = _freedoms.Sum(Vector512.Sum) + 1e-6f;
        for (int i = 0; i < Rays.Count; i++)
        {
            Taps.Synthesise(_solution[i], _spectra[i]);
            for (int j = 0; j <= i; j++)
            {
                Lanes sum = default;
                for (int v = 0; v < _tapVectors; v++)
                {
                    sum += _factors[v].Covariance(i, j) * _isTap[v];
                }

                _covariance[i, j] = Vector512.Sum(sum);
            }
        }

        Array.Clear(_errorShape);
        for (int tap = 0; tap < Taps.Count; tap++)
        {
            float share = _freedoms.Floats()[tap] / Freedom;
            ReadOnlySpan<IqLanes> function = Taps.Tap(tap);
            for (int v = 0; v < function.Length; v++)
            {
                _errorShape[v] += function[v].Power * share;
            }
        }
    }

    /// <summary>The estimate's error variance at the times where the rays have these values, as a mean over the band.</summary>
    public Lanes Error(ReadOnlySpan<Lanes> rays)
    {
        Lanes sum = default;
        for (int i = 0; i < Rays.Count; i++)
        {
            Lanes row = rays[i] * (_covariance[i, i] / 2);
            for (int j = 0; j < i; j++)
            {
                row += rays[j] * _covariance[i, j];
            }

            sum += 2 * row * rays[i];
        }

        return Vector512.MaxNative(sum, Lanes.Zero);
    }

    private void Start(ReadOnlySpan<Observation> rows, DopplerBasis rays)
    {
        Rays = rays;
        rays.Sample(rows, _gram);
        _vectors = 0;
        foreach (Observation row in rows)
        {
            _vectors = Math.Max(_vectors, row.Vectors);
            Array.Copy(row.Values, row.Residuals, row.Vectors);
        }

        for (int ray = 0; ray < rays.Count; ray++)
        {
            Array.Clear(_solution[ray]);
        }

        BackProject(rows);
    }

    /// <summary>γ = rays − tr(A⁻¹)/P for each tap.</summary>
    private void CountFreedoms()
    {
        for (int v = 0; v < _tapVectors; v++)
        {
            Lanes freedom = Vector512.Create((float)Rays.Count) - (_factors[v].Invert() / _priors[v]);
            _freedoms[v] = Vector512.MaxNative(freedom, Vector512.Create(1e-3f)) * _isTap[v];
        }
    }

    /// <summary>Sets P to energy over freedom. One tap has too few fades to tell its power, so its neighbours count half.</summary>
    private void SetPowers(float lessNoise)
    {
        Span<float> powers = Powers.Floats();
        powers.Fill(LeastSnr / _weight);
        ReadOnlySpan<float> energies = _energies.Floats()[..Taps.Count],
            freedoms = _freedoms.Floats()[..Taps.Count];
        for (int tap = 0; tap < Taps.Count; tap++)
        {
            float power = (Around(energies, tap) / Around(freedoms, tap)) - lessNoise;
            powers[tap] = Math.Max(power, LeastSnr / _weight);
        }

        static float Around(ReadOnlySpan<float> values, int i) =>
            values[Math.Max(0, i - 1)] + (2 * values[i]) + values[Math.Min(values.Length - 1, i + 1)];
    }

    /// <summary>Preconditioned conjugate gradients, from the present solution and the back-projection of its residuals.</summary>
    private void Descend(ReadOnlySpan<Observation> rows, int steps)
    {
        for (int v = 0; v < _tapVectors; v++)
        {
            _priors[v] = Vector512.MinNative(Powers[v], Vector512.Create(LargestSnr / _weight));
            _factors[v].Factor(_gram, Rays.Count, _priors[v], Lanes.One);
        }

        float before = float.PositiveInfinity;
        for (int step = 0; step < steps; step++)
        {
            float gain = Precondition();
            if (!(gain > (step == 0 ? 1e-9f : _enough)))
            {
                return;
            }

            Lanes keep = Vector512.Create(gain / before);
            for (int ray = 0; ray < Rays.Count; ray++)
            {
                for (int v = 0; v < _tapVectors; v++)
                {
                    _direction[ray][v] = _preconditioned[ray][v].PlusScaled(_direction[ray][v], keep);
                }
            }

            Move(rows, gain / Curvature(rows));
            BackProject(rows);
            before = gain;
        }
    }

    /// <summary>Solves each tap alone for the gradient, and returns how much that would lower the cost.</summary>
    private float Precondition()
    {
        Lanes gain = default;
        for (int v = 0; v < _tapVectors; v++)
        {
            Lanes prior = -Lanes.One / _priors[v];
            for (int ray = 0; ray < Rays.Count; ray++)
            {
                _column[ray] = _gradient[ray][v].PlusScaled(_solution[ray][v], prior);
            }

            _factors[v].Solve(_column);
            for (int ray = 0; ray < Rays.Count; ray++)
            {
                _preconditioned[ray][v] = _column[ray];
                gain += _gradient[ray][v].PlusScaled(_solution[ray][v], prior).TimesConjugate(_column[ray]).Re;
            }
        }

        return Vector512.Sum(gain);
    }

    /// <summary>Projects the search direction on the pilots, and returns the cost's second derivative along it.</summary>
    private float Curvature(ReadOnlySpan<Observation> rows)
    {
        Lanes sum = default;
        for (int ray = 0; ray < Rays.Count; ray++)
        {
            Taps.Synthesise(_direction[ray], _spectra[ray].AsSpan(0, _vectors));
            for (int v = 0; v < _tapVectors; v++)
            {
                sum += _direction[ray][v].Power / _priors[v];
            }
        }

        foreach (Observation row in rows)
        {
            Span<IqLanes> step = row.Step.AsSpan(0, row.Vectors);
            step.Clear();
            for (int ray = 0; ray < Rays.Count; ray++)
            {
                AddScaled(step, _spectra[ray], row.Rays[ray]);
            }

            for (int v = 0; v < step.Length; v++)
            {
                sum += step[v].Power * row.Weights[v];
            }
        }

        return Vector512.Sum(sum);
    }

    private void Move(ReadOnlySpan<Observation> rows, float length)
    {
        for (int ray = 0; ray < Rays.Count; ray++)
        {
            AddScaled(_solution[ray], _direction[ray], Vector512.Create(length));
        }

        foreach (Observation row in rows)
        {
            AddScaled(row.Residuals.AsSpan(0, row.Vectors), row.Step, Vector512.Create(-length));
        }
    }

    /// <summary>Correlates the weighted residuals with each ray and tap.</summary>
    private void BackProject(ReadOnlySpan<Observation> rows)
    {
        for (int ray = 0; ray < Rays.Count; ray++)
        {
            Array.Clear(_spectra[ray]);
        }

        foreach (Observation row in rows)
        {
            for (int v = 0; v < row.Vectors; v++)
            {
                row.Step[v] = row.Residuals[v] * row.Weights[v];
            }

            for (int ray = 0; ray < Rays.Count; ray++)
            {
                AddScaled(_spectra[ray].AsSpan(0, row.Vectors), row.Step, row.Rays[ray]);
            }
        }

        for (int ray = 0; ray < Rays.Count; ray++)
        {
            Taps.Analyse(_spectra[ray].AsSpan(0, _vectors), _gradient[ray]);
        }
    }

    private static void AddScaled(Span<IqLanes> sum, ReadOnlySpan<IqLanes> values, Lanes scale)
    {
        values = values[..sum.Length];
        for (int v = 0; v < sum.Length; v++)
        {
            sum[v] = sum[v].PlusScaled(values[v], scale);
        }
    }
}
