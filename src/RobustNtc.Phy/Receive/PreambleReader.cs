using System.Runtime.Intrinsics;
using RobustNtc.Phy.Acquisition;
using RobustNtc.Phy.Estimation;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Sampling;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Receive;

/// <summary>Where a burst's echoes lie, in samples after the strongest.</summary>
/// <param name="Window">The delay on which the header's FFT windows are centred.</param>
/// <param name="Centre">The delay that counts as zero in the cells, which is the middle of <paramref name="Taps"/>.</param>
internal readonly record struct EchoTiming(int Window, int Centre, DelayBasis Taps)
{
    public static EchoTiming Of(Grid grid, EchoProfile echoes)
    {
        int window = echoes.BestTiming(grid);
        DelayBasis usual = DelayBasis.Reaching(grid, 0);
        if (window - echoes.Earliest <= usual.Reach && echoes.Latest - window <= usual.Reach)
        {
            return new EchoTiming(window, window, usual);
        }

        // Room is left for weaker echoes on both sides, but never at the cost of the strongest.
        DelayBasis taps = DelayBasis.Reaching(grid, ((echoes.Latest - echoes.Earliest) / 2.0) + (usual.Reach / 8));
        int limit = (int)(taps.Reach * 7 / 8);
        return new EchoTiming(window, Math.Clamp((echoes.Earliest + echoes.Latest) / 2, -limit, limit), taps);
    }
}

/// <summary>Turns each period of a preamble into a row of pilots on the grid's subcarriers.</summary>
/// <remarks>On a narrow grid a subcarrier spans several of the preamble's bins, and takes their mean.</remarks>
internal sealed class PreambleReader
{
    private readonly SlotOrder _order;
    private readonly WindowReader _periods;
    private readonly Lanes[] _cells;
    private readonly int[] _middleBins;
    private readonly Iq[] _rootsOfUnity =
    [
        .. Enumerable.Range(0, Preamble.Period).Select(i => Iq.Phasor(2 * Math.PI * i / Preamble.Period)),
    ];

    // For each subcarrier, its bins and what each is multiplied by.
    private readonly (int Bin, Iq Weight)[][] _means;

    public PreambleReader(Grid grid, Preamble preamble, WindowReader periods)
    {
        _order = SlotOrder.Of(grid);
        _periods = periods;
        int width = preamble.BinsPerSubcarrier;

        // Brings a bin's level to a subcarrier's.
        float level = MathF.Sqrt((float)grid.OccupancyGain * preamble.Bins.Length / Preamble.Period);
        _middleBins = [.. Enumerable.Range(0, grid.Used).Select(subcarrier => grid.Bin(subcarrier) * width)];
        _means = Array.ConvertAll(_middleBins, Mean);
        _cells = _order.Arrange(subcarrier => 1 / _means[subcarrier].Sum(term => term.Weight.Power));

        // The trapezium rule across the subcarrier. One at an edge of the band takes its middle bin alone, to stay symmetric.
        (int, Iq)[] Mean(int middle)
        {
            int reach = Math.Abs(middle) == width || Math.Abs(middle) == preamble.Bins[^1] ? 0 : width / 2;
            float share = reach == 0 ? level : level / width;
            return
            [
                .. from bin in Enumerable.Range(middle - reach, (2 * reach) + 1)
                let isEnd = reach > 0 && Math.Abs(bin - middle) == reach
                select (bin, Preamble.Value(bin).Conjugate * (isEnd ? share / 2 : share)),
            ];
        }
    }

    public PilotRow[] Read(BurstLock burst, EchoTiming timing)
    {
        int early = _order.Grid.WindowLead - timing.Window;
        Span<IqLanes> bins = _periods.Read(
            burst.HeaderStart - (burst.Periods * Preamble.Period) - early,
            Preamble.Period,
            burst.Periods,
            burst.Tuning
        );
        PilotRow[] rows =
        [
            .. Enumerable
                .Range(-burst.Periods, burst.Periods)
                .Select(symbol => new PilotRow(new IqLanes[_order.Vectors], _cells, symbol, PilotRow.Simultaneous)),
        ];
        for (int subcarrier = 0; subcarrier < _means.Length; subcarrier++)
        {
            IqLanes mean = default;
            foreach (var (bin, weight) in _means[subcarrier])
            {
                Iq undoTiming = _rootsOfUnity[(bin * (early + timing.Centre)) & (Preamble.Period - 1)];
                mean = mean.PlusProduct(bins[Preamble.Fft.Slot(bin)], IqLanes.All(weight * undoTiming));
            }

            for (int period = 0; period < rows.Length; period++)
            {
                rows[period].Values.Set(_order.Slots[subcarrier], mean[period]);
            }
        }

        Lanes[]? lost = _periods.HasExcised
            ? Array.ConvertAll(_middleBins, bin => _periods.Lost(bin) & Vector512.Create(float.PositiveInfinity))
            : null;
        return [.. rows.Select((row, period) => row.Weighed(_order, lost, period, noise: 1))];
    }
}
