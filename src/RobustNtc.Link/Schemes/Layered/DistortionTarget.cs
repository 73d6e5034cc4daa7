using RobustNtc.Codec;
using RobustNtc.Codec.Quantisation;

namespace RobustNtc.Link.Schemes.Layered;

/// <summary>What a request asks for, as the latents' total squared error. So a quality means about the same under every scheme.</summary>
internal sealed class DistortionTarget(AnalysedPicture picture, PayloadRequest request)
{
    // The search for a burst's length goes in steps of this ratio.
    private const double LengthStep = 1.02;

    // Under an air time the target is this much below the best quality's, where less error would not show.
    private const double Invisible = 8;

    public double Distortion { get; } =
        request.Quality is { } asked
            ? ProxyDistortion(picture, asked)
            : ProxyDistortion(picture, new Quality(Quality.MaxTenths)) / Invisible;

    /// <summary>The quality to report: the one asked for, or else the one that has this distortion.</summary>
    public Quality Reached(double distortion) =>
        request.Quality
        ?? new Quality(Search.First(0, Quality.MaxTenths, tenths => ProxyDistortion(picture, new Quality(tenths)) <= distortion));

    /// <summary>The fewest symbols that meet the target, to 2%. Under an air time that cannot meet it, all of that time.</summary>
    /// <param name="distortion">What the scheme expects for so many symbols. It falls as they grow.</param>
    public Planned<int> Symbols(Func<int, double> distortion)
    {
        int max = request.MaxSymbols;
        if (max < 1)
        {
            return request.Exceeded(1);
        }

        if (request.Quality is null && distortion(max) > Distortion)
        {
            return max;
        }

        int Length(int step) => (int)Math.Min(max, Math.Pow(LengthStep, step));
        int lastStep = (int)Math.Log(max, LengthStep) + 1;
        int symbols = Length(Search.First(0, lastStep, step => distortion(Length(step)) <= Distortion));
        return symbols < max || request.Quality is null ? symbols : request.Exceeded(max + 1);
    }

    /// <summary>In training, a latent times the quality's gain a meets unit noise. Its MMSE is then 1/(a² + 1/σ²).</summary>
    private static double ProxyDistortion(AnalysedPicture picture, Quality quality) =>
        picture
            .Prior.Sigmas.Zip(picture.Prior.Histogram(), (sigma, count) =>
                count / ((quality.Gain * quality.Gain) + (1.0 / sigma / sigma))
            )
            .Sum();
}

/// <summary>What a scheme expects of a picture, before it does the work.</summary>
/// <param name="Distortion">The latents' total squared error.</param>
/// <param name="Encode">Does the work.</param>
internal sealed record Proposal(int Symbols, double Distortion, Func<Planned<Payload>> Encode);
