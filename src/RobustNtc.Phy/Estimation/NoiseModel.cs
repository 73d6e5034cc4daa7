using System.Numerics.Tensors;
using System.Runtime.Intrinsics;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Estimation;

/// <summary>The noise on a window's cells, as a variance for each subcarrier times a level for each symbol.</summary>
/// <remarks>It is measured on the pilots' residuals, so it includes interference between subcarriers and between symbols.</remarks>
internal sealed class NoiseModel(SlotOrder order, PilotSet pilots)
{
    /// <summary>A pilot's leverage is held below this, so that the noise of one that the fit passes through is not made infinite.</summary>
    public const float LargestLeverage = 0.75f;

    /// <summary>55 dB below the signal, which is about what the bases can fit. It keeps a recording with no noise from showing any structure.</summary>
    public const float LeastMiss = 3e-6f;

    // Before the motion is known, a symbol is an outlier if a still channel misses it by this many times the usual power.
    private const float Outlier = 6;

    // Weights that are off by less than these lose next to nothing: any symbol's level, and the subcarriers' mean log variance.
    private const float SettledLevel = 3,
        SettledLog = 0.25f;

    // The least share of the noise that a fit must leave in its residuals for them to tell it.
    private const float TrustedShare = 0.6f;

    private readonly NoiseProfile _profile = new(order.Grid.Used);
    private readonly Lanes[] _slotSums = new Lanes[order.Vectors],
        _slotCounts = new Lanes[order.Vectors];

    /// <summary>Each subcarrier's variance, in a symbol whose level is 1.</summary>
    public float[] Variances { get; } = new float[order.Grid.Used];

    /// <summary>That of the subcarriers that have no interference.</summary>
    public float Floor { get; private set; }

    /// <summary>Whether any symbols of the body had much more or less noise than the rest.</summary>
    public bool IsDisturbed { get; private set; }

    /// <summary>The mean log of a pilot's variance.</summary>
    public double MeanLog { get; private set; }

    private CommonTerms Terms => pilots.Terms;

    /// <summary>The squared residual over its variance.</summary>
    public static Lanes Miss(Observation row, int vector) =>
        (row.Residuals[vector].Power + Vector512.Create(LeastMiss)) * row.Weights[vector];

    /// <summary>Raises the level of symbols that a still channel misses by far, and says whether any level moved much.</summary>
    /// <param name="freeGains">What a gain would explain does not count as a miss.</param>
    public bool MarkOutliers(bool freeGains)
    {
        Span<float> misses = stackalloc float[Terms.Length],
            counts = stackalloc float[Terms.Length],
            re = stackalloc float[Terms.Length],
            im = stackalloc float[Terms.Length],
            weights = stackalloc float[Terms.Length];
        foreach (Observation row in pilots.Rows)
        {
            Lanes miss = default,
                count = default;
            for (int v = 0; v < row.Vectors; v++)
            {
                miss += Miss(row, v);
                count += PilotSet.Counted(row.Weights[v]);
            }

            Terms.Scatter(miss, row.Row, misses);
            Terms.Scatter(count, row.Row, counts);
        }

        if (freeGains)
        {
            pilots.MeasureGains(re, im, weights);
        }

        Span<float> levels = Terms.NoiseLevels;
        Range inside = Terms.Inside;
        for (int t = inside.Start.Value; t < inside.End.Value; t++)
        {
            misses[t] = Math.Max(0, misses[t] - (new Iq(re[t], im[t]).Power * weights[t])) * levels[t];
        }

        float usual = NoiseLevels.Median(misses[inside], counts[inside]);
        bool moved = false;
        for (int t = inside.Start.Value; t < inside.End.Value; t++)
        {
            float ratio = misses[t] / (Math.Max(1, counts[t]) * usual),
                level = ratio > Outlier ? ratio : 1;
            moved |= level > 2 * levels[t];
            levels[t] = level;
        }

        return moved;
    }

    /// <summary>Estimates the noise over time and then over frequency from a fit's residuals, and says whether it has settled.</summary>
    /// <param name="keepShape">
    /// The subcarriers' variances only scale together. With free gains and few pilots, a fit could else trust one pilot in each
    /// symbol and explain it perfectly.
    /// </param>
    public bool Measure(WienerFilter filter, bool keepShape)
    {
        Span<float> sums = stackalloc float[Terms.Length],
            counts = stackalloc float[Terms.Length],
            levels = Terms.NoiseLevels.AsSpan(Terms.Inside),
            levelsBefore = stackalloc float[levels.Length],
            before = stackalloc float[Variances.Length];
        levels.CopyTo(levelsBefore);
        Variances.CopyTo(before);
        SumBySymbol(filter, sums, counts);
        counts = counts[Terms.Inside];
        FitWindow window = pilots.Window;
        int firstOfBody = window.HasBody ? Math.Max(0, window.Timeline.HeaderSymbols - window.From) : 0;
        NoiseLevels.Estimate(sums[Terms.Inside], counts, firstOfBody, levels);
        if (firstOfBody > 0 && TensorPrimitives.Sum<float>(counts[firstOfBody..]) < TrustedShare * BodyPilots(firstOfBody))
        {
            // So little of the body's noise is left in its residuals that it must not be believed to be below the header's.
            TensorPrimitives.Max(levels[firstOfBody..], levels[firstOfBody - 1], levels[firstOfBody..]);
        }

        SumBySubcarrier();
        if (keepShape)
        {
            TensorPrimitives.Multiply(Variances, _slotSums.Sum(Vector512.Sum) / _slotCounts.Sum(Vector512.Sum), Variances);
            Floor = TensorPrimitives.Min<float>(Variances);
        }
        else
        {
            EstimateProfile();
        }

        ReadOnlySpan<float> body = levels[firstOfBody..];
        IsDisturbed = TensorPrimitives.Max(body) > SettledLevel || TensorPrimitives.Min(body) < 1 / SettledLevel;

        Span<float> logs = stackalloc float[Math.Max(levels.Length, Variances.Length)];
        TensorPrimitives.Log<float>(levels, logs);
        MeanLog = TensorPrimitives.Dot<float>(logs[..levels.Length], counts) / (TensorPrimitives.Sum<float>(counts) + 1e-9f);
        TensorPrimitives.Log<float>(Variances, logs);
        MeanLog += TensorPrimitives.Sum<float>(logs[..Variances.Length]) / Variances.Length;

        ToLogRatio(levelsBefore, levels);
        ToLogRatio(before, Variances);
        return Math.Abs(TensorPrimitives.MaxMagnitude<float>(levelsBefore)) < Math.Log(SettledLevel)
            && TensorPrimitives.SumOfMagnitudes<float>(before) < SettledLog * before.Length;
    }

    private static void ToLogRatio(Span<float> before, ReadOnlySpan<float> after)
    {
        TensorPrimitives.Divide(after, before, before);
        TensorPrimitives.Log<float>(before, before);
    }

    private float BodyPilots(int firstOfBody) =>
        (Terms.Count - firstOfBody) * order.Grid.Pilots.Length / (float)pilots.Window.Timeline.Body.PilotPeriod;

    /// <summary>Sums the misses at a level of 1, and how many pilots they stand for. Leaves each pilot's pair in its row's Step.</summary>
    /// <remarks>A fit leans towards each pilot by its leverage h, which leaves the residual with 1 − h of the noise.</remarks>
    private void SumBySymbol(WienerFilter filter, Span<float> sums, Span<float> counts)
    {
        Lanes gainLeverage = Vector512.Create(pilots.GainFreedom / pilots.Cells);
        foreach (Observation row in pilots.Rows)
        {
            filter.Rays.Evaluate(row.Times, row.Rays);
            Lanes error = filter.Error(row.Rays),
                level = Vector512.MinNative(Terms.Gather(Terms.NoiseLevels, row.Row), Vector512.Create(1e30f));
            IqLanes sum = default;
            for (int v = 0; v < row.Vectors; v++)
            {
                Lanes leverage = (error * filter.ErrorShape[v] * row.Weights[v]) + gainLeverage;
                Lanes left = Lanes.One - Vector512.MinNative(leverage, Vector512.Create(LargestLeverage));

                // A pilot under an interferer shows how well that was measured, and little of the floor.
                Lanes trust = Vector512.MinNative(row.Row.Cells[v], Lanes.One);
                row.Step[v] = new IqLanes(Miss(row, v) * level, left * PilotSet.Counted(row.Weights[v])) * trust;
                sum += row.Step[v];
            }

            Terms.Scatter(sum.Re, row.Row, sums);
            Terms.Scatter(sum.Im, row.Row, counts);
        }
    }

    /// <summary>Sums the same pairs by slot, with the new levels divided out.</summary>
    private void SumBySubcarrier()
    {
        Array.Clear(_slotSums);
        Array.Clear(_slotCounts);
        foreach (Observation row in pilots.Rows)
        {
            Lanes scale = Lanes.One / Terms.Gather(Terms.NoiseLevels, row.Row);
            for (int v = 0; v < row.Vectors; v++)
            {
                _slotSums[v] += row.Step[v].Re * scale;
                _slotCounts[v] += row.Step[v].Im;
            }
        }
    }

    private void EstimateProfile()
    {
        _profile.Clear();
        ReadOnlySpan<float> sums = _slotSums.Floats(),
            counts = _slotCounts.Floats();
        for (int subcarrier = 0; subcarrier < Variances.Length; subcarrier++)
        {
            int slot = order.Slots[subcarrier];
            _profile.Add(subcarrier, sums[slot] * Variances[subcarrier], counts[slot]);
        }

        _profile.Estimate(Variances);
        Floor = _profile.Floor;
    }
}
