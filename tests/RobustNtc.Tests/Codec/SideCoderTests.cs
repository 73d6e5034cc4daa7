using RobustNtc.Codec.Entropy;

namespace RobustNtc.Tests.Codec;

public class SideCoderTests
{
    private static readonly float[] Narrow = Laplace(0.3),
        Wide = Laplace(5);
    private static readonly SideCoder Coder = SideCoder.FromProbabilities([.. Narrow, .. Wide]);

    [Fact]
    public void Any_values_come_back()
    {
        var random = new Random(1);
        for (int trial = 0; trial < 2000; trial++)
        {
            int reach = random.Next(32);
            float[] z = [.. Enumerable.Range(0, 2 * random.Next(200)).Select(_ => (float)random.Next(-reach, reach + 1))],
                back = new float[z.Length];
            Coder.Decode(Coder.Encode(z), back);
            Assert.Equal(z, back);
        }
    }

    [Fact]
    public void The_length_is_within_a_percent_of_the_information()
    {
        var random = new Random(1);
        int[] symbols =
        [
            .. Enumerable
                .Range(0, 20_000)
                .Select(i =>
                    MathNet.Numerics.Distributions.Categorical.Sample(
                        random,
                        [.. (i % 2 == 0 ? Narrow : Wide).Select(p => (double)p)]
                    )
                ),
        ];
        double bits = symbols.Select((symbol, i) => -Math.Log2((i % 2 == 0 ? Narrow : Wide)[symbol])).Sum();
        Assert.Equal(1, 8 * Coder.Encode([.. symbols.Select(symbol => symbol - 31f)]).Length / bits, 0.01);
    }

    private static float[] Laplace(double scale)
    {
        double[] weights = [.. Enumerable.Range(-31, 63).Select(z => Math.Exp(-Math.Abs(z) / scale))];
        return [.. weights.Select(weight => (float)(weight / weights.Sum()))];
    }
}
