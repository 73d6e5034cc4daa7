using System.Buffers.Binary;
using System.Numerics;
using System.Numerics.Tensors;
using System.Runtime.InteropServices;
using System.Text.RegularExpressions;

namespace RobustNtc.Radio.Recordings;

/// <summary>One of SigMF's fourteen complex datatypes. Integers are scaled to ±1.</summary>
/// <param name="Kind">f, i or u.</param>
/// <param name="Width">Bytes in each of I and Q.</param>
internal sealed partial record SampleFormat(char Kind, int Width, bool BigEndian)
{
    public static SampleFormat Cf32 { get; } = new('f', 4, BigEndian: false);

    public int SampleBytes => 2 * Width;

    public string Name => $"c{Kind}{8 * Width}{(Width == 1 ? "" : BigEndian ? "_be" : "_le")}";

    /// <summary>Reads leniently: any letter case, and little-endian where no order is given.</summary>
    /// <exception cref="InvalidDataException">There is no such complex type.</exception>
    public static SampleFormat Parse(string name) =>
        Grammar().Match(name.Trim().ToLowerInvariant()) is { Success: true, Groups: var parts }
            ? new SampleFormat(
                parts[1].Value[0],
                int.Parse(parts[1].ValueSpan[1..], provider: null) / 8,
                parts[2].Value == "_be" && parts[1].Length > 2
            )
            : throw new InvalidDataException(
                $"'{name}' is not a complex sample format: use cf32_le, ci16_le, ci8, cu8 or another of SigMF's"
            );

    /// <param name="bytes">Overwritten if big-endian.</param>
    public void Convert(Span<byte> bytes, Span<float> destination)
    {
        for (int i = 0; BigEndian && i < bytes.Length; i += Width)
        {
            bytes.Slice(i, Width).Reverse();
        }

        destination = destination[..(bytes.Length / Width)];
        switch (Kind, Width)
        {
            case ('f', 4):
                MemoryMarshal.Cast<byte, float>(bytes).CopyTo(destination);
                return;
            case ('f', _):
                Widen<double>(bytes, destination);
                return;
            case ('i', 1):
                Widen<sbyte>(bytes, destination);
                break;
            case ('i', 2):
                Widen<short>(bytes, destination);
                break;
            case ('i', _):
                Widen<int>(bytes, destination);
                break;
            case (_, 1):
                Widen<byte>(bytes, destination);
                break;
            case (_, 2):
                Widen<ushort>(bytes, destination);
                break;
            default:
                Widen<uint>(bytes, destination);
                break;
        }

        float half = MathF.ScaleB(1, (8 * Width) - 1);
        TensorPrimitives.Subtract(destination, Kind == 'u' ? half - 0.5f : 0, destination);
        TensorPrimitives.Divide(destination, half, destination);
    }

    /// <summary>What the start of a file looks like, when it is plainly not this format; otherwise null.</summary>
    public string? Doubt(ReadOnlySpan<byte> start)
    {
        int words = 0,
            plausible = 0,
            nearMiddle = 0;
        for (int i = 0; i + 4 <= start.Length; i += 4)
        {
            // Samples as floats have a narrow range of exponents. Integers read as floats have any, and most are tiny or huge.
            float value = Math.Abs(BinaryPrimitives.ReadSingleLittleEndian(start[i..]));
            words += value != 0 ? 1 : 0;
            plausible += value is > 1e-12f and < 1e7f ? 1 : 0;
            nearMiddle += value != 0 && start[i] is >= 96 and < 160 ? 1 : 0;
        }

        return words < 256 ? null
            : this == Cf32 ? (plausible < 0.5 * words ? "integers, such as ci16_le" : null)
            : Kind != 'f' && plausible > 0.995 * words ? "cf32_le"
            : (Kind, Width) == ('i', 1) && nearMiddle > 0.6 * words ? "cu8"
            : (Kind, Width) == ('u', 1) && nearMiddle < 0.01 * words ? "ci8"
            : null;
    }

    private static void Widen<T>(Span<byte> bytes, Span<float> destination)
        where T : struct, INumberBase<T> =>
        TensorPrimitives.ConvertTruncating<T, float>(MemoryMarshal.Cast<byte, T>(bytes), destination);

    [GeneratedRegex("^c(f32|f64|[iu](?:8|16|32))(_le|_be)?$")]
    private static partial Regex Grammar();
}
