using System.Globalization;
using RobustNtc.Codec;
using RobustNtc.Codec.Storage;

namespace RobustNtc.Torch.Swin;

/// <summary>One column of the paper's Table I.</summary>
/// <param name="Width">The embedding of every stage, and the channels of y.</param>
/// <param name="Depths">Swin blocks in each stage of the analysis; each stage halves the resolution.</param>
/// <param name="HyperWidth">The channels of z and of the hyper-analysis.</param>
/// <param name="CropSide">The side of the pictures that the paper trains it on.</param>
/// <param name="Lambdas">The loss's weights on the rates of y and z: the paper's first pair for this column.</param>
/// <param name="Window">The side of an attention window, in positions.</param>
internal sealed record SwinShape(
    string Name,
    int Width,
    int[] Depths,
    int Window,
    int HyperWidth,
    int CropSide,
    (double Y, double Z) Lambdas
)
{
    public const string Architecture = TorchModels.SwinArchitecture;
    public const int Heads = 8;

    /// <summary>
    /// The paper's bound on σ: √(1/D − 1), where D is the MSE of its deepest quantiser (8 bits) at its highest BER (0.05). So
    /// some quantiser can always match a latent's distortion in training.
    /// </summary>
    public const double PaperSigmaMax = 4.78;

    /// <summary>About the same for its lowest BER, 0.001.</summary>
    public const double HighestSigmaMax = 30;

    private const string SigmaMaxField = "sigma_max";

    // Attention over the first stage takes some kilobytes for each pixel.
    private const int MaxPixels = 1 << 20;

    public static IReadOnlyList<SwinShape> Presets { get; } =
    [
        new("cifar10", 64, [2, 2], 8, 48, 32, (128, 128)),
        new("stl10", 192, [2, 2, 2], 6, 96, 96, (128, 128)),
        new("kodak", 256, [1, 1, 2, 4], 8, 192, 256, (512, 512 / 0.75)),
    ];

    public double SigmaMax { get; init; } = PaperSigmaMax;

    /// <summary>
    /// Whether a larger picture is cut into tiles of the training size. A preset trained on a single attention window has never
    /// seen more.
    /// </summary>
    public bool IsTiled => CropSide == Padded(1);

    /// <summary>Pixels per position of y, along a side.</summary>
    public int Stride => 1 << Depths.Length;

    public static SwinShape Read(TensorArchive archive)
    {
        SwinShape shape =
            Presets.FirstOrDefault(preset => preset.Name == archive.Field("preset"))
            ?? throw new InvalidDataException("its preset is not one that this release knows");
        if (!archive.Text.TryGetValue(SigmaMaxField, out string? text))
        {
            return shape;
        }

        return double.TryParse(text, CultureInfo.InvariantCulture, out double bound) && bound is >= 1 and <= HighestSigmaMax
            ? shape with
            {
                SigmaMax = bound,
            }
            : throw new InvalidDataException("its σ_max is out of range");
    }

    public void Write(TensorArchive archive)
    {
        archive.Text["architecture"] = Architecture;
        archive.Text["preset"] = Name;
        if (SigmaMax != PaperSigmaMax)
        {
            archive.Text[SigmaMaxField] = SigmaMax.ToString(CultureInfo.InvariantCulture);
        }
    }

    public string? SizeProblem(int width, int height) =>
        (long)Padded(width) * Padded(height) > MaxPixels
            ? $"{width}x{height} is past this model's limit of one megapixel, padding included"
            : null;

    /// <summary>The batch, rows and columns of a picture's y.</summary>
    public long[] Plane(int width, int height)
    {
        int tileSide = CropSide / Stride;
        return IsTiled
            ? [Positions(width, height) / (tileSide * tileSide), tileSide, tileSide]
            : [1, Padded(height) / Stride, Padded(width) / Stride];
    }

    /// <summary>The spatial positions of a picture's y.</summary>
    public int Positions(int width, int height) => Padded(width) / Stride * (Padded(height) / Stride);

    /// <summary>
    /// A picture's side, padded until y has whole attention windows and a multiple of four positions, which h_a reduces to one.
    /// </summary>
    public int Padded(int pixels)
    {
        int unit = Stride * (Window % 4 == 0 ? Window : 2 * Window);
        return (pixels + unit - 1) / unit * unit;
    }
}
