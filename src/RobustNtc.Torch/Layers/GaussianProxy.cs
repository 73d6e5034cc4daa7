using RobustNtc.Torch.Tensors;
using static TorchSharp.torch;

namespace RobustNtc.Torch.Layers;

/// <summary>What the synthesis sees in training, and what it costs.</summary>
/// <param name="Refined">The MMSE estimate of y.</param>
/// <param name="Doubt">The deviation that is left in that estimate.</param>
/// <param name="Nats">The rate of each latent.</param>
internal readonly record struct ProxyOutput(Tensor Refined, Tensor Doubt, Tensor Nats);

/// <summary>The paper's stand-in for quantiser and channel together: ỹ = g·y + N(0, 1), for a latent gain g.</summary>
internal static class GaussianProxy
{
    /// <summary>Residuals are clipped at so many σ.</summary>
    public const float ClipSigmas = 3;

    /// <summary>σ = σ_max · tanh(softplus(raw) / β).</summary>
    public static Tensor BoundedSigma(Tensor raw, Tensor logBeta, double sigmaMax) =>
        (raw.Limit(30).exp().log1p() * logBeta.neg().exp()).tanh().Times(sigmaMax);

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
            spread = sigma * gain,
            bound = spread.Times(ClipSigmas);
        Tensor signal = spread * spread,
            total = signal.Plus(1),
            inverse = total.reciprocal();
        Tensor nats = total.log().Plus((residual * residual).Plus(1) * inverse).Plus(-1).Times(0.5);

        Tensor held = straightThrough ? residual.detach() : residual;
        Tensor clipped = minimum(held.abs(), bound) * held.detach().sign();
        Tensor noisy = clipped.Plus(residual - held).Plus(randn(y.shape, generator: random).to(y.device));
        return new ProxyOutput(mean.Plus(noisy * signal * inverse / gain), sigma * inverse.sqrt(), nats);
    }
}
