using System.Numerics;
using RobustNtc.Phy;
using RobustNtc.Phy.Transmit;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Tests.Phy;

public class PeakReducerTests
{
    [Theory]
    [InlineData(0, 3)]
    [InlineData(0, 4.5)]
    [InlineData(0, 6)]
    [InlineData(0, 7.7)]
    [InlineData(3, 5)]
    public void Symbols_end_at_their_back_off_under_the_ceiling_and_as_distorted_as_the_table_says(
        int gridIndex,
        double backoffDb
    )
    {
        Grid grid = Grid.Air[gridIndex];
        int[] bins = [.. Enumerable.Range(0, grid.Used).Select(grid.Bin)];
        var reducer = new PeakReducer(grid.Size, bins);
        var normal = new MathNet.Numerics.Distributions.Normal(0, Math.Sqrt(0.5), new Random(1));
        float scale = (float)Math.Sqrt(Math.Pow(10, -backoffDb / 10) / grid.Used);
        double before = 0,
            after = 0,
            alike = 0;
        for (int batch = 0; batch < 8000 / grid.Used; batch++)
        {
            var sent = new IqLanes[grid.Used];
            for (int i = 0; i < sent.Length * IqLanes.Count; i++)
            {
                sent[i / IqLanes.Count][i] = new Iq((float)normal.Sample(), (float)normal.Sample());
            }

            IqLanes[] reduced = [.. sent];
            reducer.Reduce(reduced, scale, PeakReducer.Gain(backoffDb));
            foreach (var (one, other) in sent.Zip(reduced))
            {
                before += one.TimesConjugate(one).Sum().Re;
                after += other.TimesConjugate(other).Sum().Re;
                alike += one.TimesConjugate(other).Sum().Re;
            }

            var oversampled = new Complex[4 * grid.Size];
            foreach (var (bin, cell) in bins.Zip(reduced))
            {
                oversampled[bin & (oversampled.Length - 1)] = cell[batch].ToComplex() * scale * oversampled.Length;
            }

            FftSharp.FFT.Inverse(oversampled);
            Assert.InRange(oversampled.Max(sample => sample.Magnitude), 0, Modulator.Ceiling + 1e-4);
        }

        Assert.Equal(0, 10 * Math.Log10(after / before), 0.15);
        Assert.Equal(
            10 * Math.Log10(PeakReducer.Distortion(backoffDb)),
            10 * Math.Log10((before * after / (alike * alike)) - 1),
            0.7
        );
    }
}
