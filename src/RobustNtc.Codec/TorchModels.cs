using System.Reflection;
using RobustNtc.Codec.Baselines;
using RobustNtc.Codec.Storage;

namespace RobustNtc.Codec;

/// <summary>Builds the networks that a model file describes.</summary>
internal interface IModelReader
{
    /// <exception cref="InvalidDataException">The file does not fit its architecture, or that cannot run here.</exception>
    ICodec Read(TensorArchive model);
}

/// <summary>Reads the models that run on TorchSharp: the paper's Swin model and the learned baselines.</summary>
/// <remarks>
/// Their networks are in RobustNtc.Torch, which references this assembly. It is loaded by name when such a model is read, so a
/// program that uses only the real-time model needs neither it nor libtorch.
/// </remarks>
internal static class TorchModels
{
    public const string SwinArchitecture = "swin";

    private const string AssemblyName = "RobustNtc.Torch";
    private const string ReaderName = AssemblyName + ".TorchModelReader";

    public static bool Handles(string architecture) =>
        architecture == SwinArchitecture || BaselineShape.Families.Contains(architecture);

    /// <exception cref="InvalidDataException">The model is damaged, or RobustNtc.Torch or libtorch is absent.</exception>
    public static ICodec Read(TensorArchive model)
    {
        try
        {
            Type reader = Assembly.Load(AssemblyName).GetType(ReaderName, throwOnError: true)!;
            return ((IModelReader)Activator.CreateInstance(reader)!).Read(model);
        }
        catch (Exception e) when (e is FileNotFoundException or FileLoadException)
        {
            throw new InvalidDataException($"it runs on TorchSharp, which cannot be loaded: add the package {AssemblyName}", e);
        }
    }
}
