using System.Numerics;
using System.Numerics.Tensors;
using System.Runtime.InteropServices;
using System.Text.RegularExpressions;

namespace RobustNtc.Radio.Recordings;

/// <summary>How a file stores a complex sample, I and then Q: one of SigMF's fourteen datatypes, or WAV's 24-bit integers.</summary>
/// <remarks>An integer's whole range stands for ±1. An unsigned one has its zero half way, between two codes.</remarks>
/// <param name="Kind">f for a float, i for a signed integer or u for an unsigned one.</param>
/// <param name="Width">Bytes in each of I and Q.</param>
internal sealed partial record SampleFormat(char Kind, int Width, bool BigEndian)
{
    public static SampleFormat Cf32 { get; } = new('f', 4, BigEndian: false);

    public static SampleFormat Ci16 { get; } = new('i', 2, BigEndian: false);

    public static SampleFormat Ci8 { get; } = new('i', 1, BigEndian: false);

    public static SampleFormat Cu8 { get; } = new('u', 1, BigEndian: false);

    /// <summary>Those that <see cref="Encode"/> takes.</summary>
    public static IReadOnlyList<SampleFormat> Writable { get; } = [Cf32, Ci16, Ci8];

    /// <summary>SigMF's fourteen complex datatypes, with the little-endian ones first.</summary>
    public static IReadOnlyList<SampleFormat> All { get; } =
    [.. "cf32 cf64 ci8 cu8 ci16 cu16 ci32 cu32 cf32_be cf64_be ci16_be cu16_be ci32_be cu32_be".Split(' ').Select(Parse)];

    /// <summary>The names of <see cref="All"/>, for a message.</summary>
    public static string AllNames => string.Join(", ", All.Select(format => format.Name));

    public int SampleBytes => 2 * Width;

    /// <summary>As SigMF spells it, such as ci16_le.</summary>
    public string Name
    {
        get
        {
            string order = BigEndian ? "_be" : "_le";
            return $"c{Kind}{8 * Width}{(Width == 1 ? "" : order)}";
        }
    }

    /// <summary>The integer that stands for 1.</summary>
    private float FullScale => MathF.ScaleB(1, (8 * Width) - 1);

    /// <summary>Reads a name leniently: in any letter case, and as little-endian where it gives no order.</summary>
    /// <exception cref="InvalidDataException">There is no such complex type.</exception>
    public static SampleFormat Parse(string name)
    {
        Match match = Grammar().Match(name.Trim().ToLowerInvariant());
        if (!match.Success)
        {
            throw new InvalidDataException($"'{name}' is not a complex sample format: use one of {AllNames}");
        }

        string type = match.Groups["type"].Value;
        int width = int.Parse(type.AsSpan(1), provider: null) / 8;
        return new SampleFormat(type[0], width, BigEndian: width > 1 && match.Groups["order"].Value == "_be");
    }

    /// <summary>Turns whole samples into floats, I then Q.</summary>
    /// <param name="bytes">Overwritten if big-endian.</param>
    public void Decode(Span<byte> bytes, Span<float> destination)
    {
        if (BigEndian)
        {
            for (int i = 0; i < bytes.Length; i += Width)
            {
                bytes.Slice(i, Width).Reverse();
            }
        }

        destination = destination[..(bytes.Length / Width)];
        ToFloats(bytes, destination);
        if (Kind != 'f')
        {
            TensorPrimitives.Subtract(destination, Kind == 'u' ? FullScale - 0.5f : 0, destination);
            TensorPrimitives.Divide(destination, FullScale, destination);
        }
    }

    /// <summary>Stores floats in one of the <see cref="Writable"/> formats. Returns how many were past its range, and were clipped.</summary>
    public int Encode(ReadOnlySpan<float> values, Span<byte> destination)
    {
        if (this == Cf32)
        {
            MemoryMarshal.AsBytes(values).CopyTo(destination);
            return 0;
        }

        return this == Ci16 ? Quantise<short>(values, destination) : Quantise<sbyte>(values, destination);
    }

    private int Quantise<T>(ReadOnlySpan<float> values, Span<byte> destination)
        where T : struct, INumberBase<T>
    {
        Span<T> codes = MemoryMarshal.Cast<byte, T>(destination);
        float scale = FullScale;
        int clipped = 0;
        for (int i = 0; i < values.Length; i++)
        {
            codes[i] = T.CreateSaturating(MathF.Round(values[i] * scale));
            clipped += Math.Abs(values[i]) > 1 ? 1 : 0;
        }

        return clipped;
    }

    private void ToFloats(Span<byte> bytes, Span<float> destination)
    {
        switch (Kind, Width)
        {
            case ('f', 4):
                MemoryMarshal.Cast<byte, float>(bytes).CopyTo(destination);
                break;
            case ('f', _):
                ToFloats<double>(bytes, destination);
                break;
            case ('i', 1):
                ToFloats<sbyte>(bytes, destination);
                break;
            case ('i', 2):
                ToFloats<short>(bytes, destination);
                break;
            case ('i', 3):
                for (int i = 0; i < destination.Length; i++)
                {
                    destination[i] = bytes[3 * i] | (bytes[(3 * i) + 1] << 8) | ((sbyte)bytes[(3 * i) + 2] << 16);
                }

                break;
            case ('i', _):
                ToFloats<int>(bytes, destination);
                break;
            case (_, 1):
                ToFloats<byte>(bytes, destination);
                break;
            case (_, 2):
                ToFloats<ushort>(bytes, destination);
                break;
            default:
                ToFloats<uint>(bytes, destination);
                break;
        }
    }

    private static void ToFloats<T>(Span<byte> bytes, Span<float> destination)
        where T : struct, INumberBase<T> =>
        TensorPrimitives.ConvertTruncating<T, float>(MemoryMarshal.Cast<byte, T>(bytes), destination);

    [GeneratedRegex("^c(?<type>f32|f64|[iu](?:8|16|32))(?<order>_le|_be)?$")]
    private static partial Regex Grammar();
}
