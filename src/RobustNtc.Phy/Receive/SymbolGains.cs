using System.Runtime.Intrinsics;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Receive;

/// <summary>What changes from one symbol to the next on all subcarriers alike: phase noise and gain steps.</summary>
/// <remarks>
/// One symbol's pilots are too few to trust at low SNR, so phase and level are each smoothed over time by as much as minimises
/// Stein's estimate of the error. On a clean radio that leaves both untouched.
/// </remarks>
internal sealed class SymbolGains(PilotTracker tracker, ChannelEstimator channel)
{
    private static readonly float[] Memories = [0.9f, 0.7f, 0.45f, 0.2f, 0.01f];

    private float[] _phase = [],
        _level = [],
        _weight = [],
        _smooth = [],
        _best = [],
        _mass = [];

    /// <summary>The gains' error over the noise power.</summary>
    public float Error { get; private set; }

    /// <summary>The complex gain of each symbol of a batch.</summary>
    public IqLanes Of(int batch) =>
        new(Lanes.One + Vector512.Create(_level, batch * IqLanes.Count), Vector512.Create(_phase, batch * IqLanes.Count));

    public void Estimate(int symbols, float noise)
    {
        int batches = IqLanes.For(symbols),
            length = batches * IqLanes.Count;
        if (_phase.Length < length)
        {
            _phase = new float[length];
            _level = new float[length];
            _weight = new float[length];
            _smooth = new float[length];
            _best = new float[length];
            _mass = new float[length];
        }

        for (int batch = 0; batch < batches; batch++)
        {
            Measure(batch);
        }

        float selfWeights = Smooth(_phase.AsSpan(0, symbols), noise / 2) + Smooth(_level.AsSpan(0, symbols), noise / 2);
        Error = selfWeights / 2 / (symbols * tracker.Anchor.Length / (float)IqLanes.Count);
    }

    private void Measure(int batch)
    {
        IqLanes[] row = tracker.Row(batch).Vectors,
            from = channel.At(batch).Pilots.Vectors,
            to = channel.At(batch + 1).Pilots.Vectors;
        IqLanes sum = default;
        Lanes weight = Vector512.Create(1e-9f),
            along = PilotTracker.PilotLanes / IqLanes.Count;
        for (int v = 0; v < row.Length; v++)
        {
            IqLanes expected = from[v].PlusScaled(to[v] - from[v], along);
            sum = sum.PlusScaled((row[v] - expected).TimesConjugate(expected), tracker.Trust[v]);
            weight += expected.Power * tracker.Trust[v];
        }

        for (int i = 0; i < IqLanes.Count; i++)
        {
            int symbol = (batch * IqLanes.Count) + Grid.LaneOfPilot(i);
            _level[symbol] = sum[i].Re / weight[i];
            _phase[symbol] = sum[i].Im / weight[i];
            _weight[symbol] = weight[i];
        }
    }

    /// <summary>
    /// Smooths in place under the best two-sided exponential, or to zero. Returns the degrees of freedom spent.
    /// </summary>
    private float Smooth(Span<float> values, float noise)
    {
        float least = 0,
            spent = 0;
        for (int t = 0; t < values.Length; t++)
        {
            least = least + (_weight[t] * values[t] * values[t]);
            _best[t] = 0;
        }

        foreach (float memory in Memories)
        {
            float sum = 0,
                mass = 0,
                risk = 0,
                freedom = 0;
            for (int t = 0; t < values.Length; t++)
            {
                _smooth[t] = sum = (memory * sum) + (_weight[t] * values[t]);
                _mass[t] = mass = (memory * mass) + _weight[t];
            }

            sum = 0;
            mass = 0;
            for (int t = values.Length - 1; t >= 0; t--)
            {
                float inverse = 1 / (_mass[t] + mass),
                    error = values[t] - (_smooth[t] = (_smooth[t] + sum) * inverse);
                risk = risk + (_weight[t] * error * error);
                freedom = freedom + (_weight[t] * inverse);
                sum = memory * (sum + (_weight[t] * values[t]));
                mass = memory * (mass + _weight[t]);
            }

            // Stein's penalty is 2 per degree of freedom; a little more keeps chance from passing for phase noise.
            risk += noise * ((2.2f * freedom) + 4);
            if (risk < least)
            {
                (least, spent, _best, _smooth) = (risk, freedom, _smooth, _best);
            }
        }

        _best.AsSpan(0, values.Length).CopyTo(values);
        return spent;
    }
}
