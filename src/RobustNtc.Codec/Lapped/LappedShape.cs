using RobustNtc.Codec.Storage;

namespace RobustNtc.Codec.Lapped;

/// <summary>The sizes of the real-time model, whose latents are y and whose hyper-latents are z.</summary>
/// <param name="Latents">Channels of y, per 16×16 pixels.</param>
/// <param name="Width">Channels in the residual blocks of analysis and synthesis, or of the post-filter.</param>
/// <param name="Blocks">Residual blocks in each of analysis and synthesis.</param>
/// <param name="HyperWidth">Channels in the hyperprior's residual blocks.</param>
/// <param name="HyperLatents">Channels of z, per 32×32 pixels.</param>
internal sealed record LappedShape(int Latents = 320, int Width = 128, int Blocks = 3, int HyperWidth = 96, int HyperLatents = 64)
{
    public const string Architecture = "lapped",
        CompleteArchitecture = "complete";

    /// <summary>Every value of 16×16 pixels.</summary>
    public const int AllLatents = 3 * BlockDct.Area;

    /// <summary>Pictures are padded to a multiple of this: one position of z.</summary>
    public const int PixelsPerSide = 32;

    /// <summary>Only the lowest frequencies have a mean worth predicting; the rest have μ = 0.</summary>
    public const int MeanChannels = 64;

    /// <summary>The channels of y that have a linear path to z and back.</summary>
    public const int LinearLatents = 16;

    /// <summary>The channels of z that have a linear path to μ.</summary>
    public const int LinearHyperLatents = 8;

    /// <summary>Residual blocks at each of the two scales of the hyper-analysis.</summary>
    public const int HyperAnalysisBlocks = 1;

    /// <summary>Residual blocks at each of the two scales of the hyper-synthesis.</summary>
    public const int HyperSynthesisBlocks = 2;

    /// <summary>Added to y² under the logarithm that the hyper-analysis sees.</summary>
    public const float EnergyFloor = 0.25f;

    /// <summary>The model with a complete, fixed transform and a post-filter.</summary>
    public static LappedShape Complete { get; } = new(AllLatents, Width: 48, Blocks: 2);

    public bool IsComplete => Latents == AllLatents;

    public string Name => IsComplete ? CompleteArchitecture : Architecture;

    public static LappedShape Read(TensorArchive archive)
    {
        bool complete = archive.Field("architecture") == CompleteArchitecture;
        var shape = new LappedShape(
            archive.Integer("latents", complete ? AllLatents : MeanChannels, complete ? AllLatents : BlockDct.Coefficients),
            archive.Integer("width", 16, 1024),
            archive.Integer("blocks", 0, 32),
            archive.Integer("hyper_width", 16, 1024),
            archive.Integer("hyper_latents", 16, 512)
        );
        return (shape.Latents | shape.Width | shape.HyperWidth | shape.HyperLatents) % 16 == 0
            ? shape
            : throw new InvalidDataException("its channel counts are not multiples of 16");
    }

    public void Write(TensorArchive archive)
    {
        archive.Text["architecture"] = Name;
        archive.Set("latents", Latents);
        archive.Set("width", Width);
        archive.Set("blocks", Blocks);
        archive.Set("hyper_width", HyperWidth);
        archive.Set("hyper_latents", HyperLatents);
    }
}
