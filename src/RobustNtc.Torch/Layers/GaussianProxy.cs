using RobustNtc.Torch.Tensors;
using static TorchSharp.torch;

namespace RobustNtc.Torch.Layers;

/// <summary>What the synthesis sees in training, and what it costs.</summary>
/// <param name="Refined">The MMSE estimate of y.</param>
/// <param name="Deviation">The posterior standard deviation of y.</param>
/// <param name="Nats">The rate of each latent.</param>
internal readonly record struct ProxyOutput(Tensor Refined, Tensor Deviation, Tensor Nats);

/// <summary>The paper's stand-in for quantiser and channel together: ỹ = g·y + N(0, 1), for a latent gain g.</summary>
internal static class GaussianProxy
{
    /// <summary>Residuals are clipped at so many σ.</summary>
    public const float ClipSigmas = 3;

    /// <summary>The paper's bounded scale: σ = σ_max · tanh(softplus(raw) / β). The clamp keeps the exponential finite.</summary>
    public static Tensor BoundedSigma(Tensor raw, Tensor logBeta, double sigmaMax) =>
        (raw.Clamp(30).exp().log1p() * logBeta.neg().exp()).tanh().Times(sigmaMax);

    /// <remarks>
    /// The rate is −log N(ỹ; μ, σ² + 1), averaged over the noise in closed form and less the noise's own entropy. It is taken
    /// before the clip: taken after, it would reward a σ that is too small to hold the latent.
    /// </remarks>
    /// <param name="straightThrough">
    /// Passes gradients through the clip, as the paper does. Under a low σ_max they can push a clipped latent outwards for ever.
    /// </param>
    public static ProxyOutput Apply(Tensor y, Tensor mean, Tensor sigma, Tensor gain, bool straightThrough, Generator random)
    {
        Tensor residual = (y - mean) * gain,
            scaledSigma = sigma * gain,
            bound = scaledSigma.Times(ClipSigmas);
        Tensor signalVariance = scaledSigma * scaledSigma,
            totalVariance = signalVariance.Plus(1),
            inverseTotal = totalVariance.reciprocal();
        Tensor nats = totalVariance.log().Plus((residual * residual).Plus(1) * inverseTotal).Plus(-1).Times(0.5);

        // With a detached input to the clip, residual − toClip is zero but carries the gradient past it.
        Tensor toClip = straightThrough ? residual.detach() : residual;
        Tensor clipped = minimum(toClip.abs(), bound) * toClip.detach().sign();
        Tensor noisy = clipped.Plus(residual - toClip).Plus(randn(y.shape, generator: random).to(y.device));

        // The Wiener estimate μ + ỹ·s/(s + 1)/g and its deviation σ/√(s + 1), where s = (gσ)².
        return new ProxyOutput(mean.Plus(noisy * signalVariance * inverseTotal / gain), sigma * inverseTotal.sqrt(), nats);
    }
}
