using System.Runtime.InteropServices;

namespace RobustNtc.Radio.NumPy;

/// <summary>The type of an array's values, as NumPy's array protocol spells it.</summary>
/// <param name="Kind">'c' for complex, 'f' for floating point, 'i' for signed and 'u' for unsigned integers.</param>
/// <param name="Bytes">Of one value; both parts of a complex one.</param>
internal readonly record struct NpyType(char Kind, int Bytes)
{
    public static NpyType Complex64 => new('c', 8);

    public static NpyType Float32 => new('f', 4);

    public static NpyType Float64 => new('f', 8);

    public static NpyType Int64 => new('i', 8);

    public bool IsComplex => Kind == 'c';

    public bool IsSupported => this is ('c', 8 or 16) or ('f', 2 or 4 or 8) or ('i' or 'u', 1 or 2 or 4 or 8);

    /// <summary>Of a real value, or of one part of a complex one.</summary>
    public int PartBytes => IsComplex ? Bytes / 2 : Bytes;

    /// <summary>As a NumPy user knows it, such as complex64.</summary>
    public string Name =>
        Kind switch
        {
            'c' => $"complex{8 * Bytes}",
            'f' => $"float{8 * Bytes}",
            'i' => $"int{8 * Bytes}",
            _ => $"uint{8 * Bytes}",
        };

    /// <summary>The part that some little-endian bytes start with.</summary>
    public double ReadPart(ReadOnlySpan<byte> bytes) =>
        (Kind, PartBytes) switch
        {
            ('c' or 'f', 4) => MemoryMarshal.Read<float>(bytes),
            ('c' or 'f', 8) => MemoryMarshal.Read<double>(bytes),
            ('f', _) => (double)MemoryMarshal.Read<Half>(bytes),
            ('i', 1) => (sbyte)bytes[0],
            ('i', 2) => MemoryMarshal.Read<short>(bytes),
            ('i', 4) => MemoryMarshal.Read<int>(bytes),
            ('i', _) => MemoryMarshal.Read<long>(bytes),
            (_, 1) => bytes[0],
            (_, 2) => MemoryMarshal.Read<ushort>(bytes),
            (_, 4) => MemoryMarshal.Read<uint>(bytes),
            _ => MemoryMarshal.Read<ulong>(bytes),
        };
}
