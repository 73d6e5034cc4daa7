namespace RobustNtc.Codec.Video;

/// <summary>Steers one pass over a slice to its length, by what a bit is worth: more while it is ahead of its plan, and less while behind.</summary>
/// <remarks>Near the usual price this loses next to nothing against a better step, which would take another pass.</remarks>
/// <param name="plan">The bytes that each block should take.</param>
internal sealed class BitPrice(double[] plan)
{
    /// <summary>In squared steps.</summary>
    public const float Usual = 0.1f;

    // The bytes fall with about this power of the price. All three were fitted on the training clips.
    private const double Elasticity = 0.7;

    // The price's logarithm is so many times the excess over what is left of the plan, and within ± the limit.
    private const double Gain = 4,
        Limit = 0.5;

    private readonly double _total = plan.Sum();
    private double _planned,
        _logPrice;
    private int _blocks,
        _length;

    /// <summary>What the blocks so far would have taken at the usual price.</summary>
    public double UsualBytes { get; private set; }

    /// <summary>The price for the next block.</summary>
    /// <param name="length">The slice's, after one more block.</param>
    public float After(int length)
    {
        UsualBytes += (length - _length) * Math.Exp(Elasticity * _logPrice);
        _length = length;
        _planned += plan[_blocks++];
        _logPrice = Math.Clamp(Gain * (length - _planned) / (_total - _planned + (0.02 * _total) + 1), -Limit, Limit);
        return (float)(Usual * Math.Exp(_logPrice));
    }
}
