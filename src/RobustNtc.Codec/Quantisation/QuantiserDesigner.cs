using System.Numerics;
using MathNet.Numerics.Distributions;

namespace RobustNtc.Codec.Quantisation;

/// <summary>Designs channel-optimised scalar quantisers by the paper's two alternating steps.</summary>
/// <remarks>
/// The steps find a local optimum, so each entry tries several starts: plain labellings, labellings that protect the top bits,
/// the quantiser one bit shorter, random labellings, shaken copies of the best, and the results at neighbouring error rates.
/// </remarks>
internal static class QuantiserDesigner
{
    private const double SettledBelow = 1e-6;

    /// <param name="bitErrorRates">Rising.</param>
    public static QuantiserLibrary Design(double[] bitErrorRates, int maxDepth, CancellationToken stop = default)
    {
        var best = new Candidate[maxDepth + 1][];
        best[0] = [.. bitErrorRates.Select(_ => new Candidate([0], 1))];
        for (int depth = 1; depth <= maxDepth; depth++)
        {
            Candidate[] row = best[depth] = new Candidate[bitErrorRates.Length];
            int trial = Math.Clamp((1 << 17) >> depth, 12, 150);
            Parallel.For(0, row.Length, new ParallelOptions { CancellationToken = stop }, i =>
                row[i] = Starts(depth, bitErrorRates[i], best[depth - 1][i].Levels)
                    .Select(start => Improve(start, bitErrorRates[i], trial))
                    .OrderBy(c => c.Distortion)
                    .Take(2)
                    .Select(c => Improve(c.Levels, bitErrorRates[i], 6 * trial))
                    .MinBy(c => c.Distortion)!
            );

            for (int round = 0; round < (depth <= 9 ? 3 : 1); round++)
            {
                int shakes = Math.Min(60, (1 << 14) >> depth),
                    seed = (100 * depth) + round;
                Parallel.For(0, row.Length, new ParallelOptions { CancellationToken = stop }, i =>
                    row[i] = Shake(row[i], bitErrorRates[i], shakes, new Random((100 * seed) + i))
                );
                Borrow(row, bitErrorRates, 4 * trial);
            }
        }

        IEnumerable<Candidate> entries = Enumerable.Range(0, bitErrorRates.Length).SelectMany(i => best.Select(row => row[i]));
        return new QuantiserLibrary(
            [.. bitErrorRates.Select(rate => (float)rate)],
            maxDepth,
            [.. entries.Select(c => (float)c.Distortion)],
            [.. entries.SelectMany(c => c.Levels).Select(level => (float)(Half)level)]
        );
    }

    /// <summary>Starts each error rate from its neighbour's result, going up and then down.</summary>
    private static void Borrow(Candidate[] row, double[] bitErrorRates, int iterations)
    {
        IEnumerable<(int From, int To)> up = Enumerable.Range(1, row.Length - 1).Select(i => (i - 1, i));
        foreach (var (from, to) in up.Concat(up.Reverse().Select(pair => (pair.To, pair.From))))
        {
            Candidate borrowed = Improve(row[from].Levels, bitErrorRates[to], iterations);
            row[to] = borrowed.Distortion < row[to].Distortion ? borrowed : row[to];
        }
    }

    /// <summary>
    /// Leaves a local optimum by a spell at another error rate or by noise on the levels, and keeps what is better.
    /// </summary>
    private static Candidate Shake(Candidate best, double bitErrorRate, int shakes, Random random)
    {
        for (int i = 0; i < shakes; i++)
        {
            double size = Math.Sqrt(best.Distortion) * Math.Pow(8, random.NextDouble() - 0.5);
            double[] start =
                i % 3 == 0
                    ? Improve(best.Levels, Math.Min(0.2, bitErrorRate * Math.Pow(30, random.NextDouble() - 0.5)), 25).Levels
                    : Array.ConvertAll(best.Levels, level => Normal.Sample(random, level, size));
            Candidate found = Improve(start, bitErrorRate, 50);
            found = found.Distortion < 1.03 * best.Distortion ? Improve(found.Levels, bitErrorRate, 200) : found;
            best = found.Distortion < best.Distortion ? found : best;
        }

        return best;
    }

    private static Candidate Improve(double[] levels, double bitErrorRate, int iterations)
    {
        var current = new Candidate(levels, double.PositiveInfinity);
        for (int i = 0; i < iterations; i++)
        {
            var (codewords, starts) = Quantiser.Partition(current.Levels, bitErrorRate);
            (double before, current) = (current.Distortion, Centroids(levels.Length, codewords, starts, bitErrorRate));
            if (before - current.Distortion < SettledBelow * current.Distortion)
            {
                break;
            }
        }

        return current;
    }

    /// <summary>The paper's second step: each level is the mean of the source, given that its codeword was received.</summary>
    private static Candidate Centroids(int size, int[] codewords, double[] starts, double bitErrorRate)
    {
        double[] mass = new double[size],
            moment = new double[size];
        double above = 1,
            density = 0;
        for (int cell = codewords.Length - 1; cell >= 0; cell--)
        {
            double below = Normal.CDF(0, 1, starts[cell]),
                edge = Normal.PDF(0, 1, starts[cell]);
            (mass[codewords[cell]], moment[codewords[cell]]) = (above - below, edge - density);
            (above, density) = (below, edge);
        }

        Quantiser.ThroughChannel(mass, bitErrorRate);
        Quantiser.ThroughChannel(moment, bitErrorRate);
        double distortion = 1;
        for (int i = 0; i < size; i++)
        {
            double level = mass[i] > 0 ? Math.Clamp(moment[i] / mass[i], -8, 8) : 0;
            distortion -= level * moment[i];
            moment[i] = level;
        }

        return new Candidate(moment, distortion);
    }

    private static IEnumerable<double[]> Starts(int depth, double bitErrorRate, double[] shorter)
    {
        int size = 1 << depth;
        var random = new Random(depth);
        yield return Labelled(depth, cell => cell);
        yield return Labelled(depth, cell => Fold(cell, depth));
        yield return Labelled(depth, cell => cell ^ (cell >> 1));
        for (int checks = 2; checks <= 4 && checks < depth; checks++)
        {
            int bits = depth - checks;
            yield return Labelled(bits, cell => WithChecks(cell, bits, checks));
            yield return Labelled(bits, cell => WithChecks(Fold(cell, bits), bits, checks));
        }

        // The new bit splits each cell in two, or repeats what another bit says.
        yield return [.. Enumerable.Range(0, size).Select(i => shorter[i / 2] + (((i % 2) - 0.5) * 0.5 / size))];
        yield return [.. Enumerable.Range(0, size).Select(i => shorter[i / 2] + (((i % 2) - 0.5) * Math.Sqrt(bitErrorRate)))];
        var (used, starts) = Quantiser.Partition(shorter, bitErrorRate);
        for (int i = 0; i < 3; i++)
        {
            int mask = i == 0 ? size - 1 : random.Next(size);
            yield return Centroids(
                size,
                [.. used.Select(c => (2 * c) + (BitOperations.PopCount((uint)(c & mask)) & 1))],
                starts,
                bitErrorRate
            ).Levels;
        }

        for (int i = 0; i < (depth <= 8 ? 16 : 0); i++)
        {
            double[] weights = [.. Enumerable.Range(0, depth).Select(_ => random.NextDouble())];
            yield return
            [
                .. Enumerable
                    .Range(0, size)
                    .Select(c =>
                        i % 2 == 0
                            ? Normal.Sample(random, 0, 1)
                            : weights.Select((weight, bit) => weight * (((c >> bit) & 1) - 0.5)).Sum() * 6 / Math.Sqrt(depth)
                    ),
            ];
        }

        // Cells at the density that is best without errors: the quantiles of N(0, 3).
        double[] Labelled(int bits, Func<int, int> label) =>
            Centroids(
                size,
                [.. Enumerable.Range(0, 1 << bits).Select(label)],
                [.. Enumerable.Range(0, 1 << bits).Select(cell => Normal.InvCDF(0, Math.Sqrt(3), cell / (double)(1 << bits)))],
                bitErrorRate
            ).Levels;
    }

    /// <summary>Sign and magnitude.</summary>
    private static int Fold(int cell, int bits) => cell < 1 << (bits - 1) ? (1 << (bits - 1)) - 1 - cell : cell;

    /// <summary>Appends a Hamming code's check bits over as many of the top bits as it covers.</summary>
    private static int WithChecks(int label, int bits, int checks)
    {
        int syndrome = 0;
        for (int column = (1 << checks) - 1, bit = bits - 1; column > 2 && bit >= 0; column--)
        {
            syndrome ^= BitOperations.IsPow2(column) ? 0 : column * ((label >> bit--) & 1);
        }

        return (label << checks) | syndrome;
    }

    private sealed record Candidate(double[] Levels, double Distortion);
}
