using System.Numerics;
using MathNet.Numerics.Distributions;

namespace RobustNtc.Codec.Quantisation;

/// <summary>
/// Designs channel-optimised scalar quantisers for N(0, 1) by the generalised Lloyd algorithm, as the paper does.
/// </summary>
/// <remarks>
/// The algorithm finds a local optimum, so each depth and error rate tries several starts: natural, folded and Gray labellings,
/// labellings that protect the top bits, the quantiser one bit shorter, random labellings, perturbed copies of the best, and the
/// results at neighbouring error rates. The counts of iterations and tries only bound the time, and fall as the codebook grows.
/// </remarks>
internal static class QuantiserDesigner
{
    private const double RelativeTolerance = 1e-6;

    private static readonly Component[] Gaussian = [new(1, 1)];

    // Unit variance, and the kurtosis of 3.5 that was measured on CLIC photographs.
    private static readonly Component[] HeavyTails = [new(0.9, Math.Sqrt((1 - (0.1 * 1.5 * 1.5)) / 0.9)), new(0.1, 1.5)];

    /// <param name="bitErrorRates">Rising.</param>
    public static QuantiserLibrary Design(double[] bitErrorRates, int maxDepth, CancellationToken stop = default)
    {
        var best = new Candidate[maxDepth + 1][];
        best[0] = [.. bitErrorRates.Select(_ => new Candidate([0], 1))];
        for (int depth = 1; depth <= maxDepth; depth++)
        {
            var row = new Candidate[bitErrorRates.Length];
            best[depth] = row;

            // Run every start briefly, and the best two for longer.
            int iterations = Math.Clamp((1 << 17) >> depth, 12, 150);
            Parallel.For(0, row.Length, Cores.Options(stop), i =>
                row[i] = InitialLevels(depth, bitErrorRates[i], best[depth - 1][i].Levels)
                    .Select(start => Lloyd(start, bitErrorRates[i], iterations))
                    .OrderBy(c => c.Distortion)
                    .Take(2)
                    .Select(c => Lloyd(c.Levels, bitErrorRates[i], 6 * iterations))
                    .MinBy(c => c.Distortion)!
            );

            for (int round = 0; round < (depth <= 9 ? 3 : 1); round++)
            {
                int perturbations = Math.Min(60, (1 << 14) >> depth),
                    seed = (100 * depth) + round;
                Parallel.For(0, row.Length, Cores.Options(stop), i =>
                    row[i] = Perturb(row[i], bitErrorRates[i], perturbations, new Random((100 * seed) + i))
                );
                StartFromNeighbours(row, bitErrorRates, 4 * iterations);
            }
        }

        IEnumerable<Candidate> entries = Enumerable.Range(0, bitErrorRates.Length).SelectMany(i => best.Select(row => row[i]));
        return Library([.. bitErrorRates.Select(rate => (float)rate)], maxDepth, [.. entries]);
    }

    /// <summary>Goes on from a library for N(0, 1) to one for a complete model's latents, whose tails are heavier.</summary>
    public static QuantiserLibrary ForHeavyTails(QuantiserLibrary gaussian, CancellationToken stop = default)
    {
        int depths = gaussian.MaxDepth + 1;
        var entries = new Candidate[gaussian.BitErrorRates.Count * depths];
        Parallel.For(0, entries.Length, Cores.Options(stop), i =>
        {
            var (target, depth) = Math.DivRem(i, depths);
            float[] levels = gaussian.Levels(target, depth).ToArray();

            // The outer levels move out only slowly by themselves, so they are given a start.
            entries[i] = ((double[])[0, 0.02, 0.05])
                .Select(stretch => Array.ConvertAll(levels, level => level * (1 + (stretch * level * level))))
                .Select(start => Lloyd(start, gaussian.BitErrorRates[target], Math.Clamp((1 << 15) >> depth, 4, 200), HeavyTails))
                .MinBy(c => c.Distortion)!;
        });
        return Library([.. gaussian.BitErrorRates], gaussian.MaxDepth, entries);
    }

    private static QuantiserLibrary Library(float[] bitErrorRates, int maxDepth, Candidate[] entries) =>
        new(
            bitErrorRates,
            maxDepth,
            [.. entries.Select(c => (float)c.Distortion)],
            [.. entries.SelectMany(c => c.Levels).Select(level => (float)(Half)level)]
        );

    /// <summary>Starts each error rate from its neighbour's result, going up and then down.</summary>
    private static void StartFromNeighbours(Candidate[] row, double[] bitErrorRates, int iterations)
    {
        IEnumerable<(int From, int To)> up = Enumerable.Range(1, row.Length - 1).Select(i => (i - 1, i));
        foreach (var (from, to) in up.Concat(up.Reverse().Select(pair => (pair.To, pair.From))))
        {
            Candidate found = Lloyd(row[from].Levels, bitErrorRates[to], iterations);
            row[to] = found.Distortion < row[to].Distortion ? found : row[to];
        }
    }

    /// <summary>
    /// Tries to leave a local optimum, by some iterations at another error rate or by noise on the levels. Keeps the best.
    /// </summary>
    private static Candidate Perturb(Candidate best, double bitErrorRate, int perturbations, Random random)
    {
        for (int i = 0; i < perturbations; i++)
        {
            double size = Math.Sqrt(best.Distortion) * Math.Pow(8, random.NextDouble() - 0.5);
            double[] start =
                i % 3 == 0
                    ? Lloyd(best.Levels, Math.Min(0.2, bitErrorRate * Math.Pow(30, random.NextDouble() - 0.5)), 25).Levels
                    : Array.ConvertAll(best.Levels, level => Normal.Sample(random, level, size));
            Candidate found = Lloyd(start, bitErrorRate, 50);
            found = found.Distortion < 1.03 * best.Distortion ? Lloyd(found.Levels, bitErrorRate, 200) : found;
            best = found.Distortion < best.Distortion ? found : best;
        }

        return best;
    }

    /// <summary>Alternates the nearest-neighbour and centroid conditions until the distortion stops falling.</summary>
    private static Candidate Lloyd(double[] levels, double bitErrorRate, int iterations, Component[]? source = null)
    {
        var current = new Candidate(levels, double.PositiveInfinity);
        for (int i = 0; i < iterations; i++)
        {
            var (codewords, starts) = Quantiser.Partition(current.Levels, bitErrorRate);
            double before = current.Distortion;
            current = Centroids(levels.Length, codewords, starts, bitErrorRate, source);
            if (before - current.Distortion < RelativeTolerance * current.Distortion)
            {
                break;
            }
        }

        return current;
    }

    /// <summary>The centroid condition: each level is the mean of the source, given that its codeword was received.</summary>
    /// <remarks>
    /// A cell (a, b) has the mass Φ(b) − Φ(a) and the first moment φ(a) − φ(b), for each Gaussian of the source. The MSE is 1 − Σ level · moment.
    /// </remarks>
    private static Candidate Centroids(
        int size,
        int[] codewords,
        double[] starts,
        double bitErrorRate,
        Component[]? source = null
    )
    {
        double[] mass = new double[size],
            moment = new double[size];
        double upperCdf = 1,
            upperPdf = 0;
        for (int cell = codewords.Length - 1; cell >= 0; cell--)
        {
            double lowerCdf = 0,
                lowerPdf = 0;
            foreach (var (weight, sigma) in source ?? Gaussian)
            {
                lowerCdf += weight * Normal.CDF(0, 1, starts[cell] / sigma);
                lowerPdf += weight * sigma * Normal.PDF(0, 1, starts[cell] / sigma);
            }

            mass[codewords[cell]] = upperCdf - lowerCdf;
            moment[codewords[cell]] = lowerPdf - upperPdf;
            upperCdf = lowerCdf;
            upperPdf = lowerPdf;
        }

        Quantiser.ThroughChannel(mass, bitErrorRate);
        Quantiser.ThroughChannel(moment, bitErrorRate);
        double distortion = 1,
            limit = 8 * (source ?? Gaussian)[^1].Sigma;
        for (int i = 0; i < size; i++)
        {
            double level = mass[i] > 0 ? Math.Clamp(moment[i] / mass[i], -limit, limit) : 0;
            distortion -= level * moment[i];
            moment[i] = level;
        }

        return new Candidate(moment, distortion);
    }

    private static IEnumerable<double[]> InitialLevels(int depth, double bitErrorRate, double[] shorter)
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

        // Cells at the point density that is best without errors, p^(1/3) by Panter and Dite: the quantiles of N(0, 3).
        double[] Labelled(int bits, Func<int, int> label) =>
            Centroids(
                size,
                [.. Enumerable.Range(0, 1 << bits).Select(label)],
                [.. Enumerable.Range(0, 1 << bits).Select(cell => Normal.InvCDF(0, Math.Sqrt(3), cell / (double)(1 << bits)))],
                bitErrorRate
            ).Levels;
    }

    /// <summary>A cell's label in folded binary code: sign and magnitude.</summary>
    private static int Fold(int cell, int bits) => cell < 1 << (bits - 1) ? (1 << (bits - 1)) - 1 - cell : cell;

    /// <summary>Appends a Hamming code's check bits over as many of the top bits as it covers.</summary>
    private static int WithChecks(int label, int bits, int checks)
    {
        int syndrome = 0;
        for (int column = (1 << checks) - 1, bit = bits - 1; column > 2 && bit >= 0; column--)
        {
            // The columns of the parity-check matrix that are powers of two belong to the check bits themselves.
            if (!BitOperations.IsPow2(column))
            {
                syndrome ^= column * ((label >> bit) & 1);
                bit--;
            }
        }

        return (label << checks) | syndrome;
    }

    /// <summary>Of a mixture of Gaussians about 0.</summary>
    private readonly record struct Component(double Weight, double Sigma);

    private sealed record Candidate(double[] Levels, double Distortion);
}
