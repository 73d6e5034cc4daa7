using RobustNtc.Codec;
using RobustNtc.Codec.Quantisation;

namespace RobustNtc.Tests.Codec;

public class BitAllocatorTests
{
    private static readonly Quality Unit = new(Quality.UnitTenths);
    private static readonly float[] Sigmas = [.. Enumerable.Range(0, SigmaLevels.Count).Select(i => 0.1f * MathF.Pow(1.05f, i))];

    [Fact]
    public void No_other_allocation_of_the_spare_bits_has_less_distortion()
    {
        float[] table = [1, 0.3659f, 0.1221f, 0.04026f, 0.01573f];
        var (library, random) = (new QuantiserLibrary([0.001f], 4, table, new float[31]), new Random(1));
        for (int trial = 0; trial < 100; trial++)
        {
            byte[] levels = [.. Enumerable.Range(0, 5).Select(_ => (byte)random.Next(20, 80))];
            int[] least = [.. levels.Select(level => Matched(table, level))];
            int budget = Math.Min(20, least.Sum() + random.Next(6));
            double Distortion(int[] depths) => depths.Select((depth, i) => Math.Pow(Sigmas[levels[i]], 2) * table[depth]).Sum();
            double best = Enumerable
                .Range(0, 3125)
                .Select(code => Enumerable.Range(0, 5).Select(i => code / (int)Math.Pow(5, i) % 5).ToArray())
                .Where(depths => depths.Sum() == budget && depths.Zip(least).All(pair => pair.First >= pair.Second))
                .Min(Distortion);
            Assert.Equal(best, Distortion(Allocate(library, 0, levels, budget)), 1e-9);
        }
    }

    [Fact]
    public void On_the_shipped_library_it_equals_the_plain_greedy_form()
    {
        var (library, random) = (Model.RealTime.Ntc.Library, new Random(2));
        for (int trial = 0; trial < 80; trial++)
        {
            int target = random.Next(library.BitErrorRates.Count),
                spare = random.Next(500);
            float[] table = library.Distortion(target).ToArray();
            byte[] levels = [.. Enumerable.Range(0, 80).Select(_ => (byte)(8 * random.Next(16)))];
            int[] depths = [.. levels.Select(level => Matched(table, level))];
            Assert.Equal(depths.Sum(), Allocator(library, levels).Measure(Unit, target).Bits);
            Assert.Null(Allocator(library, levels).Allocate(Unit, target, depths.Sum() - 1));
            for (int bit = 0; bit < spare && depths.Min() < library.MaxDepth; bit++)
            {
                depths[
                    Enumerable
                        .Range(0, 80)
                        .Where(i => depths[i] < library.MaxDepth)
                        .MaxBy(i => Math.Pow(Sigmas[levels[i]], 2) * ((double)table[depths[i]] - table[depths[i] + 1]))
                ]++;
            }

            Assert.Equal(depths, Allocate(library, target, levels, depths.Sum()));
        }
    }

    private static int Matched(float[] table, byte level) =>
        Math.Pow(Sigmas[level], 2) is var variance && variance < 0.4
            ? 0
            : Math.Min(table.Length - 1, table.TakeWhile(distortion => distortion > 1 / (variance + 1)).Count());

    private static BitAllocator Allocator(QuantiserLibrary library, byte[] levels) =>
        new(library, Sigmas, [.. Enumerable.Range(0, SigmaLevels.Count).Select(level => levels.Count(l => l == level))]);

    private static int[] Allocate(QuantiserLibrary library, int target, byte[] levels, int budget)
    {
        var depths = new byte[levels.Length];
        Allocator(library, levels).Allocate(Unit, target, budget).Depths(levels, depths);
        return [.. depths.Select(depth => (int)depth)];
    }
}
