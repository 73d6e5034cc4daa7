using System.Runtime.Intrinsics;
using RobustNtc.Phy.Estimation;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Tracking;

/// <summary>A running mean of the channel on the pilots' subcarriers, and the latest batch's pilots to compare with it.</summary>
internal sealed class ChannelReference
{
    /// <summary>How many trial delays lie on each side of zero.</summary>
    public const int MiddleLane = IqLanes.Count / 2;

    // The steps from lane to lane of the trial delays, in samples, and of the trial frequencies, in radians per symbol. Each is
    // about a quarter of the width of the correlation's peak.
    private const float DelayStep = 0.25f,
        FrequencyStep = MathF.PI / 32;

    private static readonly Lanes Trials = Lanes.Indices - Vector512.Create((float)MiddleLane);

    // What undoes each trial frequency, by symbol.
    private static readonly IqLanes[] TrialFrequencies =
    [
        .. Enumerable.Range(0, IqLanes.Count).Select(symbol => IqLanes.Phasor(Trials * (-FrequencyStep * symbol))),
    ];

    private readonly SlotOrder _order;
    private readonly IqLanes[] _trialDelays;
    private readonly Lanes[] _trust;
    private Timeline _timeline;
    private float _noise,
        _ownNoise;

    public ChannelReference(SlotOrder order)
    {
        Grid grid = order.Grid;
        _order = order;
        _trust = new Lanes[order.PilotVectors];
        _trialDelays =
        [
            .. grid.Pilots.Select(subcarrier =>
                IqLanes.Phasor(Trials * (DelayStep * 2 * MathF.PI * grid.Bin(subcarrier) / grid.Size))
            ),
        ];
        Mean = new IqLanes[order.PilotVectors];
        Batch = new IqLanes[order.PilotVectors];
    }

    /// <summary>The reference itself.</summary>
    public IqLanes[] Mean { get; }

    /// <summary>The mean of the rows that were last compared, with their phase ramp taken out.</summary>
    public IqLanes[] Batch { get; }

    /// <summary>0 for a pilot under a tone, and else 1.</summary>
    public ReadOnlySpan<float> Trust => _trust.Floats();

    /// <param name="channel">The response on each subcarrier, in lane 0.</param>
    public void Start(Timeline timeline, ReadOnlySpan<IqLanes> channel, NoiseModel noise)
    {
        int[] pilots = _order.Grid.Pilots;
        for (int pilot = 0; pilot < pilots.Length; pilot++)
        {
            float trust = noise.Variances[pilots[pilot]] > NoiseProfile.ToneLevel * noise.Floor ? 0 : 1;
            _trust.Floats()[pilot] = trust;
            Mean.Set(pilot, channel[pilots[pilot]][0] * trust);
        }

        _timeline = timeline;
        _noise = noise.Floor;
        _ownNoise = 0;
    }

    /// <summary>Takes a batch's rows, as far as some symbols, for <see cref="Batch"/>.</summary>
    public Comparison Compare(ReadOnlySpan<PilotRow> rows, int symbols, Prediction prediction)
    {
        Array.Clear(Batch);
        Lanes counts = default;
        foreach (PilotRow row in rows)
        {
            Lanes sent = Sent(row, symbols);
            AddDerotated(row, prediction, sent, Batch);
            counts += Lanes.One & sent;
        }

        Lanes any = Vector512.MinNative(counts, Lanes.One),
            scale = Lanes.One / Vector512.MaxNative(counts, Lanes.One),
            trusted = default,
            energy = default,
            reference = default,
            chance = default;
        for (int v = 0; v < Batch.Length; v++)
        {
            Batch[v] *= scale;
            trusted += _trust[v] * any;
            energy += Batch[v].Power;
            reference += Mean[v].Power * any;
            chance += Batch[v].Power * Mean[v].Power;
        }

        float pilots = Vector512.Sum(trusted),
            power = Vector512.Sum(reference) + 1e-20f;
        return new Comparison(
            pilots,
            Noise: _noise * Vector512.Sum(any * scale) / Vector512.Sum(any),
            Vector512.Sum(energy) + 1e-20f,
            Math.Max(0.1f * power, power - (pilots * _ownNoise)),
            Vector512.Sum(chance) + 1e-30f
        );
    }

    /// <summary>The peak of the batch's correlation with the reference over delay, within so many trials of zero.</summary>
    public (float Delay, Iq Correlation) PeakOverDelay(int reach)
    {
        IqLanes sum = default;
        Span<IqLanes> products = stackalloc IqLanes[Batch.Length];
        for (int v = 0; v < products.Length; v++)
        {
            products[v] = Batch[v].TimesConjugate(Mean[v]);
        }

        for (int pilot = 0; pilot < _trialDelays.Length; pilot++)
        {
            sum = sum.PlusProduct(IqLanes.All(products[pilot >> 4][pilot]), _trialDelays[pilot]);
        }

        var (trial, correlation) = Peak(sum, reach);
        return (trial * DelayStep, correlation);
    }

    /// <summary>The same over the carrier offset within the batch, in radians per sample. It reaches about 2 kHz.</summary>
    public (double Frequency, float Power) PeakOverFrequency(ReadOnlySpan<PilotRow> rows, int symbols, Prediction prediction)
    {
        IqLanes sum = default;
        foreach (PilotRow row in rows)
        {
            IqLanes correlations = CorrelateLanes(row, prediction, out _);
            for (int lane = 0; lane < IqLanes.Count; lane++)
            {
                int symbol = row.LaneSymbols[lane];
                Iq correlation = symbol < symbols ? correlations[lane] : default;
                sum = sum.PlusProduct(IqLanes.All(correlation), TrialFrequencies[symbol]);
            }
        }

        var (trial, peak) = Peak(sum, reach: 5);
        return (FrequencyOf(MiddleLane + trial), peak.Power / (rows.Length * rows.Length));
    }

    /// <summary>A lane's trial frequency, in radians per sample.</summary>
    public double FrequencyOf(float lane) => (lane - MiddleLane) * FrequencyStep / _timeline.Body.SymbolSamples;

    /// <summary>Gives each pilot's sum over a batch's rows, with one trial frequency taken out in each lane.</summary>
    public void SumByFrequency(ReadOnlySpan<PilotRow> rows, int symbols, Prediction prediction, Span<IqLanes> sums)
    {
        sums.Clear();
        Span<IqLanes> values = stackalloc IqLanes[Mean.Length];
        foreach (PilotRow row in rows)
        {
            values.Clear();
            AddDerotated(row, prediction, Sent(row, symbols), values);
            for (int pilot = 0; pilot < sums.Length; pilot++)
            {
                sums[pilot] = sums[pilot]
                    .PlusProduct(
                        IqLanes.All(values[pilot >> 4][pilot]),
                        TrialFrequencies[row.LaneSymbols[pilot % IqLanes.Count]]
                    );
            }
        }
    }

    /// <summary>Moves the reference towards the batch: slowly in noise, and at most by some gain.</summary>
    /// <param name="phase">What the batch was found to have beyond its prediction, and likewise <paramref name="delay"/>.</param>
    public void Follow(Comparison seen, double phase, double delay, float largestGain)
    {
        float gain = Math.Clamp(seen.Reference / seen.NoiseEnergy / 4, 0.12f, largestGain);
        for (int v = 0; v < Mean.Length; v++)
        {
            Lanes ramp = Vector512.Create((float)phase) - (_order.Bins[v] * (float)(2 * Math.PI * delay / _order.Grid.Size));
            Mean[v] = Mean[v].PlusScaled(Batch[v].TimesConjugate(IqLanes.Phasor(ramp)) - Mean[v], Vector512.Create(gain));
        }

        _ownNoise = ((1 - gain) * (1 - gain) * _ownNoise) + (gain * gain * seen.Noise);
    }

    /// <summary>The symbol at which the pilots stopped matching the reference, by the single step that best fits their error.</summary>
    /// <param name="phaseHolds">The channel is steady, so a symbol's phase counts too. Some slips change nothing else within a symbol.</param>
    public int ChangePoint(ReadOnlySpan<PilotRow> rows, int from, int to, Prediction prediction, bool phaseHolds)
    {
        var errors = new float[to - from];
        var correlations = new Iq[to - from];
        foreach (PilotRow row in rows)
        {
            IqLanes correlation = CorrelateLanes(row, prediction, out Lanes energy);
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

        // Each symbol's squared distance from the reference: at the phase of the first few, or else at its own best phase.
        Iq undoPhase = Iq.Phasor(-correlations.Take(4).Aggregate((a, b) => a + b).Angle);
        for (int t = 0; t < errors.Length; t++)
        {
            errors[t] -= 2 * (phaseHolds ? (correlations[t] * undoPhase).Re : MathF.Sqrt(correlations[t].Power));
        }

        // Least squares: the step that explains the most is where Σ (sum of a side)² / (its length) is largest.
        return from + Enumerable.Range(0, errors.Length).MaxBy(split => Explained(errors[..split]) + Explained(errors[split..]));

        static double Explained(float[] side) => side.Length == 0 ? 0 : Math.Pow(side.Sum(), 2) / side.Length;
    }

    /// <summary>A mask of a row's lanes that lie within so many symbols.</summary>
    private static Lanes Sent(PilotRow row, int symbols) =>
        Vector512.LessThan(Vector512.Create(row.LaneSymbols), Vector512.Create(symbols)).AsSingle();

    /// <summary>Where between the lanes a correlation peaks, from the middle lane, by a parabola through the best three.</summary>
    private static (float Trial, Iq Correlation) Peak(IqLanes correlations, int reach)
    {
        int best = MiddleLane;
        for (int lane = MiddleLane - reach; lane < MiddleLane + reach; lane++)
        {
            best = correlations[lane].Power > correlations[best].Power ? lane : best;
        }

        Iq top = correlations[best];
        float before = correlations[best - 1].Power,
            after = correlations[best + 1].Power,
            curvature = Math.Max(1e-30f, (2 * top.Power) - before - after),
            between = Math.Clamp((after - before) / (2 * curvature), -1, 1),
            phaseStep = (correlations[best + (between < 0 ? -1 : 1)] * top.Conjugate).Angle,
            power = Math.Max(0, top.Power + ((after - before) * between / 4));
        return (best - MiddleLane + between, Iq.Phasor(top.Angle + (phaseStep * Math.Abs(between))) * MathF.Sqrt(power));
    }

    /// <summary>A row's correlation with the reference in each lane, and the energy of the two.</summary>
    private IqLanes CorrelateLanes(PilotRow row, Prediction prediction, out Lanes energy)
    {
        Span<IqLanes> values = stackalloc IqLanes[Mean.Length];
        AddDerotated(row, prediction, Lanes.AllBitsSet, values);
        IqLanes correlation = default;
        energy = default;
        for (int v = 0; v < values.Length; v++)
        {
            correlation += values[v].TimesConjugate(Mean[v]);
            energy += values[v].Power + Mean[v].Power;
        }

        return correlation;
    }

    /// <summary>Adds some lanes of a row to a sum, with the predicted phase ramp taken out.</summary>
    private void AddDerotated(PilotRow row, Prediction prediction, Lanes lanes, Span<IqLanes> sum)
    {
        TrackPoint start = prediction.At(_timeline.TimeOf(row.Symbol));
        Lanes offsets = Vector512.ConvertToSingle(Vector512.Create(row.LaneSymbols)) * _timeline.Body.SymbolSamples;
        Lanes phase =
            Vector512.Create((float)Math.IEEERemainder(start.Phase, 2 * Math.PI)) + (offsets * (float)prediction.Frequency);
        Lanes slope =
            (Vector512.Create((float)start.Delay) + (offsets * (float)prediction.Drift)) * (-2 * MathF.PI / _order.Grid.Size);
        for (int v = 0; v < sum.Length; v++)
        {
            sum[v] = sum[v]
                .PlusScaled(row.Values[v].TimesConjugate(IqLanes.Phasor(phase + (slope * _order.Bins[v]))), _trust[v] & lanes);
        }
    }
}
