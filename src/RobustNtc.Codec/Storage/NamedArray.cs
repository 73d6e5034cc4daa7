using System.Numerics.Tensors;
using System.Runtime.InteropServices;

namespace RobustNtc.Codec.Storage;

/// <summary>How an array's values are stored in a file. The number is the bytes of one value.</summary>
internal enum Precision
{
    Half = 2,
    Single = 4,
}

/// <summary>A row-major array of a <see cref="TensorArchive"/>.</summary>
internal sealed record NamedArray(int[] Shape, float[] Values, Precision Precision = Precision.Single)
{
    public static NamedArray Vector(float[] values) => new([values.Length], values);

    public static NamedArray FromBytes(int[] shape, ReadOnlySpan<byte> bytes, Precision precision)
    {
        var values = new float[bytes.Length / (int)precision];
        if (precision == Precision.Half)
        {
            TensorPrimitives.ConvertToSingle(MemoryMarshal.Cast<byte, Half>(bytes), values);
        }
        else
        {
            MemoryMarshal.Cast<byte, float>(bytes).CopyTo(values);
        }

        return new NamedArray(shape, values, precision);
    }

    public byte[] ToBytes()
    {
        var bytes = new byte[Values.Length * (int)Precision];
        if (Precision == Precision.Half)
        {
            TensorPrimitives.ConvertToHalf(Values, MemoryMarshal.Cast<byte, Half>(bytes.AsSpan()));
        }
        else
        {
            MemoryMarshal.AsBytes(Values.AsSpan()).CopyTo(bytes);
        }

        return bytes;
    }
}
