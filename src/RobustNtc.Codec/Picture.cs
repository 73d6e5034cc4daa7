namespace RobustNtc.Codec;

/// <summary>An 8-bit RGB picture, stored row by row from the top left.</summary>
public sealed class Picture
{
    /// <summary>The most pixels that a picture may have.</summary>
    public const int MaxPixels = 64_000_000;

    /// <summary>The longest side that a picture may have.</summary>
    public const int MaxSide = 65_535;

    private readonly byte[] _rgb;

    /// <summary>Wraps three bytes per pixel without copying them.</summary>
    /// <exception cref="ArgumentException">The size is past the limits, or does not match <paramref name="rgb"/>.</exception>
    public Picture(int width, int height, byte[] rgb)
    {
        ArgumentNullException.ThrowIfNull(rgb);
        if (SizeProblem(width, height) is { } problem)
        {
            throw new ArgumentException(problem);
        }

        if (rgb.Length != 3 * width * height)
        {
            throw new ArgumentException($"a {width}x{height} picture needs {3 * width * height} bytes, not {rgb.Length}");
        }

        Width = width;
        Height = height;
        _rgb = rgb;
    }

    /// <summary>Width in pixels.</summary>
    public int Width { get; }

    /// <summary>Height in pixels.</summary>
    public int Height { get; }

    /// <summary>Red, green and blue of each pixel.</summary>
    public ReadOnlySpan<byte> Rgb => _rgb;

    /// <summary>How many pictures of one size this is, from top to bottom. Experiments send small pictures together.</summary>
    internal int Stacked { get; private init; } = 1;

    /// <summary>Peak signal-to-noise ratio over 8-bit RGB, at most 100 dB.</summary>
    /// <exception cref="ArgumentException">The pictures differ in size.</exception>
    public double PsnrDb(Picture other)
    {
        ArgumentNullException.ThrowIfNull(other);
        if (Width != other.Width || Height != other.Height)
        {
            throw new ArgumentException("the pictures differ in size");
        }

        int bytesEach = _rgb.Length / Stacked;
        return Enumerable.Range(0, Stacked).Average(i => PsnrFrom(i * bytesEach));

        double PsnrFrom(int start) =>
            Psnr.FromMse(Psnr.SquaredError(Rgb.Slice(start, bytesEach), other.Rgb.Slice(start, bytesEach)) / (double)bytesEach);
    }

    /// <summary>Joins pictures of one size from top to bottom. The stack's PSNR is the mean of its pictures'.</summary>
    internal static Picture Stack(IReadOnlyList<Picture> pictures) =>
        pictures is [var only]
            ? only
            : new(pictures[0].Width, pictures.Sum(picture => picture.Height), [.. pictures.SelectMany(picture => picture._rgb)])
            {
                Stacked = pictures.Count,
            };

    internal static Picture Flat(int width, int height, byte level)
    {
        var rgb = new byte[3 * width * height];
        Array.Fill(rgb, level);
        return new Picture(width, height, rgb);
    }

    /// <summary>Says why a size is refused, or null when it is within the limits.</summary>
    internal static string? SizeProblem(long width, long height)
    {
        if (width < 1 || height < 1)
        {
            return $"{width}x{height} is an empty picture";
        }

        bool tooLarge = width > MaxSide || height > MaxSide || width * height > MaxPixels;
        return tooLarge
            ? $"{width}x{height} is past the limit of {MaxPixels / 1_000_000} megapixels and {MaxSide} pixels a side"
            : null;
    }
}
