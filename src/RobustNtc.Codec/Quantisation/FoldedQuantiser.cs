namespace RobustNtc.Codec.Quantisation;

/// <summary>An embedded quantiser for (y − μ)/σ: the sign, then the binary digits of tanh(|x|/2).</summary>
/// <remarks>Any first few bits are a quantiser too, and each bit matters less than the one before.</remarks>
internal static class FoldedQuantiser
{
    public const int MaxDepth = 12;

    private const int Leaves = 1 << (MaxDepth - 1);
    private const float Sure = 14;

    // A binary tree over the magnitude: node 1 is all of it, and node n splits into 2n and 2n + 1.
    private static readonly (double Mass, double First, double Second)[] Nodes = BuildNodes();
    private static readonly float[] Centroids = Array.ConvertAll(Nodes, node => (float)(node.First / node.Mass)),
        Leanings = [.. Enumerable.Range(0, Leaves).Select(n => (float)Math.Log(Nodes[2 * n].Mass / Nodes[(2 * n) + 1].Mass))];

    /// <summary>The share of the variance that is left at each depth, from 0.</summary>
    public static IReadOnlyList<float> Distortion { get; } =
    [
        1,
        .. Enumerable
            .Range(0, MaxDepth)
            .Select(k => (float)(Nodes[(1 << k)..(2 << k)].Sum(n => n.Second - (n.First * n.First / n.Mass)) / Nodes[1].Second)),
    ];

    /// <summary>All <see cref="MaxDepth"/> bits, with the sign highest.</summary>
    public static int Encode(float x) =>
        (x < 0 ? Leaves : 0) + Math.Min(Leaves - 1, (int)(Leaves * ((2 / (1 + MathF.Exp(-Math.Abs(x)))) - 1)));

    /// <summary>The mean and variance of x, taking the bits as independent along the likeliest path.</summary>
    /// <param name="llrs">The log-likelihood ratios of the first bits, positive for a 0.</param>
    public static (float Mean, float Variance) Decode(ReadOnlySpan<float> llrs)
    {
        var (node, place, variance) = (1, 0f, 0f);
        for (int k = 1; k < llrs.Length; k++)
        {
            float one = ChanceOfOne(llrs[k] + Leanings[node]),
                gap = Centroids[(2 * node) + 1] - Centroids[2 * node];
            (node, place, variance) = (
                (2 * node) + (one > 0.5f ? 1 : 0),
                (2 * place) + one,
                variance + (one * (1 - one) * gap * gap)
            );
        }

        int row = 1 << (llrs.Length - 1),
            below = Math.Min((int)place, row - 1);
        float size = float.Lerp(Centroids[row + below], Centroids[row + Math.Min(below + 1, row - 1)], place - below),
            sign = 1 - (2 * ChanceOfOne(llrs[0]));
        return (sign * size, variance + Distortion[llrs.Length] + ((1 - (sign * sign)) * size * size));
    }

    private static float ChanceOfOne(float ratio) =>
        Math.Abs(ratio) < Sure ? 1 / (1 + MathF.Exp(ratio))
        : ratio < 0 ? 1
        : 0;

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

        static double Edge(int leaf) => 2 * Math.Atanh(Math.Min(leaf, Leaves - 0.5) / Leaves);
    }
}
