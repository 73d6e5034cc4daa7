using System.Globalization;
using System.Numerics.Tensors;
using RobustNtc.Codec.Lapped;
using RobustNtc.Codec.Storage;

namespace RobustNtc.Codec;

/// <summary>A trained model. Both ends of a link need the same one.</summary>
public sealed class Model
{
    internal const string Kind = "model";
    internal const int FormatVersion = 1;

    // That of the first real-time model, so that a receiver need not load it to know it.
    private const uint RealTimeFingerprint = 0x1b15_bc83;

    private static readonly Lazy<Model> First = new(() => Embedded("realtime.rntc")),
        Second = new(() => Embedded("realtime-2.rntc"));

    private Model(TensorArchive archive)
    {
        if (archive.Arrays.Values.Any(array => !TensorPrimitives.IsFiniteAll<float>(array.Values)))
        {
            throw new InvalidDataException("it holds values that are not finite");
        }

        Archive = archive;
        Fingerprint = uint.Parse(archive.Digest[..8], NumberStyles.HexNumber, CultureInfo.InvariantCulture);
        Codec = archive.Field("architecture") switch
        {
            LappedShape.Architecture => new NtcCodec(archive, new LappedTransforms(archive)),
            LappedShape.CompleteArchitecture => new CompleteCodec(archive),
            var name when TorchModels.Handles(name) => TorchModels.Read(archive),
            var other => throw new InvalidDataException($"its architecture '{other}' is not one that this release knows"),
        };
    }

    private Model(Model original, ICodec codec)
    {
        Archive = original.Archive;
        Fingerprint = original.Fingerprint;
        Codec = codec;
    }

    /// <summary>The model that a link uses unless it is given another. A later release may change it.</summary>
    public static Model Default => Second.Value;

    /// <summary>The first real-time model, 1b15bc83. A receiver takes bursts of this and of <see cref="Default"/>, whatever its own model.</summary>
    public static Model RealTime => First.Value;

    /// <summary>Eight hexadecimal digits of the file's SHA-256. Every burst carries them.</summary>
    public string Identity => Name(Fingerprint);

    /// <summary><see cref="Identity"/> as the number that a burst's header carries.</summary>
    internal uint Fingerprint { get; }

    internal TensorArchive Archive { get; }

    internal ICodec Codec { get; }

    /// <summary>The codec of a Robust-NTC model. It throws for a learned baseline.</summary>
    internal NtcCodec Ntc => (NtcCodec)Codec;

    /// <summary>Reads a model file, as <c>rntc train</c> writes it, from a stream that can seek.</summary>
    /// <exception cref="InvalidDataException">
    /// It is damaged, not a model, or from a later release; or it runs on libtorch, which is absent.
    /// </exception>
    public static Model Read(Stream stream) => new(TensorArchive.Read(stream, Kind, FormatVersion));

    /// <summary>The model inside this library that has a fingerprint; null if none has.</summary>
    internal static Model? BuiltIn(uint fingerprint) =>
        fingerprint == RealTimeFingerprint ? RealTime
        : fingerprint == Default.Fingerprint ? Default
        : null;

    /// <summary>The same Robust-NTC model, run by transforms that give the same results.</summary>
    internal Model With(ITransforms transforms) => new(this, new NtcCodec(Archive, transforms));

    internal static string Name(uint fingerprint) => fingerprint.ToString("x8", CultureInfo.InvariantCulture);

    /// <summary>Says why this model refuses a size, or null when it takes it.</summary>
    internal string? SizeProblem(int width, int height) => Picture.SizeProblem(width, height) ?? Codec.SizeProblem(width, height);

    private static Model Embedded(string name)
    {
        using Stream stream = typeof(Model).Assembly.GetManifestResourceStream(name)
            ?? throw new InvalidDataException($"this build lacks {name}");
        return Read(stream);
    }
}
