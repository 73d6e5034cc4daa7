using RobustNtc.Codec;
using SkiaSharp;

namespace RobustNtc.Radio.Pictures;

/// <summary>The colour primaries of ITU-T H.273, table 2, that are wider than sRGB's. Each value is its code point.</summary>
internal enum Primaries
{
    /// <summary>Those of sRGB. The primaries of standard-definition video are so near that they count as these.</summary>
    Bt709 = 1,
    Bt2020 = 9,
    DciP3 = 11,
    DisplayP3 = 12,
}

/// <summary>What a video, a HEIF picture or a PNG's cICP chunk says of its colours, in the terms of ITU-T H.273.</summary>
internal sealed record ColourTags(Primaries Primaries, Transfer Transfer)
{
    public static ColourTags Srgb { get; } = new(Primaries.Bt709, Transfer.Sdr);

    /// <summary>Such a picture goes through <see cref="ToneMapper"/>.</summary>
    public bool IsHdr => Transfer is Transfer.Pq or Transfer.Hlg;

    /// <summary>From the code points of tables 2 and 3.</summary>
    public static ColourTags Of(int primaries, int transfer) =>
        new(
            Enum.IsDefined((Primaries)primaries) ? (Primaries)primaries : Primaries.Bt709,
            transfer switch
            {
                8 => Transfer.Linear,
                16 => Transfer.Pq,
                18 => Transfer.Hlg,
                _ => Transfer.Sdr,
            }
        );

    /// <summary>Converts a picture of standard dynamic range. Colours that sRGB lacks are clipped.</summary>
    public Picture ToSrgb(Picture picture)
    {
        if (this == Srgb)
        {
            return picture;
        }

        // DCI's white is the x and y of SMPTE RP 431-2, and differs from Display P3's.
        SKColorSpaceXyz gamut = Primaries switch
        {
            Primaries.Bt2020 => SKColorSpaceXyz.Rec2020,
            Primaries.DisplayP3 => SKColorSpaceXyz.DisplayP3,
            Primaries.DciP3 => new SKColorSpacePrimaries(
                0.68f,
                0.32f,
                0.265f,
                0.69f,
                0.15f,
                0.06f,
                0.314f,
                0.351f
            ).ToColorSpaceXyz(),
            _ => SKColorSpaceXyz.Srgb,
        };
        using var space = SKColorSpace.CreateRgb(
            Transfer == Transfer.Linear ? SKColorSpaceTransferFn.Linear : SKColorSpaceTransferFn.Srgb,
            gamut
        );
        return SkiaPictures.ToSrgb(picture, space);
    }
}
