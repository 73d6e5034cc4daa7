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
    private const string RealTimeIdentity = "1b15bc83";

    private static readonly Lazy<Model> First = new(() => Embedded("realtime.rntc")),
        Second = new(() => Embedded("realtime-2.rntc"));

    private Model(TensorArchive archive)
    {
        if (archive.Arrays.Values.Any(array => !TensorPrimitives.IsFiniteAll<float>(array.Values)))
        {
            throw new InvalidDataException("it holds values that are not finite");
        }

        Archive = archive;
        Identity = archive.Digest[..8].ToLowerInvariant();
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
        Identity = original.Identity;
        Codec = codec;
    }

    /// <summary>The model that a link uses unless it is given another. A later release may change it.</summary>
    public static Model Default => Second.Value;

    /// <summary>The first real-time model, 1b15bc83. A receiver takes bursts of this and of <see cref="Default"/>, whatever its own model.</summary>
    public static Model RealTime => First.Value;

    /// <summary>Eight hexadecimal digits of the file's SHA-256. Every burst carries the first five.</summary>
    public string Identity { get; }

    internal TensorArchive Archive { get; }

    internal ICodec Codec { get; }

    /// <summary>The codec of a Robust-NTC model. It throws for a learned baseline.</summary>
    internal NtcCodec Ntc => (NtcCodec)Codec;

    /// <summary>Reads a model file, as <c>rntc train</c> writes it, from a stream that can seek.</summary>
    /// <exception cref="InvalidDataException">
    /// It is damaged, not a model, or from a later release; or it runs on libtorch, which is absent.
    /// </exception>
    public static Model Read(Stream stream) => new(TensorArchive.Read(stream, Kind, FormatVersion));

    /// <summary>The model inside this library whose identity starts with these digits; null if none does.</summary>
    internal static Model? BuiltIn(string digits) =>
        RealTimeIdentity.StartsWith(digits, StringComparison.Ordinal) ? RealTime
        : Default.IsNamedBy(digits) ? Default
        : null;

    /// <summary>A burst's header has the first digits of its model's identity.</summary>
    internal bool IsNamedBy(string digits) => Identity.StartsWith(digits, StringComparison.Ordinal);

    /// <summary>The same Robust-NTC model, run by transforms that give the same results.</summary>
    internal Model With(ITransforms transforms) => new(this, new NtcCodec(Archive, transforms));

    /// <summary>Says why this model refuses a size, or null when it takes it.</summary>
    internal string? SizeProblem(int width, int height) => Picture.SizeProblem(width, height) ?? Codec.SizeProblem(width, height);

    private static Model Embedded(string name)
    {
        using Stream stream = typeof(Model).Assembly.GetManifestResourceStream(name)
            ?? throw new InvalidDataException($"this build lacks {name}");
        return Read(stream);
    }
}
