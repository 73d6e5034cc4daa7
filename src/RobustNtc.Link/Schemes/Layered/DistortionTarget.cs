using RobustNtc.Codec;
using RobustNtc.Codec.Quantisation;

namespace RobustNtc.Link.Schemes.Layered;

/// <summary>
/// What a request asks for, as the latents' total squared error. So a quality means about the same under every scheme.
/// </summary>
internal sealed class DistortionTarget(AnalysedPicture picture, PayloadRequest request)
{
    /// <summary>
    /// The Gaussian proxy's error at the quality asked for; under an air time, so little that less would not show.
    /// </summary>
    public double Distortion { get; } =
        request.Quality is { } asked ? At(picture, asked) : At(picture, new Quality(Quality.MaxTenths)) / 8;

    /// <summary>The quality to report.</summary>
    public Quality Reached(double distortion) =>
        request.Quality
        ?? new Quality(Search.First(0, Quality.MaxTenths, tenths => At(picture, new Quality(tenths)) <= distortion));

    /// <summary>The fewest symbols that meet the goal, to 2%; under an air time that cannot, all of it.</summary>
    /// <exception cref="PictureLostException">Not even one symbol fits, or the quality is out of reach.</exception>
    public int Symbols(Func<int, double> distortion)
    {
        int most = request.MaxSymbols;
        if (most < 1)
        {
            throw Budget.Exceeded(request, 1);
        }

        int Count(int rung) => (int)Math.Min(most, Math.Pow(1.02, rung));
        int top = (int)Math.Log(most, 1.02) + 1;
        return request.Quality is null && distortion(most) > Distortion ? most
            : Count(Search.First(0, top, rung => distortion(Count(rung)) <= Distortion)) is var symbols
            && (symbols < most || request.Quality is null)
                ? symbols
            : throw Budget.Exceeded(request, most + 1);
    }

    private static double At(AnalysedPicture picture, Quality quality) =>
        picture
            .Prior.Sigmas.Zip(
                picture.Histogram,
                (sigma, count) => count / ((quality.Gain * quality.Gain) + (1.0 / sigma / sigma))
            )
            .Sum();
}

/// <summary>What a scheme expects of a picture, before it does the work.</summary>
internal sealed record Proposal(int Symbols, double Distortion, Func<Payload> Encode);
