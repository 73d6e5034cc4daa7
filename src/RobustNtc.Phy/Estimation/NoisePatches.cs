using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Estimation;

/// <summary>Gives each patch of time and frequency its own noise variance, for an interferer that moves about the band.</summary>
/// <remarks>
/// <see cref="NoiseModel"/> can only raise whole subcarriers and whole symbols. Here a cell's variance is the mean squared residual
/// of the pilots in a box around it, where that stands clear of the floor. The box's shape is chosen by leave-one-out likelihood.
/// Patches are sought only if that model has left the residuals uneven, and are used only if they predict them as well.
/// </remarks>
internal sealed class NoisePatches(SlotOrder order)
{
    // The mean log of an exponential variable lies this far below the log of its mean (Euler's constant), with this deviation.
    private const float LogBias = 0.5772f,
        LogDeviation = 0.8f;

    // Residuals that are less uneven than this, in nats for each pilot, leave next to nothing to gain.
    private const float LeastExcess = 0.03f;

    // A residual over this many times its variance is an outlier, which noise gives once in 160,000.
    private const float Outlier = 12;

    // That model is scored on the residuals that made it, which flatters it by about so many nats for each pilot.
    private const float Handicap = 0.04f;

    // A window is fitted again only for a patch this far above the floor.
    private const float LeastPatch = 6;

    private const int PilotsPerBox = 7;

    // How many subcarriers a box reaches on each side.
    private static readonly int[] Reaches = [1, 3, 6, 13];

    private readonly int _used = order.Grid.Used;
    private readonly List<Residual> _residuals = [];

    // Summed-area table of the squared residuals and their count, by symbol and then subcarrier, with zeros before each.
    private (double Sum, int Count)[] _table = [];
    private int _from,
        _symbols;
    private float _floor;
    private Box _box;

    /// <summary>Whether a fit's residuals lie in patches. If so, the other members describe them.</summary>
    public bool Find(ChannelFit fit)
    {
        if (!fit.Window.HasBody || !IsUneven(fit))
        {
            return false;
        }

        Collect(fit);
        DropNoisySymbols();
        Tabulate();
        Grid body = fit.Window.Timeline.Body;
        float cells = PilotsPerBox * body.PilotPeriod * _used / (float)body.Pilots.Length;
        (_box, double cost) = Reaches
            .Select(reach => new Box((int)(cells / ((2 * reach) + 1) / 2), reach))
            .Select(box => (box, Cost: _residuals.Sum(pilot => Cost(pilot.Power, LeftOut(pilot, box)))))
            .MinBy(trial => trial.Cost);
        return cost < _residuals.Sum(pilot => Cost(pilot.Power, pilot.Modelled) + Handicap)
            && _residuals.Exists(pilot => Variance(pilot.Symbol, pilot.Subcarrier) > LeastPatch * _floor);
    }

    /// <summary>The window that was fitted, with each pilot weighed by its patch, and the floor as its noise.</summary>
    public FitWindow Reweigh(FitWindow window)
    {
        PilotRow[] rows = [.. window.Rows.Select(row => row with { Cells = [.. row.Cells] })];
        foreach (Residual pilot in _residuals)
        {
            float variance = Variance(pilot.Symbol, pilot.Subcarrier);
            rows[pilot.Row].Cells.Floats()[order.Slots[pilot.Subcarrier]] *= _floor / variance;
        }

        return window with
        {
            Rows = rows,
            Noise = [.. Enumerable.Repeat(_floor, _used)],
        };
    }

    /// <summary>The floor over the variance, on one subcarrier in sixteen symbols from one. It is 1 outside the window.</summary>
    public Lanes Weights(int firstSymbol, int subcarrier)
    {
        Span<float> weights = stackalloc float[IqLanes.Count];
        for (int lane = 0; lane < weights.Length; lane++)
        {
            int symbol = firstSymbol + lane - _from;
            weights[lane] = symbol >= 0 && symbol < _symbols ? _floor / Variance(symbol, subcarrier) : 1;
        }

        return Vector512.Create<float>(weights);
    }

    /// <summary>The negative log-likelihood of a squared residual. It grows slowly for an outlier, so that none decides alone.</summary>
    private static double Cost(float power, float variance) =>
        MathF.Log(variance) + (power < Outlier * variance ? power / variance : Outlier + MathF.Log(power / (Outlier * variance)));

    /// <summary>Whether the body's weighted residuals spread more than noise of one variance would. No other model can gain more than that.</summary>
    private static bool IsUneven(ChannelFit fit)
    {
        Lanes sums = default,
            logs = default,
            counts = default;
        foreach (Observation row in fit.Pilots.Rows)
        {
            for (int v = 0; v < row.Vectors && row.Row.Symbol >= fit.Window.Timeline.HeaderSymbols; v++)
            {
                Lanes miss = NoiseModel.Miss(row, v);
                sums += miss;
                counts += PilotSet.Counted(miss);
                logs += Vector512.Log(miss + Lanes.One - PilotSet.Counted(miss));
            }
        }

        float count = Vector512.Sum(counts),
            excess = MathF.Log(Vector512.Sum(sums) / count) - (Vector512.Sum(logs) / count) - LogBias;
        return excess > LeastExcess + (3 * LogDeviation / MathF.Sqrt(count));
    }

    private void Collect(ChannelFit fit)
    {
        _from = fit.Window.From;
        _symbols = fit.Window.To - _from;
        _residuals.Clear();
        CommonTerms terms = fit.Terms;
        for (int index = 0; index < fit.Pilots.Rows.Length; index++)
        {
            Observation row = fit.Pilots.Rows[index];
            ReadOnlySpan<float> weights = row.Weights.Floats(),
                cells = row.Row.Cells.Floats();
            for (int subcarrier = 0; subcarrier < _used; subcarrier++)
            {
                int slot = order.Slots[subcarrier];
                if (slot >= row.Vectors * IqLanes.Count || !(weights[slot] > 0))
                {
                    continue;
                }

                int symbol = row.Row.Symbol + row.Row.LaneSymbols[slot % IqLanes.Count],
                    t = terms.IndexOf(symbol);
                float gain = new Iq(terms.GainsRe[t], terms.GainsIm[t]).Power,
                    power = (row.Residuals.At(slot).Power + NoiseModel.LeastMiss) * gain * cells[slot];
                _residuals.Add(
                    new Residual(
                        index,
                        symbol - _from,
                        subcarrier,
                        power,
                        terms.NoiseLevels[t] * fit.Noise.Variances[subcarrier],
                        IsClear: cells[slot] > 0.5f
                    )
                );
            }
        }

        // A quarter of an exponential variable's values lie below ln(4/3) of its mean.
        float[] powers = [.. _residuals.Where(pilot => pilot.IsClear).Select(pilot => pilot.Power)];
        Array.Sort(powers);
        _floor = powers.Length == 0 ? fit.Noise.Floor : Math.Max(1e-12f, powers[powers.Length / 4] / MathF.Log(4f / 3));
    }

    /// <summary>Leaves the symbols that are noisy all across the band to <see cref="NoiseModel"/>, which does not blur them.</summary>
    private void DropNoisySymbols()
    {
        var votes = new int[_symbols];
        foreach (Residual pilot in _residuals)
        {
            // It takes two pilots in three.
            votes[pilot.Symbol] += pilot.Power > LeastPatch * _floor ? 1 : -2;
        }

        _residuals.RemoveAll(pilot => votes[pilot.Symbol] > 1);
    }

    private void Tabulate()
    {
        int width = _used + 1,
            length = (_symbols + 1) * width;
        _table = _table.Length < length ? new (double, int)[length] : _table;
        Array.Clear(_table, 0, length);
        foreach (Residual pilot in CollectionsMarshal.AsSpan(_residuals))
        {
            _table[((pilot.Symbol + 1) * width) + pilot.Subcarrier + 1] = (pilot.Power, 1);
        }

        for (int start = width; start < length; start += width)
        {
            double sum = 0;
            int count = 0;
            for (int i = start; i < start + width; i++)
            {
                sum += _table[i].Sum;
                count += _table[i].Count;
                _table[i] = (sum + _table[i - width].Sum, count + _table[i - width].Count);
            }
        }
    }

    private (float Sum, int Count) Around(int symbol, int subcarrier, Box box)
    {
        int before = Math.Max(0, symbol - box.Symbols) * (_used + 1),
            after = Math.Min(_symbols, symbol + box.Symbols + 1) * (_used + 1),
            low = Math.Max(0, subcarrier - box.Subcarriers),
            high = Math.Min(_used, subcarrier + box.Subcarriers + 1);
        var (a, b, c, d) = (_table[after + high], _table[after + low], _table[before + high], _table[before + low]);
        return ((float)(a.Sum - b.Sum - c.Sum + d.Sum), a.Count - b.Count - c.Count + d.Count);
    }

    private float Variance(int symbol, int subcarrier)
    {
        var (sum, count) = Around(symbol, subcarrier, _box);
        return OrFloor(sum, count);
    }

    private float LeftOut(Residual pilot, Box box)
    {
        var (sum, count) = Around(pilot.Symbol, pilot.Subcarrier, box);
        return OrFloor(sum - pilot.Power, count - 1);
    }

    /// <summary>The mean, if it passes the margin that <see cref="NoiseProfile"/> uses.</summary>
    private float OrFloor(float sum, int count) =>
        count > 0 && sum > _floor * (count + (3.5f * MathF.Sqrt(count)) + 4) ? sum / count : _floor;

    /// <summary>How far a box reaches on each side.</summary>
    private readonly record struct Box(int Symbols, int Subcarriers);

    /// <param name="Symbol">Counted from the start of the window.</param>
    /// <param name="Modelled">The variance that the fit gave it.</param>
    /// <param name="IsClear">It lies clear of any notch.</param>
    private readonly record struct Residual(int Row, int Symbol, int Subcarrier, float Power, float Modelled, bool IsClear);
}
