using System.Numerics.Tensors;
using RobustNtc.Phy.Framing;

namespace RobustNtc.Phy.Modulation;

/// <summary>Algorithm 1 of the paper: the most bits per symbol that meet a BER target within the power budget.</summary>
/// <remarks>This is greedy (Hughes-Hartogs) loading: add two bits wherever they cost the least power, until none is left.</remarks>
internal sealed class PowerLoader
{
    private const int Steps = QamTheory.MaxBitsPerCell / 2;

    private readonly Grid _grid;

    // The power that gives each group an SNR of 1.
    private readonly double[] _cost;
    private readonly int[] _strongestFirst;

    /// <param name="snr">Each subcarrier's linear SNR under a flat spectrum.</param>
    public PowerLoader(Grid grid, ReadOnlySpan<double> snr)
    {
        _grid = grid;
        _cost = new double[grid.Used / grid.Group];
        for (int subcarrier = 0; subcarrier < grid.Used; subcarrier++)
        {
            // The root mean square of 1/SNR leans towards a group's weak subcarriers, as its errors do.
            _cost[subcarrier / grid.Group] += 1 / (snr[subcarrier] * snr[subcarrier] * grid.Group);
        }

        TensorPrimitives.Sqrt(_cost, _cost);
        _strongestFirst = [.. Enumerable.Range(0, _cost.Length).OrderBy(group => _cost[group])];
    }

    /// <summary>γ_th, the SNR that meets the BER target, for 0, 2, 4, 6 and 8 bits per cell.</summary>
    public static double[] Thresholds(double bitErrorRate) =>
        [0, .. Enumerable.Range(1, Steps).Select(step => QamTheory.Threshold(2 * step, bitErrorRate))];

    /// <remarks>
    /// From each constellation the cheapest step belongs to the strongest group that has not taken it, so the paper's search over all
    /// subcarriers comes down to comparing four candidates.
    /// </remarks>
    public Loading Load(ReadOnlySpan<double> thresholds)
    {
        var bitsPerCell = new int[_cost.Length];
        var powers = new double[_cost.Length];
        Span<int> taken = stackalloc int[Steps];
        for (double left = _cost.Length; ;)
        {
            int best = -1;
            double least = double.PositiveInfinity;
            for (int step = 0; step < Steps; step++)
            {
                if (taken[step] < (step == 0 ? _cost.Length : taken[step - 1]))
                {
                    double extra = (thresholds[step + 1] - thresholds[step]) * _cost[_strongestFirst[taken[step]]];
                    if (extra < least)
                    {
                        best = step;
                        least = extra;
                    }
                }
            }

            if (least > left)
            {
                return new Loading(_grid, bitsPerCell, powers);
            }

            int group = _strongestFirst[taken[best]];
            taken[best]++;
            bitsPerCell[group] = 2 * (best + 1);
            powers[group] = thresholds[best + 1] * _cost[group];
            left -= least;
        }
    }
}
