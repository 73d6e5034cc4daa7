using RobustNtc.Phy;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Modulation;

namespace RobustNtc.Tests.Phy;

public class PowerLoaderTests
{
    [Fact]
    public void No_other_loading_carries_more_bits()
    {
        var random = new Random(1);
        for (int trial = 0; trial < 60; trial++)
        {
            double[] snr = new double[512],
                thresholds = PowerLoader.Thresholds(0.001 * Math.Pow(50, random.NextDouble()));
            double[] live = [.. Enumerable.Range(0, 5).Select(_ => Math.Pow(10, (3 * random.NextDouble()) - 2.5))];
            live.CopyTo(snr, 100);
            int most = Enumerable
                .Range(0, 5 * 5 * 5 * 5 * 5)
                .Select(code => Enumerable.Range(0, 5).Select(k => code / (int)Math.Pow(5, k) % 5).ToArray())
                .Where(steps => steps.Select((step, k) => thresholds[step] / live[k]).Sum() <= 512)
                .Max(steps => 2 * steps.Sum());
            Loading loading = new PowerLoader(Grid.Paper, snr).Load(thresholds);
            Assert.Equal(most, loading.BitsPerSymbol);
            Assert.InRange(loading.Powers.Sum(), 0, 512.0001);
        }
    }

    [Theory]
    [InlineData(0.5)]
    [InlineData(10)]
    [InlineData(3000)]
    public void It_equals_the_plain_greedy_form(double meanSnr)
    {
        var random = new Random(2);
        double[] snr = [.. Enumerable.Range(0, 512).Select(_ => -meanSnr * Math.Log(random.NextDouble()))],
            thresholds = PowerLoader.Thresholds(0.005);
        int[] steps = new int[512];
        double Extra(int k) =>
            steps[k] == 4 ? double.PositiveInfinity : (thresholds[steps[k] + 1] - thresholds[steps[k]]) / snr[k];
        for (double left = 512; Enumerable.Range(0, 512).MinBy(Extra) is var k && (left -= Extra(k)) >= 0;)
        {
            steps[k]++;
        }

        Assert.Equal(steps.Select(step => 2 * step), new PowerLoader(Grid.Paper, snr).Load(thresholds).BitsPerCell);
    }
}
