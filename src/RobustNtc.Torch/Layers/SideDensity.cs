using RobustNtc.Codec.Entropy;
using RobustNtc.Codec.Storage;
using RobustNtc.Torch.Tensors;
using static TorchSharp.torch;

namespace RobustNtc.Torch.Layers;

/// <summary>The learned factorised prior of the hyper-latents z: a mixture of logistic distributions for each channel.</summary>
internal sealed class SideDensity(ParameterSet parameters, int channels)
{
    private const int Components = 4,
        FittingSteps = 300;

    private readonly Tensor _logit = parameters.Normal("density.logit", 0, [channels, Components], rateScale: 10);
    private readonly Tensor _centre = parameters.Normal("density.centre", 0.1, [channels, Components], rateScale: 10);
    private readonly Tensor _logScale = parameters.Add(
        "density.log_scale",
        [.. Enumerable.Range(0, channels * Components).Select(i => (i % Components * 0.8f) - 1.5f)],
        [channels, Components],
        rateScale: 10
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
    public SideCoder ToCoder() => SideCoder.FromProbabilities(Table().ToArray());

    /// <summary>Fits the mixture to a model's frequency table, which is all that a model file keeps of it.</summary>
    /// <remarks>It maximises Σ frequency · log p by sign gradient ascent, with a step that falls from 0.05 to zero.</remarks>
    public void WarmStart(TensorArchive model)
    {
        for (int stepsLeft = FittingSteps; stepsLeft > 0; stepsLeft--)
        {
            using var scope = NewDisposeScope();
            (model.Get(SideCoder.ArrayName).to(_logit.device) * Table().log()).sum().backward();
            using var noGradient = no_grad();
            foreach (Tensor part in (Tensor[])[_logit, _centre, _logScale])
            {
                part.copy_(part.Plus(part.grad()!.sign().Times(0.05 * stepsLeft / FittingSteps)));
                part.grad()!.zero_();
            }
        }
    }

    /// <summary>[channel, symbol]: the probability of every whole value that the range coder takes.</summary>
    private Tensor Table()
    {
        float[] values = [.. Enumerable.Range(-SideCoder.MaxMagnitude, SideCoder.Symbols).Select(z => (float)z)];
        return Probability(TensorMath.FromArray(values, -1, 1).to(_logit.device)).t();
    }
}
