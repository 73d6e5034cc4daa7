namespace RobustNtc.Codec.Quantisation;

/// <summary>
/// An embedded, companded quantiser for x = (y − μ)/σ, in folded binary code: the sign, then the binary digits of tanh(|x|/2).
/// </summary>
/// <remarks>Every prefix of a codeword is a coarser quantiser, and each bit matters less than the one before.</remarks>
internal static class FoldedQuantiser
{
    public const int MaxDepth = 12;

    private const int Leaves = 1 << (MaxDepth - 1);

    // Beyond this the chance of an error is under 10⁻⁶, and is taken as none.
    private const float CertainLlr = 14;

    // A binary tree over |x|, with the moments of each cell. Node 1 is the whole axis, and node n splits into 2n and 2n + 1.
    private static readonly (double Mass, double First, double Second)[] Nodes = BuildNodes();
    private static readonly float[] Centroids = Array.ConvertAll(Nodes, node => (float)(node.First / node.Mass));

    // Each node's prior log-likelihood ratio for its next bit: log(P(0) / P(1)).
    private static readonly float[] PriorLlrs =
    [
        .. Enumerable.Range(0, Leaves).Select(n => (float)Math.Log(Nodes[2 * n].Mass / Nodes[(2 * n) + 1].Mass)),
    ];

    /// <summary>The share of the variance that is left at each depth, from 0.</summary>
    public static IReadOnlyList<float> Distortion { get; } =
    [
        1,
        .. Enumerable
            .Range(0, MaxDepth)
            .Select(k => (float)(Nodes[(1 << k)..(2 << k)].Sum(n => n.Second - (n.First * n.First / n.Mass)) / Nodes[1].Second)),
    ];

    /// <summary>All <see cref="MaxDepth"/> bits, with the sign highest. 2/(1 + e^−|x|) − 1 is tanh(|x|/2).</summary>
    public static int Encode(float x) =>
        (x < 0 ? Leaves : 0) + Math.Min(Leaves - 1, (int)(Leaves * ((2 / (1 + MathF.Exp(-Math.Abs(x)))) - 1)));

    /// <summary>
    /// Soft decoding: the approximate posterior mean and variance of x, taking the bits as independent along the likeliest path.
    /// </summary>
    /// <param name="llrs">The log-likelihood ratios of the first bits, positive for a 0.</param>
    public static (float Mean, float Variance) Decode(ReadOnlySpan<float> llrs)
    {
        // Walk down the tree by hard decisions, and keep the expected index of the cell within its row beside them.
        int node = 1;
        float expectedCell = 0;
        float variance = 0;
        for (int k = 1; k < llrs.Length; k++)
        {
            float one = ProbabilityOfOne(llrs[k] + PriorLlrs[node]);
            float gap = Centroids[(2 * node) + 1] - Centroids[2 * node];
            node = (2 * node) + (one > 0.5f ? 1 : 0);
            expectedCell = (2 * expectedCell) + one;

            // The variance of a Bernoulli choice between the two children's centroids.
            variance += one * (1 - one) * gap * gap;
        }

        // The last row has this many cells, and its first node has the same number.
        int row = 1 << (llrs.Length - 1);
        int below = Math.Min((int)expectedCell, row - 1);
        float magnitude = float.Lerp(Centroids[row + below], Centroids[row + Math.Min(below + 1, row - 1)], expectedCell - below);
        float expectedSign = 1 - (2 * ProbabilityOfOne(llrs[0]));
        float signVariance = (1 - (expectedSign * expectedSign)) * magnitude * magnitude;
        return (expectedSign * magnitude, variance + Distortion[llrs.Length] + signVariance);
    }

    private static float ProbabilityOfOne(float llr)
    {
        if (Math.Abs(llr) < CertainLlr)
        {
            return 1 / (1 + MathF.Exp(llr));
        }

        return llr < 0 ? 1 : 0;
    }

    private static (double, double, double)[] BuildNodes()
    {
        var nodes = new (double Mass, double First, double Second)[2 * Leaves];
        for (int n = nodes.Length - 1; n > 0; n--)
        {
            nodes[n] =
                n >= Leaves
                    ? LatentDensity.Moments(Edge(n - Leaves), Edge(n - Leaves + 1))
                    : (
                        nodes[2 * n].Mass + nodes[(2 * n) + 1].Mass,
                        nodes[2 * n].First + nodes[(2 * n) + 1].First,
                        nodes[2 * n].Second + nodes[(2 * n) + 1].Second
                    );
        }

        return nodes;

        // The compander's inverse. The last cell's upper edge would be infinite, so it stops half a cell short.
        static double Edge(int leaf) => 2 * Math.Atanh(Math.Min(leaf, Leaves - 0.5) / Leaves);
    }
}
