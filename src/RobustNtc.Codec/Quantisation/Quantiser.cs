using System.Runtime.CompilerServices;

namespace RobustNtc.Codec.Quantisation;

/// <summary>
/// The encoder of a channel-optimised scalar quantiser (COSQ) for N(0, 1), whose codewords cross a binary symmetric channel.
/// </summary>
internal sealed class Quantiser
{
    // A grid over ±4 gives the codeword at once wherever a step of it lies within one cell.
    private const int GridSteps = 1024,
        StepsPerUnit = GridSteps / 8,
        Undecided = -1;

    private readonly int[] _grid = new int[GridSteps];
    private readonly float[] _thresholds;
    private readonly ushort[] _codewords;

    /// <param name="levels">What each received codeword decodes to.</param>
    public Quantiser(float[] levels, double bitErrorRate)
    {
        var (codewords, thresholds) = Partition([.. levels.Select(level => (double)level)], bitErrorRate);
        _codewords = [.. codewords.Select(codeword => (ushort)codeword)];
        _thresholds = [.. thresholds.Select(threshold => (float)threshold)];
        for (int step = 0; step < GridSteps; step++)
        {
            // A little wider than the step, for the rounding of a value's place.
            int first = Search((step - (GridSteps / 2) - 0.01f) / StepsPerUnit),
                last = Search((step - (GridSteps / 2) + 1.01f) / StepsPerUnit);
            _grid[step] = first == last ? first : Undecided;
        }
    }

    /// <summary>
    /// The nearest-neighbour condition, the first of the paper's two design steps: for every input, the codeword of least
    /// expected error after the channel.
    /// </summary>
    /// <returns>The codewords in use from left to right, and where each one's cell starts (−∞ for the first).</returns>
    public static (int[] Codewords, double[] Starts) Partition(double[] levels, double bitErrorRate)
    {
        // The error of a codeword is y² − 2y·E[ŷ] + E[ŷ²]: a line in y, once y² is dropped. The cells are the lower envelope.
        double[] mean = [.. levels],
            square = Array.ConvertAll(levels, level => level * level);
        ThroughChannel(mean, bitErrorRate);
        ThroughChannel(square, bitErrorRate);
        int[] order = [.. Enumerable.Range(0, levels.Length)];
        Array.Sort([.. mean], order);
        var starts = new double[levels.Length];
        int used = 0;

        // The convex-hull trick: take the lines by slope, and pop each one from the stack that the new line hides.
        // The stack is the front of order, so the loop runs over a copy.
        foreach (int codeword in (int[])[.. order])
        {
            double start = double.NegativeInfinity;
            for (; used > 0; used--, start = double.NegativeInfinity)
            {
                int last = order[used - 1];
                start = (square[codeword] - square[last]) / (2 * (mean[codeword] - mean[last]));
                if (start > starts[used - 1])
                {
                    break;
                }
            }

            if (start < double.PositiveInfinity)
            {
                order[used] = codeword;
                starts[used] = start;
                used++;
            }
        }

        return (order[..used], starts[..used]);
    }

    /// <summary>
    /// values[i] becomes Σⱼ P(j | i) · values[j] for the binary symmetric channel. Bits flip independently, so it takes one
    /// butterfly pass for each bit.
    /// </summary>
    public static void ThroughChannel(Span<double> values, double bitErrorRate)
    {
        for (int bit = 1; bit < values.Length; bit *= 2)
        {
            // Every index in which this bit is 0.
            for (int i = 0; i < values.Length; i = (i + bit + 1) & ~bit)
            {
                double moved = bitErrorRate * (values[i + bit] - values[i]);
                values[i] += moved;
                values[i + bit] -= moved;
            }
        }
    }

    /// <summary>The codeword of the cell that holds a value.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int Encode(float value)
    {
        int step = float.ConvertToIntegerNative<int>((value * StepsPerUnit) + ((GridSteps / 2) + 1)) - 1;
        return (uint)step < GridSteps && _grid[step] is not Undecided and var codeword ? codeword : Search(value);
    }

    /// <summary>A binary search without branches.</summary>
    private int Search(float value)
    {
        int cell = 0;
        for (int span = _thresholds.Length; span > 1; span -= span / 2)
        {
            int half = span / 2;
            int mask = -(_thresholds[cell + half] <= value ? 1 : 0);
            cell += half & mask;
        }

        return _codewords[cell];
    }
}
