using RobustNtc.Codec;
using RobustNtc.Codec.Resampling;
using RobustNtc.Link.Framing;

namespace RobustNtc.Link.Schemes;

/// <summary>What a burst has to offer side information.</summary>
/// <param name="BodyBits">The bits that its whole body would hold, at the control section's rate.</param>
internal sealed record SideBudget(double BodyBits, Placement Placement)
{
    // The real-time model's side information on a typical photograph.
    private const double SideBitsPerPixel = 0.04;

    /// <summary>How much of the body the picture's side information is likely to take, at full size.</summary>
    public double ShareOf(Picture picture) => SideBitsPerPixel * picture.Width * picture.Height / Math.Max(1, BodyBits);
}

/// <summary>How a picture is cut down so that its side information leaves room for its payload.</summary>
/// <remarks>
/// Side information grows with the pixels, whatever the quality. Where it would take much of a burst, z is first rounded towards
/// what costs fewer bits. Where that is not enough, the picture is scaled down, and the receiver scales it up again.
/// </remarks>
/// <param name="Steps">Each takes a quarter of an octave off both sides.</param>
/// <param name="SideLambda">See <see cref="NtcCodec.Analyse"/>.</param>
internal readonly record struct Reduction(int Steps, float SideLambda)
{
    // The share of the body above which z is rounded with this λ, and the shares that scaling keeps it under. A spread payload is
    // mostly received well above the side information's threshold, where full size is worth more. All were tuned on CLIC.
    private const double CoarseShare = 0.15,
        MaxRankedShare = 0.27,
        MaxSpreadShare = 0.4;
    private const float CoarseLambda = 0.15f;

    // The real-time model pads to whole blocks of this side, so a scaled picture is made to fill them.
    private const int BlockSide = 32;

    /// <summary>Every <see cref="SideLambda"/> that a sender uses.</summary>
    public static IReadOnlyList<float> SideLambdas { get; } = [0, CoarseLambda];

    /// <param name="budget">Null if there is no limit.</param>
    public static Reduction For(Picture picture, SideBudget? budget)
    {
        if (budget is null)
        {
            return default;
        }

        double share = budget.ShareOf(picture);
        double maxShare = budget.Placement == Placement.Ranked ? MaxRankedShare : MaxSpreadShare;

        // Two steps halve the pixels.
        int steps = picture.Stacked > 1 ? 0 : (int)Math.Clamp(Math.Ceiling(2 * Math.Log2(share / maxShare)), 0, 64);
        return new Reduction(steps, share > CoarseShare ? CoarseLambda : 0);
    }

    /// <summary>Half the pixels; null if the picture cannot be made smaller.</summary>
    public Reduction? Further(Picture picture)
    {
        Reduction smaller = this with { Steps = Steps + 2 };
        var (width, height) = SizeOf(picture);
        return picture.Stacked > 1 || Math.Max(width, height) <= BlockSide ? null : smaller;
    }

    public Picture Apply(Picture picture)
    {
        var (width, height) = SizeOf(picture);
        return (width, height) == (picture.Width, picture.Height) ? picture : PictureResampler.Reduce(picture, width, height);
    }

    private (int Width, int Height) SizeOf(Picture picture) => (Shorten(picture.Width), Shorten(picture.Height));

    private int Shorten(int side) =>
        Steps == 0
            ? side
            : Math.Min(side, BlockSide * Math.Max(1, (int)Math.Round(side * Math.Pow(2, -Steps / 4.0) / BlockSide)));
}
