using MathNet.Numerics.Distributions;
using RobustNtc.Codec.Quantisation;
using RobustNtc.Lab.Figures;

namespace RobustNtc.Lab.Paper;

/// <summary>The MSE of a quantiser designed for one bit error rate and used at another, exactly, for N(0, 1).</summary>
internal static class QuantiserFigure
{
    public static Figure Draw(QuantiserLibrary library)
    {
        int[] targets = [0, library.BitErrorRates.Count / 2, library.BitErrorRates.Count - 1];
        double[] depths = [.. Enumerable.Range(1, library.MaxDepth).Select(depth => (double)depth)];
        double[][] lloydMax = [.. depths.Select(depth => LloydMax(1 << (int)depth))];
        return new Figure([
            .. targets
                .Select(target => (double)library.BitErrorRates[target])
                .Select(tested => new Panel(
                    FormattableString.Invariant($"Tested at a BER of {tested:G2}"),
                    "Bit depth",
                    "MSE",
                    [
                        .. targets.Select(target =>
                            Series.Of(
                                FormattableString.Invariant($"Designed for {library.BitErrorRates[target]:G2}"),
                                depths,
                                depth =>
                                    Mse([.. library.Levels(target, (int)depth).ToArray()], library.BitErrorRates[target], tested)
                            )
                        ),
                        Series.Of("Lloyd-Max", depths, depth => Mse(lloydMax[(int)depth - 1], 0, tested), Stroke.Dashed),
                    ]
                )
                {
                    Y = Scale.Decades,
                }),
        ]);
    }

    /// <summary>E[(y − ŷ)²] = 1 + Σ over the cells of (mass · E[ŷ²] − 2 · first moment · E[ŷ]).</summary>
    /// <param name="designedFor">The bit error rate that sets the encoder's cells.</param>
    /// <param name="testedAt">The channel's bit error rate.</param>
    public static double Mse(double[] levels, double designedFor, double testedAt)
    {
        double[] mean = [.. levels],
            square = Array.ConvertAll(levels, level => level * level);
        Quantiser.ThroughChannel(mean, testedAt);
        Quantiser.ThroughChannel(square, testedAt);
        var (codewords, starts) = Quantiser.Partition(levels, designedFor);
        return 1
            + codewords
                .Zip(Cells(starts))
                .Sum(cell => (square[cell.First] * cell.Second.Mass) - (2 * mean[cell.First] * cell.Second.Moment));
    }

    /// <summary>
    /// The levels of the Lloyd-Max quantiser, which ignores bit errors. They rise, so their labels are natural binary.
    /// </summary>
    public static double[] LloydMax(int count)
    {
        // The quantiles of N(0, 3) are the best levels at high resolution (Panter and Dite).
        double[] levels = [.. Enumerable.Range(0, count).Select(i => Normal.InvCDF(0, Math.Sqrt(3), (i + 0.5) / count))];
        for (int iteration = 0; iteration < 2000; iteration++)
        {
            double[] starts = [double.NegativeInfinity, .. levels.Zip(levels.Skip(1), (a, b) => (a + b) / 2)];
            levels = [.. Cells(starts).Select(cell => cell.Moment / cell.Mass)];
        }

        return levels;
    }

    /// <summary>The probability and first moment of N(0, 1) in each cell, from where each cell starts.</summary>
    private static IEnumerable<(double Mass, double Moment)> Cells(double[] starts) =>
        starts.Zip(
            starts.Skip(1).Append(double.PositiveInfinity),
            (from, to) => (Normal.CDF(0, 1, to) - Normal.CDF(0, 1, from), Normal.PDF(0, 1, from) - Normal.PDF(0, 1, to))
        );
}
