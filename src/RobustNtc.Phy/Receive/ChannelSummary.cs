using System.Numerics.Tensors;
using RobustNtc.Phy.Estimation;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Receive;

/// <summary>Gathers what the windows of one burst showed of the channel and the radios, as means over their symbols.</summary>
internal sealed class ChannelSummary(Grid grid)
{
    // A channel that did not move counts as still only if the pilots rule out this much. Else the burst was too short to tell.
    private const double StillBelowHz = 40;

    private readonly double[] _lastGains = new double[grid.Used];

    // For each subcarrier, how many symbols' worth of its weight interferers took.
    private readonly double[] _takenSymbols = new double[grid.Used];
    private int _symbols;
    private Mean _snr,
        _interferedSnr,
        _frequency,
        _drift,
        _dopplerHz,
        _leverage;
    private double _lastSnr;

    public bool IsEmpty => _leverage.Value is null;

    public bool HasClearSymbol => _snr.Value is not null;

    /// <summary>Signal over noise in the whole sampled band. Interference counts as noise only if it spared no symbol.</summary>
    public double SnrDb => 10 * Math.Log10(Math.Max(1e-6, (_snr.Value ?? _interferedSnr.Value ?? _lastSnr) / grid.OccupancyGain));

    /// <summary>The carrier offset that tuning left, in radians per sample.</summary>
    public double Frequency => _frequency.Value ?? 0;

    /// <summary>The delay gained in each sample.</summary>
    public double Drift => _drift.Value ?? 0;

    public double? DopplerHz => _dopplerHz.Value;

    /// <summary>The share of the pilots that the estimates spent.</summary>
    public float Leverage => (float)(_leverage.Value ?? 0);

    /// <summary>Each subcarrier's complex gain at the last clear symbol, at the front end's scale and timing.</summary>
    public Iq[] Response { get; } = new Iq[grid.Used];

    /// <summary>That symbol, counted from the start of the body; 0 if there is no body.</summary>
    public int LastSeen { get; set; }

    public int InterferedSymbols { get; private set; }

    public int ErasedSymbols { get; private set; }

    /// <summary>The cells that an interferer on a part of the band took, or made much noisier.</summary>
    public long HitCells { get; private set; }

    /// <summary>Each subcarrier's linear SNR at the last clear symbol, less what interferers took of it over the burst.</summary>
    /// <remarks>So a sender avoids a station that stays where it is, and hardly minds one that hops. It loads a whole group alike, so the worst of a group counts for all.</remarks>
    public double[] Snr(float[] noise) =>
        [.. _lastGains.Select((gain, k) => Math.Max(1e-9, gain / noise[k] * (1 - (MostTaken(k / grid.Group) / _symbols))))];

    public void AddWindow(ChannelFit fit, int symbols)
    {
        _symbols += symbols;
        _frequency.Add(fit.Frequency, symbols);
        _drift.Add(fit.Pilots.Drift, symbols);
        _leverage.Add(fit.Leverage, symbols);
        double hzPerCycle = grid.SampleRateHz / fit.Window.Span;
        if (fit.Motion.Cycles > 0 || fit.Motion.AtMost * hzPerCycle < StillBelowHz)
        {
            _dopplerHz.Add(fit.Motion.Cycles * hzPerCycle, symbols);
        }
    }

    public void AddClearSymbol(float snr) => _snr.Add(snr, 1);

    public void AddInterference(float snr)
    {
        InterferedSymbols++;
        _interferedSnr.Add(snr, 1);
    }

    /// <param name="symbols">The sum over some cells of one less their weight.</param>
    public void AddTaken(int subcarrier, float symbols) => _takenSymbols[subcarrier] += symbols;

    public void AddHitCells(int cells) => HitCells += cells;

    public void AddErasure() => ErasedSymbols++;

    /// <param name="responses">The channel in lane 0.</param>
    /// <param name="level">The noise level of that symbol.</param>
    /// <param name="noise">The store's noise, which <see cref="Snr"/> will be given.</param>
    public void SetLastSeen(ChannelFit fit, ReadOnlySpan<IqLanes> responses, float level, float[] noise)
    {
        _lastSnr = 0;
        for (int subcarrier = 0; subcarrier < _lastGains.Length; subcarrier++)
        {
            Response[subcarrier] = responses[subcarrier][0];
            double power = responses[subcarrier][0].Power / level;
            _lastGains[subcarrier] = power * noise[subcarrier] / fit.Noise.Variances[subcarrier];
            _lastSnr += power / (fit.Noise.Floor * _lastGains.Length);
        }
    }

    private double MostTaken(int group) => TensorPrimitives.Max<double>(_takenSymbols.AsSpan(group * grid.Group, grid.Group));

    private struct Mean
    {
        private double _sum,
            _weight;

        public readonly double? Value => _weight > 0 ? _sum / _weight : null;

        public void Add(double value, double weight)
        {
            _sum += value * weight;
            _weight += weight;
        }
    }
}
