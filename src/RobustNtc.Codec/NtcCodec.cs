using RobustNtc.Codec.Entropy;
using RobustNtc.Codec.Quantisation;
using RobustNtc.Codec.Storage;

namespace RobustNtc.Codec;

/// <summary>Robust-NTC's source code: the transforms, the hyperprior with its range coder, and the quantiser library.</summary>
internal class NtcCodec(TensorArchive model, ITransforms transforms) : ICodec
{
    public const string Name = "robust-ntc";

    private readonly SideCoder _side = SideCoder.Read(model, transforms.SideChannels);

    public string Family => Name;

    public Quality DefaultQuality { get; } = new(model.Integer("default_quality_tenths", 0, Quality.MaxTenths));

    public QuantiserLibrary Library { get; } = QuantiserLibrary.Read(model);

    public ITransforms Transforms => transforms;

    /// <summary>A model file that still lacks its networks.</summary>
    public static TensorArchive NewArchive(QuantiserLibrary library, Quality defaultQuality)
    {
        var archive = new TensorArchive(Model.Kind, Model.FormatVersion);
        archive.Set("default_quality_tenths", defaultQuality.Tenths);
        library.Write(archive);
        return archive;
    }

    public string? SizeProblem(int width, int height) => transforms.SizeProblem(width, height);

    /// <summary>The sender's side: runs g_a, h_a and h_s, and range-codes z.</summary>
    /// <param name="sideLambda">Above 0, trades the prior's accuracy for fewer bits of z; see <see cref="SideCoder"/>.</param>
    public virtual AnalysedPicture Analyse(Picture picture, float sideLambda = 0)
    {
        Rented<float> latents = transforms.Analyse(picture);
        using Rented<float> side = transforms.HyperAnalyse(latents, picture.Width, picture.Height);
        RoundZ(side, picture.Width, sideLambda);
        byte[] coded = EncodeZ(side, picture.Width);
        Prior prior = transforms.HyperSynthesise(side, picture.Width, picture.Height);
        return new AnalysedPicture(picture.Width, picture.Height, latents, coded, prior);
    }

    /// <summary>The receiver's side: decodes z and runs h_s, which gives the same σ levels as the sender has.</summary>
    public virtual Prior DecodeSide(ReadOnlySpan<byte> bytes, int width, int height)
    {
        using Rented<float> side = DecodeZ(bytes, width, height);
        return transforms.HyperSynthesise(side, width, height);
    }

    protected Rented<float> DecodeZ(ReadOnlySpan<byte> bytes, int width, int height)
    {
        var side = new Rented<float>(transforms.SideCount(width, height));
        _side.Decode(bytes, side.Span, transforms.SideColumns(width));
        return side;
    }

    protected byte[] EncodeZ(Rented<float> side, int width) => _side.Encode(side.Span, transforms.SideColumns(width));

    protected void RoundZ(Rented<float> side, int width, float sideLambda)
    {
        if (sideLambda > 0)
        {
            _side.Round(side.Span, transforms.SideColumns(width), sideLambda);
        }
        else
        {
            SideCoder.Round(side.Span);
        }
    }
}
