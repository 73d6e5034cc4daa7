using System.Runtime.InteropServices;
using RobustNtc.Phy;

namespace RobustNtc.Radio.NumPy;

/// <summary>An array of numbers of any rank, as a .npy file holds it. Its values always come out in C order.</summary>
/// <remarks>The messages of its exceptions say "it", and the caller puts the file's or the array's name in front.</remarks>
internal sealed class NpyArray
{
    /// <summary>The most values that any array may have: 1 GB of complex128.</summary>
    public const int MaxValues = 1 << 26;

    private const int FirstReadBytes = 1 << 20;

    private readonly NpyHeader _header;

    // Little-endian, in the header's order.
    private readonly byte[] _bytes;

    private NpyArray(NpyHeader header, byte[] bytes)
    {
        _header = header;
        _bytes = bytes;
        Shape = Array.ConvertAll(header.Shape, length => (int)length);
    }

    public NpyType Type => _header.Type;

    /// <summary>Empty for a scalar.</summary>
    public int[] Shape { get; }

    public int Count => _bytes.Length / Type.Bytes;

    /// <summary>For a message, such as "float32 of shape (3, 400)".</summary>
    public string Description => $"{Type.Name} of shape {_header.ShapeText}";

    /// <param name="shape">Empty for a scalar.</param>
    public static NpyArray Of(ReadOnlySpan<Iq> values, params int[] shape) => Of(NpyType.Complex64, values, shape);

    public static NpyArray Of(ReadOnlySpan<float> values, params int[] shape) => Of(NpyType.Float32, values, shape);

    public static NpyArray Of(ReadOnlySpan<double> values, params int[] shape) => Of(NpyType.Float64, values, shape);

    public static NpyArray Of(ReadOnlySpan<long> values, params int[] shape) => Of(NpyType.Int64, values, shape);

    /// <summary>Reads one array and no byte past it, so that a pipe may hold many. Null if the stream had already ended.</summary>
    /// <param name="maxValues">A larger array is refused by its header.</param>
    /// <exception cref="InvalidDataException">It is no array of numbers, is too large, or is cut short.</exception>
    public static NpyArray? Read(Stream stream, int maxValues = MaxValues)
    {
        if (NpyHeader.Read(stream) is not { } header)
        {
            return null;
        }

        maxValues = Math.Min(maxValues, MaxValues);
        if (header.Shape.Any(length => length > MaxValues) || header.Count > maxValues)
        {
            throw new InvalidDataException($"its shape {header.ShapeText} is past the limit of {maxValues} values");
        }

        byte[] bytes = ReadValues(stream, (int)header.Count * header.Type.Bytes);
        for (int at = 0; header.IsBigEndian && at < bytes.Length; at += header.Type.PartBytes)
        {
            bytes.AsSpan(at, header.Type.PartBytes).Reverse();
        }

        return new NpyArray(header, bytes);
    }

    /// <summary>Writes an array that one of the Of methods made.</summary>
    public void Write(Stream stream)
    {
        if (_header.IsFortranOrder)
        {
            throw new InvalidOperationException("an array in Fortran order is not written");
        }

        _header.Write(stream);
        stream.Write(_bytes);
    }

    /// <summary>A real array gets imaginary parts of zero; a caller that wants none such looks at <see cref="Type"/>.</summary>
    /// <exception cref="InvalidDataException">A value is not finite, or is too large for single precision.</exception>
    public Iq[] ToComplex()
    {
        var values = new Iq[Count];
        for (int i = 0; i < values.Length; i++)
        {
            int at = OffsetOf(i);
            double im = Type.IsComplex ? PartAt(at + Type.PartBytes, i) : 0;
            values[i] = new Iq((float)PartAt(at, i), (float)im);
            if (float.IsInfinity(values[i].Re) || float.IsInfinity(values[i].Im))
            {
                throw new InvalidDataException($"the value at {IndexText(i)} is too large for complex64");
            }
        }

        return values;
    }

    /// <exception cref="InvalidDataException">The array is complex, or a value is not finite.</exception>
    public double[] ToReal()
    {
        var values = Type.IsComplex
            ? throw new InvalidDataException($"it is {Description}, and real numbers are needed")
            : new double[Count];
        for (int i = 0; i < values.Length; i++)
        {
            values[i] = PartAt(OffsetOf(i), i);
        }

        return values;
    }

    private static NpyArray Of<T>(NpyType type, ReadOnlySpan<T> values, int[] shape)
        where T : struct
    {
        var header = new NpyHeader(type, Array.ConvertAll(shape, length => (long)length));
        return header.Count == values.Length
            ? new NpyArray(header, MemoryMarshal.AsBytes(values).ToArray())
            : throw new ArgumentException($"{values.Length} values do not make the shape {header.ShapeText}");
    }

    /// <summary>The buffer grows as values arrive, so that a header's word alone takes no memory.</summary>
    private static byte[] ReadValues(Stream stream, int total)
    {
        byte[] bytes = [];
        while (bytes.Length < total)
        {
            int filled = bytes.Length;
            Array.Resize(ref bytes, (int)Math.Min(total, Math.Max(FirstReadBytes, 4L * filled)));
            filled += stream.ReadAtLeast(bytes.AsSpan(filled), bytes.Length - filled, throwOnEndOfStream: false);
            if (filled < bytes.Length)
            {
                throw new InvalidDataException($"it is cut short: {filled} of its {total} bytes of values are there");
            }
        }

        return bytes;
    }

    /// <summary>Where the bytes of a value start, given its place in C order.</summary>
    private int OffsetOf(int index)
    {
        if (!_header.IsFortranOrder)
        {
            return index * Type.Bytes;
        }

        int stored = 0;
        for (int axis = Shape.Length - 1; axis >= 0; axis--)
        {
            stored = (stored * Shape[axis]) + (index % Shape[axis]);
            index /= Shape[axis];
        }

        return stored * Type.Bytes;
    }

    private double PartAt(int offset, int index)
    {
        double part = Type.ReadPart(_bytes.AsSpan(offset));
        return double.IsFinite(part) ? part : throw new InvalidDataException($"the value at {IndexText(index)} is not finite");
    }

    private string IndexText(int index)
    {
        var indices = new int[Shape.Length];
        for (int axis = Shape.Length - 1; axis >= 0; axis--)
        {
            indices[axis] = index % Shape[axis];
            index /= Shape[axis];
        }

        return $"[{string.Join(", ", indices)}]";
    }
}
