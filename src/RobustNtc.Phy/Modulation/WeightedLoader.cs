using System.Numerics.Tensors;
using RobustNtc.Phy.Framing;

namespace RobustNtc.Phy.Modulation;

/// <summary>A loading for <see cref="PlaneLayout"/>.</summary>
/// <param name="Loss">The sum over the bits of each one's weight times its mean squared error as a soft ±1.</param>
internal sealed record WeightedLoading(Loading Loading, byte[] Distances, double Loss);

/// <summary>Shares the power so that bits of unequal weight lose the least. Each plane ends with a BER of its own.</summary>
/// <remarks>
/// Alternating minimisation of Σ weight · error under the power budget. Each round matches the heaviest bits to the most reliable
/// planes, and then gives each group the power that minimises loss + λ · power, with the Lagrange multiplier λ found by bisection.
/// </remarks>
internal static class WeightedLoader
{
    private const int Rounds = 3,
        Choices = 48;

    // A group's choices of d²/σ² (half-spacing over noise, squared), by half decibels. Five times the first just fits a byte on air.
    private static readonly float[] SquaredDistances =
    [
        .. Enumerable.Range(0, Choices).Select(i => 51 * MathF.Pow(10, -i / 20f)),
    ];

    // Errors[n][choice]: the soft error of a plane with n finer planes after it, whose points lie d, 3d, 5d… from its boundary.
    private static readonly float[][] Errors =
    [
        .. Enumerable
            .Range(0, QamTheory.MaxBitsPerCell / 2)
            .Select(after =>
                Array.ConvertAll(
                    SquaredDistances,
                    square => Enumerable.Range(0, 1 << after).Average(i => SoftError(((2 * i) + 1) * ((2 * i) + 1) * square))
                )
            ),
    ];

    /// <summary>
    /// Nothing below the SNR <paramref name="lowest"/>, then QPSK; 16-QAM from the SNR <paramref name="step"/>, and two more bits
    /// for each 6 dB above that.
    /// </summary>
    public static int[] BitsPerCell(double[] snr, double lowest, double step) =>
        Array.ConvertAll(
            snr,
            value =>
                value < lowest
                    ? 0
                    : 2 * (int)Math.Clamp(2 + Math.Floor(Math.Log(value / step, 4)), 1, QamTheory.MaxBitsPerCell / 2)
        );

    /// <param name="snr">Each group's, under a flat spectrum.</param>
    /// <param name="planeBits">The bits in one plane.</param>
    /// <param name="weights">Runs of bits, in the order that they are sent.</param>
    public static WeightedLoading Load(
        Grid grid,
        double[] snr,
        int[] bitsPerCell,
        double planeBits,
        (long Count, double Weight)[] weights
    )
    {
        int[] on = [.. Enumerable.Range(0, snr.Length).Where(group => bitsPerCell[group] > 0)];

        // The power that buys a group one unit of d²/σ²: M-QAM has SNR = (M − 1)/3 · d²/σ².
        float[] price = [.. snr.Zip(bitsPerCell, (value, bits) => (float)(((1 << bits) - 1) / (3 * value)))];
        float[] byRank = PerPlane(weights, planeBits, bitsPerCell.Sum() / 2),
            sum = new float[Choices];
        float[][] losses = Array.ConvertAll(snr, _ => new float[Choices]);

        // Start from equal power on the groups that are on.
        int[] chosen = Array.ConvertAll(
            price,
            cost => SquaredDistances.Take(Choices - 1).Count(square => square * cost > snr.Length / (float)on.Length)
        );
        byte[] Distances() => Array.ConvertAll(chosen, choice => (byte)Math.Round(5 * SquaredDistances[choice]));
        for (int round = 0; round < Rounds; round++)
        {
            Array.ForEach(losses, Array.Clear);
            foreach (var (rank, (group, plane)) in PlaneLayout.Rank(bitsPerCell, Distances()).Index())
            {
                TensorPrimitives.MultiplyAdd(
                    Errors[(bitsPerCell[group] / 2) - 1 - plane],
                    byRank[rank],
                    losses[group],
                    losses[group]
                );
            }

            // Bisection on log λ, over four decades either way and down to 2%.
            float lambda = (byRank.Average() + 1e-9f) / 100;
            for (float step = 100; step > 1.02f; step = MathF.Sqrt(step))
            {
                lambda *= Spend(lambda) > snr.Length ? step : 1 / step;
            }

            Spend(lambda);
        }

        double[] powers = [.. chosen.Zip(price, (choice, cost) => cost > 0 ? (double)SquaredDistances[choice] * cost : 0)];
        double over = powers.Average();

        // If the powers overspend, all are scaled down, so the loss is read at the choice nearest to what is left. Half a step
        // between choices is a quarter of a decibel, or 0.944.
        return new WeightedLoading(
            new Loading(grid, bitsPerCell, powers),
            Distances(),
            on.Sum(group =>
                losses[group][
                    SquaredDistances
                        .Take(Choices - 1)
                        .Count(square => square * 0.944 > SquaredDistances[chosen[group]] / Math.Max(1, over))
                ]
            )
        );

        // Makes each group's best choice at this λ, and returns the power that they take together.
        double Spend(float lambda) =>
            on.Sum(group =>
            {
                TensorPrimitives.MultiplyAdd(SquaredDistances, lambda * price[group], losses[group], sum);
                chosen[group] = TensorPrimitives.IndexOfMin<float>(sum);
                return SquaredDistances[chosen[group]] * price[group];
            });
    }

    /// <summary>The MMSE of BPSK, 1 − E[tanh(LLR/2)], as a closed form fitted to within a few percent.</summary>
    private static float SoftError(float snr) => MathF.Exp(-snr / 2) / MathF.Sqrt(1 + (0.8f * snr));

    /// <summary>The total weight of the bits that fall on each plane, from the most reliable down.</summary>
    private static float[] PerPlane((long Count, double Weight)[] weights, double planeBits, int planes)
    {
        var sums = new float[planes];
        double position = 0;
        foreach (var (count, weight) in weights)
        {
            double end = position + (count / planeBits);
            for (int plane = (int)position; plane < Math.Min(end, planes); plane++)
            {
                sums[plane] += (float)(weight * planeBits * (Math.Min(end, plane + 1) - Math.Max(position, plane)));
            }

            position = end;
        }

        return sums;
    }
}
