using RobustNtc.Torch.Tensors;
using static TorchSharp.torch;

namespace RobustNtc.Torch.Baselines;

/// <summary>
/// One axis of square QAM with no bit labels, scaled so that its points, equally used, have a mean square of 1.
/// </summary>
/// <param name="levels">The points on the axis, for each picture of a batch.</param>
internal sealed class QamAxis(Tensor levels)
{
    /// <summary>Half the distance between points: √(3/(M² − 1)) for M-PAM of unit power.</summary>
    private readonly Tensor _half = (levels * levels).Plus(-1).Times(1.0 / 3).rsqrt();

    /// <summary>Scales each picture's values to a mean square of 1.</summary>
    /// <param name="weights">How much each value counts.</param>
    public static Tensor Normalise(Tensor x, Tensor weights) => x * MeanSquare(x, weights).rsqrt();

    public static Tensor MeanSquare(Tensor x, Tensor weights) =>
        ((x * x * weights).sum([1, 2, 3], keepdim: true) / weights.sum([1, 2, 3], keepdim: true)).Plus(1e-9);

    public Tensor Clip(Tensor x)
    {
        Tensor outermost = levels.Plus(-1) * _half;
        return maximum(minimum(x, outermost), outermost.neg());
    }

    /// <summary>The nearest point, with the gradient of the clip.</summary>
    public Tensor Nearest(Tensor x)
    {
        Tensor clipped = Clip(x);
        return clipped.StraightThrough((clipped / _half).Times(0.5).floor().Times(2).Plus(1) * _half);
    }

    /// <summary>Uniform noise of the size of the rounding, in its place.</summary>
    public Tensor Dither(Tensor x, Generator noise) =>
        x.Plus(rand(x.shape, generator: noise).Times(2).Plus(-1).to(x.device) * _half);
}
