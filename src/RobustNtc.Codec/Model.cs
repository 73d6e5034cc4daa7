using System.Globalization;
using System.Numerics.Tensors;
using RobustNtc.Codec.Lapped;
using RobustNtc.Codec.Quantisation;
using RobustNtc.Codec.SideInformation;
using RobustNtc.Codec.Storage;
using RobustNtc.Codec.Swin;

namespace RobustNtc.Codec;

/// <summary>A trained Robust-NTC model with its quantiser library. Both ends of a link need the same one.</summary>
public sealed class Model
{
    internal const string Kind = "model";
    internal const int FormatVersion = 1;

    private static readonly Lazy<Model> Shipped = new(() =>
    {
        using Stream stream = typeof(Model).Assembly.GetManifestResourceStream("realtime.rntc")
            ?? throw new InvalidDataException("this build has no real-time model in it");
        return Read(stream);
    });

    private readonly SideCoder _side;

    private Model(TensorArchive archive)
    {
        if (archive.Arrays.Values.Any(array => !TensorPrimitives.IsFiniteAll<float>(array.Values)))
        {
            throw new InvalidDataException("it holds values that are not finite");
        }

        Fingerprint = uint.Parse(archive.Digest[..8], NumberStyles.HexNumber, CultureInfo.InvariantCulture);
        DefaultQuality = new Quality(archive.Integer("default_quality_tenths", 0, Quality.MaxTenths));
        Library = QuantiserLibrary.Read(archive);
        Transforms = archive.Field("architecture") switch
        {
            LappedShape.Architecture => new LappedTransforms(archive),
            SwinShape.Architecture => new SwinTransforms(archive),
            var other => throw new InvalidDataException($"its architecture '{other}' is not one that this release knows"),
        };
        _side = SideCoder.Read(archive, Transforms.SideChannels);
    }

    /// <summary>The real-time model that ships inside this library.</summary>
    public static Model RealTime => Shipped.Value;

    /// <summary>Eight hexadecimal digits of the file's SHA-256. Every burst carries them.</summary>
    public string Identity => Name(Fingerprint);

    internal uint Fingerprint { get; }

    internal Quality DefaultQuality { get; }

    internal QuantiserLibrary Library { get; }

    internal ITransforms Transforms { get; }

    /// <summary>Reads a model file, as <c>rntc train</c> writes it, from a stream that can seek.</summary>
    /// <exception cref="InvalidDataException">It is damaged, not a model, or from a later release.</exception>
    public static Model Read(Stream stream) => new(TensorArchive.Read(stream, Kind, FormatVersion));

    internal static string Name(uint fingerprint) => fingerprint.ToString("x8", CultureInfo.InvariantCulture);

    /// <summary>A model file that still lacks its networks.</summary>
    internal static TensorArchive NewArchive(QuantiserLibrary library, Quality defaultQuality)
    {
        var archive = new TensorArchive(Kind, FormatVersion);
        archive.Set("default_quality_tenths", defaultQuality.Tenths);
        library.Write(archive);
        return archive;
    }

    /// <summary>Says why this model refuses a size, or null when it takes it.</summary>
    internal string? SizeProblem(int width, int height) =>
        Picture.SizeProblem(width, height) ?? Transforms.SizeProblem(width, height);

    internal AnalysedPicture Analyse(Picture picture)
    {
        Rented<float> latents = Transforms.Analyse(picture);
        using Rented<float> side = Transforms.Summarise(latents, picture.Width, picture.Height);
        Prior prior = Transforms.Predict(side, picture.Width, picture.Height);
        return new AnalysedPicture(picture.Width, picture.Height, latents, _side.Encode(side.Span), prior, prior.Histogram());
    }

    internal Prior DecodeSide(ReadOnlySpan<byte> bytes, int width, int height)
    {
        using var side = new Rented<float>(Transforms.SideCount(width, height));
        _side.Decode(bytes, side.Span);
        return Transforms.Predict(side, width, height);
    }
}
