using RobustNtc.Codec.Entropy;
using RobustNtc.Codec.Storage;
using RobustNtc.Lab.Training;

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
            Coder.Decode(Coder.Encode(z, 1), back, 1);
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
        Assert.Equal(1, 8 * Coder.Encode([.. symbols.Select(symbol => symbol - 31f)], 1).Length / bits, 0.01);
    }

    [Fact]
    public void Any_values_come_back_under_any_predictor()
    {
        var random = new Random(2);
        float[] tables = [.. Enumerable.Repeat(Narrow, 3 * SidePredictor.Contexts).SelectMany(table => table)];
        for (int trial = 0; trial < 300; trial++)
        {
            int largest = SidePredictor.LargestWeight >> random.Next(8),
                columns = random.Next(1, 6);
            int[] weights = [.. Enumerable.Range(0, 3 * SidePredictor.Terms).Select(_ => random.Next(-largest, largest + 1))];
            var coder = SideCoder.FromProbabilities(tables, new SidePredictor(weights));
            float[] z = [.. Enumerable.Range(0, 3 * columns * random.Next(1, 6)).Select(_ => (float)random.Next(-31, 32))],
                back = [.. z.Select(_ => float.NaN)];
            coder.Decode(coder.Encode(z, columns), back, columns);
            Assert.Equal(z, back);

            coder.Decode([.. z.Select(_ => (byte)random.Next())], back, columns);
            Assert.All(back, value => Assert.InRange(value, -31, 31));
        }
    }

    [Fact]
    public void A_fitted_coder_learns_from_the_neighbours_and_survives_the_model_file()
    {
        const int Side = 24;
        var random = new Random(3);

        // Channel 0 repeats the row above. Channel 1 has two bits of its own.
        float[] Stripes()
        {
            int[] row = [.. Enumerable.Range(0, Side).Select(_ => random.Next(-8, 8))];
            return [.. Enumerable.Range(0, Side * Side).SelectMany(i => (float[])[row[i % Side], random.Next(4)])];
        }

        var model = new TensorArchive("model", 1);
        SideFitter.Fit([.. Enumerable.Range(0, 50).Select(_ => Stripes())], Side, channels: 2).Write(model);
        var coder = SideCoder.Read(TensorArchive.Read(new MemoryStream(model.ToBytes()), "model", 1), channels: 2);
        Assert.InRange(8.0 * coder.Encode(Stripes(), Side).Length / (Side * Side), 2, 2.6);

        model.Arrays["side_predictor"].Values[0] = 0.5f;
        Assert.Contains("predictor", Assert.Throws<InvalidDataException>(() => SideCoder.Read(model, 2)).Message);
    }

    private static float[] Laplace(double scale)
    {
        double[] weights = [.. Enumerable.Range(-31, 63).Select(z => Math.Exp(-Math.Abs(z) / scale))];
        return [.. weights.Select(weight => (float)(weight / weights.Sum()))];
    }
}
