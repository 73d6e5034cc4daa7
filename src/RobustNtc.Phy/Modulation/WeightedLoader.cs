using System.Numerics.Tensors;

namespace RobustNtc.Phy.Modulation;

/// <summary>A loading for <see cref="PlaneLayout"/>.</summary>
/// <param name="Loss">The sum over the bits of each one's weight times its mean squared error as a soft ±1.</param>
internal sealed record WeightedLoading(Loading Loading, byte[] Distances, double Loss);

/// <summary>Shares the power so that bits of unequal weight lose the least. Each plane ends with a BER of its own.</summary>
/// <remarks>
/// It takes turns: match the heaviest bits to the most reliable planes, then give the groups equal slopes of loss.
/// </remarks>
internal static class WeightedLoader
{
    private const int Rounds = 3,
        Choices = 48;

    // The squared half-spacing over the noise variance, from 51 down by half decibels.
    private static readonly float[] Squares = [.. Enumerable.Range(0, Choices).Select(i => 51 * MathF.Pow(10, -i / 20f))];

    // By how many planes of the cell come after this one.
    private static readonly float[][] Errors =
    [
        .. Enumerable
            .Range(0, QamTheory.MaxBitsPerCell / 2)
            .Select(after =>
                Array.ConvertAll(Squares, square =>
                    Enumerable.Range(0, 1 << after).Average(i => SoftError(((2 * i) + 1) * ((2 * i) + 1) * square))
                )
            ),
    ];

    /// <summary>QPSK from one SNR up, and two more bits for every fourfold of another.</summary>
    public static int[] BitsPerCell(double[] snr, double lowest, double step) =>
        Array.ConvertAll(snr, value =>
            value < lowest ? 0 : 2 * (int)Math.Clamp(2 + Math.Floor(Math.Log(value / step, 4)), 1, QamTheory.MaxBitsPerCell / 2)
        );

    /// <param name="snr">Each group's, under a flat spectrum.</param>
    /// <param name="planeBits">The bits in one plane.</param>
    /// <param name="weights">Runs of bits, in the order that they are sent.</param>
    public static WeightedLoading Load(
        Grid grid,
        double[] snr,
        int[] orders,
        double planeBits,
        (long Count, double Weight)[] weights
    )
    {
        int[] on = [.. Enumerable.Range(0, snr.Length).Where(group => orders[group] > 0)];
        float[] price = [.. snr.Zip(orders, (value, order) => (float)(((1 << order) - 1) / (3 * value)))];
        float[] byRank = PerPlane(weights, planeBits, orders.Sum() / 2),
            sum = new float[Choices];
        float[][] losses = Array.ConvertAll(snr, _ => new float[Choices]);
        int[] chosen = Array.ConvertAll(price, cost =>
            Squares.Take(Choices - 1).Count(square => square * cost > snr.Length / (float)on.Length)
        );
        byte[] Distances() => Array.ConvertAll(chosen, choice => (byte)Math.Round(5 * Squares[choice]));
        for (int round = 0; round < Rounds; round++)
        {
            Array.ForEach(losses, Array.Clear);
            foreach (var (rank, (group, plane)) in PlaneLayout.Rank(orders, Distances()).Index())
            {
                TensorPrimitives.MultiplyAdd(Errors[(orders[group] / 2) - 1 - plane], byRank[rank], losses[group], losses[group]);
            }

            float slope = (byRank.Average() + 1e-9f) / 100;
            for (float step = 100; step > 1.02f; step = MathF.Sqrt(step))
            {
                slope *= Spend(slope) > snr.Length ? step : 1 / step;
            }

            Spend(slope);
        }

        double[] powers = [.. chosen.Zip(price, (choice, cost) => cost > 0 ? (double)Squares[choice] * cost : 0)];
        double over = powers.Average();
        return new WeightedLoading(
            new Loading(grid, orders, powers),
            Distances(),
            on.Sum(group =>
                losses[group][
                    Squares.Take(Choices - 1).Count(square => square * 0.944 > Squares[chosen[group]] / Math.Max(1, over))
                ]
            )
        );

        double Spend(float slope) =>
            on.Sum(group =>
            {
                TensorPrimitives.MultiplyAdd(Squares, slope * price[group], losses[group], sum);
                chosen[group] = TensorPrimitives.IndexOfMin<float>(sum);
                return Squares[chosen[group]] * price[group];
            });
    }

    /// <summary>1 − E[tanh(L/2)] for ±1 at an SNR, within a few percent.</summary>
    private static float SoftError(float snr) => MathF.Exp(-snr / 2) / MathF.Sqrt(1 + (0.8f * snr));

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
