using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using RobustNtc.Codec;
using RobustNtc.Codec.Complete;
using RobustNtc.Codec.Lapped;

namespace RobustNtc.Link.Schemes;

/// <summary>Tells a receiver how good its picture is, from what is left unknown of the latents.</summary>
/// <remarks>
/// The synthesis transform is close to orthogonal, so the pixels' squared error is the latents' times one factor. To that comes
/// the detail that the model drops even on a clean channel, which grows with the detail that it keeps.
/// </remarks>
internal sealed class ErrorEstimator
{
    private const int ProbeSide = 64;
    private const float ProbeNoise = 0.5f;

    // The dropped detail, as a share of Σ min(σ², 1). Fitted to the real-time model on CLIC photographs.
    private const double DroppedShare = 0.45;

    // Synthesis takes out about 1.4 dB of the noise that a channel leaves, but none of the probe's. Fitted in the same way.
    private const double DenoisingGain = 0.72;

    // The same for a complete model's post-filter, less what the latents below its floor add. Fitted in the same way.
    private const double FilterGain = 0.93;

    private static readonly ConditionalWeakTable<NtcCodec, ErrorEstimator> Known = [];

    // The mean squared error of the 8-bit values, when that of the latents is 1.
    private readonly double? _factor;

    /// <summary>Measures the factor, which no model file states, by adding noise to the latents of a ramp.</summary>
    private ErrorEstimator(NtcCodec codec)
    {
        if (codec is CompleteCodec)
        {
            return;
        }

        byte[] ramp = [.. Enumerable.Range(0, 3 * ProbeSide * ProbeSide).Select(i => (byte)(96 + (i / 3 % ProbeSide)))];
        using AnalysedPicture probe = codec.Analyse(new Picture(ProbeSide, ProbeSide, ramp));
        double psnrDb = Synthesise(noise: 0).PsnrDb(Synthesise(ProbeNoise));
        _factor = DenoisingGain * 255 * 255 * Math.Pow(10, -psnrDb / 10) / (ProbeNoise * ProbeNoise);

        Picture Synthesise(float noise)
        {
            using var estimate = new LatentEstimate(probe.Prior);
            var signs = new Random(1);
            for (int i = 0; i < probe.Prior.Count; i++)
            {
                estimate.Values.Span[i] = probe.Latents.Span[i] + (signs.Next(2) == 0 ? noise : -noise);
            }

            estimate.Deviations.Span.Clear();
            return codec.Transforms.Synthesise(estimate, probe.Prior, ProbeSide, ProbeSide);
        }
    }

    public static ErrorEstimator For(NtcCodec codec) => Known.GetValue(codec, key => new ErrorEstimator(key));

    /// <summary>The expected squared error per 8-bit value.</summary>
    /// <param name="extraError">See <see cref="Recovery.ExtraError"/>.</param>
    public double Mse(Prior prior, LatentEstimate estimate, double extraError = 0)
    {
        double unknown = extraError + TensorPrimitives.SumOfSquares<float>(estimate.Deviations.Span);
        if (_factor is not { } factor)
        {
            // A complete model drops nothing, and the scale of its latents is known.
            return FilterGain
                * Math.Pow(FilterBank.GreyLevelsPerUnit, 2)
                * unknown
                / LappedShape.AllLatents
                / prior.Map!.Positions;
        }

        double detail = prior.Histogram().Zip(prior.Sigmas, (count, sigma) => count * Math.Min(1.0, sigma * sigma)).Sum();
        return factor * (unknown + (DroppedShare * detail)) / prior.Count;
    }
}
