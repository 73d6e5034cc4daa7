using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Estimation;

/// <summary>How fast a channel moved, as the largest Doppler shift times the span of the pilots.</summary>
/// <param name="Cycles">The likeliest value; 0 for a still channel.</param>
/// <param name="AtMost">The slowest value above that which the pilots rule out; infinite if they rule out none.</param>
/// <param name="Growth">The channel's power over that of its still part.</param>
/// <param name="Centre">The middle of the spectrum, in cycles. It is not 0 where a line of sight has been taken for the carrier.</param>
internal readonly record struct Motion(float Cycles, float AtMost, float Growth, float Centre);

/// <summary>Finds the Doppler shift by maximum likelihood under Jakes's model, from the strongest taps' courses over time.</summary>
/// <remarks>With b the rays' correlations with a tap, its log-likelihood is bᴴ·A⁻¹·b − log det(P·A); see <see cref="TapCholesky"/>.</remarks>
internal sealed class DopplerSearch
{
    // Motion must be this much likelier than none, in nats, to be believed; and a value this much less likely is ruled out.
    private const float Significant = 3;

    // Slower motion than this leaves errors under −35 dB.
    private const float LeastCycles = 0.004f;

    // Faster motion is costly to try, so it is tried only if the residuals lie in the strongest taps more than noise would.
    private const float SlowCycles = 0.7f;
    private const int TelltaleTaps = 3;

    // The pilot lattice aliases moving power from tap to tap, which acts as noise here. It counts for this share of that power, and
    // for more in a window under so many symbols, whose edges let more through. Both were fitted to TDL-C at 20 to 30 dB.
    private const float Leakage = 0.08f,
        LongWindow = 160;

    // The most that a tap's SNR over all pilots may be, so that single precision still resolves a nat.
    private const float LargestSnr = 1e5f;

    private readonly TapCholesky _factor = new();
    private readonly float[,] _gram = new float[DopplerBasis.MaxRays, DopplerBasis.MaxRays];
    private readonly IqLanes[] _correlations = new IqLanes[DopplerBasis.MaxRays];
    private readonly List<(float Cycles, float LogLikelihood)> _tried = [];

    // By tap, then by row: Σ weight · value · conj(tap), with the row's times in the lanes.
    private readonly List<IqLanes> _courses = [];
    private readonly List<IqLanes> _shifted = [];
    private Lanes _powers,
        _scales;
    private int _taps;
    private bool _residualsStandOut;

    /// <param name="filter">Has just solved the pilots as a still channel.</param>
    /// <param name="fastest">The most cycles to try.</param>
    public Motion Find(PilotSet pilots, WienerFilter filter, float fastest)
    {
        ReadOnlySpan<Observation> rows = pilots.Rows;
        float leakage = Math.Clamp(Leakage * MathF.Pow(LongWindow / pilots.Terms.Count, 2), Leakage, 1),
            growth = Prepare(rows, filter, pilots.Cells, leakage);
        _tried.Clear();
        _tried.Add((0, LogLikelihood(rows, 0) + Significant));

        // Slow motion is tried in steps of 4, and fast motion, whose likelihood has a sharper peak, in steps of 2.
        for (float cycles = Math.Min(fastest, SlowCycles); cycles >= LeastCycles; cycles /= 4)
        {
            _tried.Add((cycles, LogLikelihood(rows, cycles)));
        }

        bool mayBeFast = _residualsStandOut || Best.Cycles == SlowCycles;
        for (float cycles = fastest; mayBeFast && cycles > SlowCycles; cycles /= 2)
        {
            _tried.Add((cycles, LogLikelihood(rows, cycles)));
        }

        // Halves the steps about the best, down to a fourth root of 2.
        for (float step = Best.Cycles > SlowCycles ? MathF.Sqrt(2) : 2; step > 1.1f && Best.Cycles > 0; step = MathF.Sqrt(step))
        {
            float middle = Best.Cycles;
            _tried.Add((middle / step, LogLikelihood(rows, middle / step)));
            if (middle * step <= fastest)
            {
                _tried.Add((middle * step, LogLikelihood(rows, middle * step)));
            }
        }

        var (best, likelihood) = Best;
        float ruledOut = _tried
            .Where(other => other.Cycles > best && other.LogLikelihood < likelihood - (2 * Significant))
            .Select(other => other.Cycles)
            .DefaultIfEmpty(float.PositiveInfinity)
            .Min();
        var (width, centre) = best > SlowCycles / 2 ? Narrow(rows, best, likelihood, fastest) : (best, 0);
        return new Motion(width, ruledOut, growth, centre);
    }

    private (float Cycles, float LogLikelihood) Best => _tried.MaxBy(each => each.LogLikelihood);

    /// <summary>Draws in one edge of the spectrum at a time, for as long as that makes it clearly likelier.</summary>
    /// <remarks>A spectrum that was held to the fastest may instead slide, as it can reach further on one side.</remarks>
    private (float Cycles, float Centre) Narrow(ReadOnlySpan<Observation> rows, float cycles, float likelihood, float fastest)
    {
        float centre = 0;
        for (int round = 0; round < 4; round++)
        {
            float step = cycles / 6,
                narrower = round == 0 && cycles == fastest ? cycles : cycles - step,
                below = LogLikelihood(rows, narrower, centre - step),
                above = LogLikelihood(rows, narrower, centre + step);
            if (Math.Max(below, above) < likelihood + Significant)
            {
                break;
            }

            likelihood = Math.Max(below, above);
            centre += above > below ? step : -step;
            cycles = narrower;
        }

        return (cycles, centre);
    }

    /// <summary>The courses with a frequency taken out.</summary>
    private ReadOnlySpan<IqLanes> Shift(ReadOnlySpan<Observation> rows, float cycles)
    {
        CollectionsMarshal.SetCount(_shifted, _courses.Count);
        for (int row = 0; row < rows.Length; row++)
        {
            IqLanes phasor = IqLanes.Phasor(rows[row].Times * (-2 * MathF.PI * cycles));
            for (int i = row; i < _courses.Count; i += rows.Length)
            {
                _shifted[i] = _courses[i] * phasor;
            }
        }

        return CollectionsMarshal.AsSpan(_shifted);
    }

    /// <summary>Picks the taps and traces their courses. Returns <see cref="Motion.Growth"/>.</summary>
    private float Prepare(ReadOnlySpan<Observation> rows, WienerFilter filter, float cells, float leakage)
    {
        Lanes misfits = default,
            weights = Vector512.Create(1e-20f);
        foreach (Observation row in rows)
        {
            weights += row.LaneWeights;
            for (int v = 0; v < row.Vectors; v++)
            {
                row.Step[v] = row.Residuals[v] * row.Weights[v];
                misfits += row.Residuals[v].Power * row.Weights[v];
            }
        }

        float weight = Vector512.Sum(weights),
            excess = Math.Max(0, Vector512.Sum(misfits) - cells);
        float growth = 1 + (excess / weight / filter.Powers.Sum(Vector512.Sum));

        int[] strongest =
        [
            .. Enumerable.Range(0, filter.Taps.Count).OrderByDescending(tap => filter.Powers.Floats()[tap]).Take(IqLanes.Count),
        ];
        _taps = strongest.Length;
        _courses.Clear();
        Span<float> powers = stackalloc float[IqLanes.Count];
        powers.Fill(1e-3f / weight);
        Lanes energies = default,
            counts = default;
        foreach (var (lane, tap) in strongest.Index())
        {
            // The still part comes from the filter, which has freed it of what leaks between taps.
            powers[lane] = filter.Powers.Floats()[tap] * growth;
            IqLanes still = IqLanes.All(filter.Coefficients(0).At(tap));
            foreach (Observation row in rows)
            {
                IqLanes residual = filter.Taps.Correlate(row.Step.AsSpan(0, row.Vectors), tap);
                _courses.Add(residual.PlusScaled(still, row.LaneWeights));
                if (lane < TelltaleTaps)
                {
                    energies += residual.Power / (row.LaneWeights + Vector512.Create(1e-20f));
                    counts += PilotSet.Counted(row.LaneWeights);
                }
            }
        }

        // In noise each of those energies is exponential, with the mean of a pilot's misfit.
        float count = Vector512.Sum(counts);
        _residualsStandOut =
            Vector512.Sum(energies) * cells / Vector512.Sum(misfits) > count + (2 * MathF.Sqrt(count)) || excess > cells / 2;
        _powers = Vector512.Create<float>(powers);
        _scales = Vector512.Min(
            Vector512.Create(1 / (1 + (leakage * excess / cells))),
            Vector512.Create(LargestSnr / weight) / _powers
        );
        return growth;
    }

    private float LogLikelihood(ReadOnlySpan<Observation> rows, float cycles, float centre = 0)
    {
        ReadOnlySpan<IqLanes> courses = centre == 0 ? CollectionsMarshal.AsSpan(_courses) : Shift(rows, centre);
        var rays = new DopplerBasis(cycles);
        rays.Sample(rows, _gram);
        Array.Clear(_correlations);
        for (int tap = 0; tap < _taps; tap++)
        {
            ReadOnlySpan<IqLanes> course = courses.Slice(tap * rows.Length, rows.Length);
            for (int ray = 0; ray < rays.Count; ray++)
            {
                IqLanes sum = default;
                for (int row = 0; row < rows.Length; row++)
                {
                    sum = sum.PlusScaled(course[row], rows[row].Rays[ray]);
                }

                _correlations[ray][tap] = sum.Sum() * _scales[tap];
            }
        }

        _factor.Factor(_gram, rays.Count, _powers, _scales);
        _factor.Whiten(_correlations);
        Lanes likelihood = -_factor.LogDeterminant(_powers);
        for (int ray = 0; ray < rays.Count; ray++)
        {
            likelihood += _correlations[ray].Power;
        }

        return Vector512.Sum(likelihood);
    }
}
