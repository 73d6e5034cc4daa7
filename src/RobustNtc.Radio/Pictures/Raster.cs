using System.Numerics;
using RobustNtc.Codec;

namespace RobustNtc.Radio.Pictures;

/// <summary>A picture as its file holds it, before it is reduced to the 8-bit RGB that the link sends.</summary>
/// <param name="Channels">1 for grey, 2 for grey and alpha, 3 for RGB, 4 for RGB and alpha.</param>
/// <param name="Samples">Interleaved, row by row from the top left. 0 is black and 1 is white; floating-point files may exceed that.</param>
/// <param name="IsDeep">Whether the file has more than 8 bits to a sample.</param>
internal sealed record Raster(int Width, int Height, int Channels, float[] Samples, bool IsDeep)
{
    // A picture that spans less than this share of its scale looks flat or black in 8 bits. 14-bit sensors fill a quarter.
    private const float NarrowSpan = 0.25f;

    // The share of the samples at each end that may be dead or hot pixels.
    private const double OutlierShare = 0.001;

    // Enough for that percentile, and quick to sort.
    private const int MaxSorted = 1 << 16;

    /// <summary>What the samples' colours are; null for sRGB.</summary>
    public IccProfile? Profile { get; init; }

    public bool IsGrey => Channels <= 2;

    private int Colours => IsGrey ? 1 : 3;

    public static Raster Of(Picture picture) =>
        new(picture.Width, picture.Height, 3, Array.ConvertAll(picture.Rgb.ToArray(), level => level / 255f), IsDeep: false);

    /// <summary>Reduces it to 8-bit sRGB, with any transparency laid over white.</summary>
    /// <param name="stretch">Maps the range that a deep picture uses to black and white, in place of its whole scale.</param>
    public Picture ToPicture(bool stretch) =>
        Profile is null
            ? new Picture(Width, Height, Levels<byte>(stretch))
            : Profile.ToSrgb(Width, Height, Levels<ushort>(stretch));

    /// <summary>Says so if most of a deep picture's detail would be lost without a stretch; null otherwise.</summary>
    public string? RangeWarning()
    {
        if (!IsDeep)
        {
            return null;
        }

        const string Remedy = "--stretch spreads them from black to white";
        var (low, high) = UsedRange();
        if (low < -NarrowSpan || high > 1 + NarrowSpan)
        {
            return FormattableString.Invariant($"its values run from {low:G4} to {high:G4}, and only 0 to 1 is shown: {Remedy}");
        }

        return high > low && high - low <= NarrowSpan
            ? FormattableString.Invariant(
                $"its values use only {100 * (high - low):G2}% of their scale, so it will look flat: {Remedy}"
            )
            : null;
    }

    /// <summary>Red, green and blue for each pixel, where the type's largest value is white.</summary>
    private T[] Levels<T>(bool stretch)
        where T : struct, INumber<T>, IMinMaxValue<T>
    {
        var (black, white) = stretch && IsDeep && UsedRange() is var used && used.High > used.Low ? used : (0f, 1f);
        float gain = 1 / (white - black);
        float fullScale = float.CreateChecked(T.MaxValue);
        bool hasAlpha = Channels > Colours;
        var rgb = new T[3 * Width * Height];
        for (int pixel = 0; pixel < Width * Height; pixel++)
        {
            ReadOnlySpan<float> samples = Samples.AsSpan(pixel * Channels, Channels);
            float alpha = hasAlpha ? samples[^1] : 1;
            for (int colour = 0; colour < 3; colour++)
            {
                float level = Math.Clamp((samples[IsGrey ? 0 : colour] - black) * gain, 0, 1);
                rgb[(3 * pixel) + colour] = T.CreateSaturating((fullScale * float.Lerp(1, level, alpha)) + 0.5f);
            }
        }

        return rgb;
    }

    /// <summary>The lowest and highest values, less outliers that lie further from the bulk than the bulk is wide.</summary>
    private (float Low, float High) UsedRange()
    {
        int pixels = Width * Height;
        int step = 1 + (pixels / MaxSorted);
        List<float> values = [];
        for (int pixel = 0; pixel < pixels; pixel += step)
        {
            values.AddRange(Samples.AsSpan(pixel * Channels, Colours));
        }

        values.RemoveAll(value => !float.IsFinite(value));
        if (values.Count == 0)
        {
            return (0, 0);
        }

        values.Sort();
        int outliers = (int)(OutlierShare * values.Count);
        float bulkLow = values[outliers];
        float bulkHigh = values[^(outliers + 1)];

        // On a wholly flat background, the few other pixels are the subject.
        float reach = bulkHigh > bulkLow ? bulkHigh - bulkLow : float.PositiveInfinity;
        return (values.Find(value => value >= bulkLow - reach), values.FindLast(value => value <= bulkHigh + reach));
    }
}
