using RobustNtc.Codec;
using RobustNtc.Link.Framing;

namespace RobustNtc.Link.Services.Pictures.Stripes;

/// <summary>How a picture is cut into horizontal bands. Both ends work it out from the picture's height and the count.</summary>
internal readonly record struct StripeLayout(int Height, int Count)
{
    // The real-time models pad a picture to a multiple of so many rows.
    private const int UnitRows = 32;

    /// <summary>No stripe is empty.</summary>
    public bool IsValid => Count <= Units;

    private int Units => Math.Max(1, (Height + (UnitRows / 2)) / UnitRows);

    /// <summary>As many stripes as are wanted, or as the picture has room for.</summary>
    public static StripeLayout For(Picture picture, int wanted) =>
        new(picture.Height, picture.Stacked > 1 ? 1 : Math.Min(wanted, new StripeLayout(picture.Height, 1).Units));

    /// <summary>The header of a stripe, with its own height in place of the picture's.</summary>
    public static PictureHeader AsPicture(PictureHeader header) =>
        header with
        {
            Height = new StripeLayout(header.Height, header.Stripes).Rows(header.Stripe),
        };

    /// <summary>The first row of a stripe. The stripe after the last begins at the picture's height.</summary>
    public int Top(int stripe) => stripe == Count ? Height : UnitRows * (stripe * Units / Count);

    public int Rows(int stripe) => Top(stripe + 1) - Top(stripe);

    /// <summary>Where a stripe lies among the bytes of a picture.</summary>
    public Range Bytes(int stripe, int width) => (3 * width * Top(stripe))..(3 * width * Top(stripe + 1));

    public Picture Cut(Picture picture, int stripe) =>
        Count == 1 ? picture : new(picture.Width, Rows(stripe), picture.Rgb[Bytes(stripe, picture.Width)].ToArray());
}
