using RobustNtc.Codec.Storage;
using static TorchSharp.torch;

namespace RobustNtc.Torch.Tensors;

/// <summary>Moves tensors into and out of a <see cref="TensorArchive"/>.</summary>
internal static class ArchiveTensors
{
    /// <summary>A copy of one of the archive's arrays.</summary>
    public static Tensor Get(this TensorArchive archive, string name) =>
        TensorMath.FromArray(archive.Array(name).Values, [.. archive.Array(name).Shape.Select(length => (long)length)]);

    public static void Put(this TensorArchive archive, string name, Tensor value, Precision precision = Precision.Single)
    {
        using var scope = NewDisposeScope();
        archive.Arrays[name] = new NamedArray(ShapeOf(value), value.ToArray(), precision);
    }

    /// <summary>Overwrites a tensor with the array of that name, which must have the same shape.</summary>
    public static void CopyTo(this TensorArchive archive, string name, Tensor destination)
    {
        using var scope = NewDisposeScope();
        using var noGradient = no_grad();
        destination.copy_(TensorMath.FromArray(archive.Values(name, ShapeOf(destination)), destination.shape));
    }

    private static int[] ShapeOf(Tensor value) => [.. value.shape.Select(side => (int)side)];
}
