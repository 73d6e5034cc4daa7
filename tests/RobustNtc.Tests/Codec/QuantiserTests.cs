using MathNet.Numerics.Distributions;
using RobustNtc.Codec;
using RobustNtc.Codec.Quantisation;

namespace RobustNtc.Tests.Codec;

public class QuantiserTests
{
    private static readonly QuantiserLibrary Library = Model.RealTime.Ntc.Library;

    [Fact]
    public void Every_error_in_the_default_models_library_is_positive()
    {
        QuantiserLibrary library = RobustNtc.Codec.Model.Default.Ntc.Library;
        Assert.All(Enumerable.Range(0, library.BitErrorRates.Count).SelectMany(target => library.Distortion(target).ToArray()), error => Assert.InRange(error, 1e-9, 1.000001));
    }

    [Fact]
    public void The_library_for_heavy_tails_does_better_on_them_and_knows_its_error()
    {
        var random = new Random(1);
        float[] values =
        [
            .. Enumerable
                .Range(0, 200_000)
                .Select(i => (float)MathNet.Numerics.Distributions.Normal.Sample(random, 0, i % 10 == 0 ? 1.5 : 0.928)),
        ];
        QuantiserLibrary gaussian = QuantiserDesigner.Design([1e-7], maxDepth: 5),
            heavy = QuantiserDesigner.ForHeavyTails(gaussian);
        double Error(QuantiserLibrary library) =>
            values.Average(x => Math.Pow(x - library.Levels(0, 5)[library.Encoder(0, 5).Encode(x)], 2));
        Assert.InRange(Error(heavy) / Error(gaussian), 0.3, 0.8);
        Assert.Equal(1, Error(heavy) / heavy.Distortion(0)[5], 0.1);
    }

    [Fact]
    public void The_shipped_quantisers_are_within_two_percent_of_the_reference()
    {
        string[][] rows = [.. Shared.Rows("cosq-distortion.csv")];
        Assert.Equal(80, rows.Length);
        Assert.All(rows, row =>
        {
            int target = Library.BitErrorRates.Index().Single(rate => Math.Abs((rate.Item / row[1].Number()) - 1) < 1e-4).Index;
            Assert.InRange(Integrate(target, (int)row[0].Number()) / row[2].Number(), 0.5, 1.02);
        });
    }

    [Fact]
    public void The_distortion_table_is_what_the_quantisers_give_and_falls_with_every_bit()
    {
        Assert.All([(0, 1), (0, 6), (5, 3), (9, 8), (13, 10)], entry =>
            Assert.Equal(1, Integrate(entry.Item1, entry.Item2) / Library.Distortion(entry.Item1)[entry.Item2], 0.01)
        );
        Assert.All(Library.BitErrorRates, (_, target) =>
            Assert.Equal(Library.Distortion(target).ToArray().OrderDescending(), Library.Distortion(target).ToArray())
        );
    }

    [Fact]
    public void The_design_reaches_the_closed_form_at_one_bit_and_Lloyd_Max_without_errors()
    {
        QuantiserLibrary designed = QuantiserDesigner.Design([1e-9, 0.05], 4);
        Assert.Equal(1 - (2 / Math.PI * 0.9 * 0.9), designed.Distortion(1)[1], 1e-5);
        Assert.All([0.363380, 0.117482, 0.0345478, 0.00950101], (mse, i) =>
            Assert.Equal(1, designed.Distortion(0)[i + 1] / mse, 1e-3)
        );
    }

    /// <summary>The mean squared error of the encoder as it runs, summed over the source and over every received word.</summary>
    private static double Integrate(int target, int depth)
    {
        const double Step = 1e-4;
        var (levels, flip) = (Library.Levels(target, depth).ToArray(), (double)Library.BitErrorRates[target]);
        return Enumerable
            .Range(-65_000, 130_000)
            .Select(i => (i + 0.5) * Step)
            .GroupBy(y => Library.Encoder(target, depth).Encode((float)y))
            .Sum(cell =>
            {
                double[] moments =
                [
                    .. Enumerable.Range(0, 3).Select(power => cell.Sum(y => Math.Pow(y, power) * Normal.PDF(0, 1, y) * Step)),
                ];
                return levels
                    .Select(
                        (level, word) =>
                            Math.Pow(flip, int.PopCount(word ^ cell.Key))
                            * Math.Pow(1 - flip, depth - int.PopCount(word ^ cell.Key))
                            * (moments[2] - (2 * level * moments[1]) + ((double)level * level * moments[0]))
                    )
                    .Sum();
            });
    }
}
