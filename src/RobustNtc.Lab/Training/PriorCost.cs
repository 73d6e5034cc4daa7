using System.Runtime.Intrinsics;
using RobustNtc.Codec;
using RobustNtc.Codec.Lapped;
using RobustNtc.Torch.Lapped;
using V = System.Runtime.Intrinsics.Vector512<float>;

namespace RobustNtc.Lab.Training;

/// <summary>The paper's rate plus distortion for latents that are fixed, averaged over the proxy's noise in closed form.</summary>
/// <remarks>
/// At a gain g, let v = (gσ)², ρ = g²(y − μ)² and t = 1/(v + 1). The rate is ½·(ln(v + 1) + (ρ + 1)·t − 1), and the Wiener
/// estimate's error adds ½·(ρ + v²)·t². The sum J has ∂J/∂v = ½·(v − ρ)·t²·(1 + 2t) and ∂J/∂ρ = ½·(t + t²).
/// </remarks>
internal static class PriorCost
{
    private const int Channels = LappedShape.AllLatents,
        MeanChannels = LappedShape.MeanChannels;

    /// <summary>One picture's cost in nats. The gradients take the places of μ and of σ's raw outputs.</summary>
    /// <param name="means">The channels of μ that are not zero.</param>
    /// <param name="raw">ln(σ/σ_max). Past the table of levels, it counts as the last one.</param>
    public static (double Rate, double Total) Differentiate(ReadOnlySpan<float> y, Span<float> means, Span<float> raw, float gain)
    {
        V lowest = Vector512.Create(SigmaLevels.RawValue(0)),
            highest = Vector512.Create(SigmaLevels.RawValue(SigmaLevels.Count - 1));
        double rate = 0,
            distortion = 0;
        for (int position = 0; position < y.Length / Channels; position++)
        {
            V rates = default,
                errors = default;
            for (int channel = 0; channel < Channels; channel += V.Count)
            {
                int i = (position * Channels) + channel,
                    m = (position * MeanChannels) + channel;
                V residual =
                        (Vector512.Create(y[i..]) - (channel < MeanChannels ? Vector512.Create<float>(means[m..]) : V.Zero))
                        * gain,
                    sigma =
                        Vector512.Exp(Vector512.ClampNative(Vector512.Create<float>(raw[i..]), lowest, highest))
                        * (float)(gain * LappedHyperprior.SigmaMax);
                V v = sigma * sigma,
                    rho = residual * residual,
                    t = V.One / (v + V.One);
                rates += Vector512.Log(v + V.One) + ((rho - v) * t);
                errors += (rho + (v * v)) * t * t;
                (v * t * (v - rho) * t * (V.One + t + t)).CopyTo(raw[i..]);
                if (channel < MeanChannels)
                {
                    (residual * (t + (t * t)) * -gain).CopyTo(means[m..]);
                }
            }

            rate += Vector512.Sum(rates) / 2;
            distortion += Vector512.Sum(errors) / 2;
        }

        return (rate, rate + distortion);
    }
}
