using RobustNtc.Codec.SideInformation;
using static TorchSharp.torch;

namespace RobustNtc.Codec.Torch;

/// <summary>The learned density of z: a mixture of logistics for each channel.</summary>
internal sealed class SideDensity(ParameterSet parameters, int channels)
{
    private const int Components = 4;

    private readonly Tensor _logit = parameters.Normal("density.logit", 0, [channels, Components], pace: 10);
    private readonly Tensor _centre = parameters.Normal("density.centre", 0.1, [channels, Components], pace: 10);
    private readonly Tensor _logScale = parameters.Add(
        "density.log_scale",
        [.. Enumerable.Range(0, channels * Components).Select(i => (i % Components * 0.8f) - 1.5f)],
        [channels, Components],
        pace: 10
    );

    /// <summary>Rounds z; in training, uniform noise stands in for the rounding.</summary>
    public static Tensor Quantise(Tensor z, Generator noise) =>
        is_grad_enabled() ? z.Plus(rand(z.shape, generator: noise).Plus(-0.5).to(z.device)) : z.round();

    /// <summary>The mass within ±½ of each value; channels are on the last axis.</summary>
    public Tensor Probability(Tensor z)
    {
        // Taken on the lower tail, where the difference of two sigmoids keeps its precision.
        Tensor distance = (z.unsqueeze(-1) - _centre).abs().neg(),
            slope = _logScale.neg().exp();
        Tensor mass = (distance.Plus(0.5) * slope).sigmoid() - (distance.Plus(-0.5) * slope).sigmoid();
        return (mass * _logit.softmax(-1)).sum(-1).Plus(1e-9);
    }

    /// <summary>The density as the range coder's table.</summary>
    public SideCoder ToCoder()
    {
        float[] values = [.. Enumerable.Range(-SideCoder.MaxMagnitude, SideCoder.Symbols).Select(z => (float)z)];
        return SideCoder.FromProbabilities(Probability(TensorMath.FromArray(values, -1, 1).to(_logit.device)).t().ToArray());
    }
}
