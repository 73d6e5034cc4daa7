using System.Buffers.Binary;
using System.Globalization;
using System.Text;
using System.Text.RegularExpressions;

namespace RobustNtc.Radio.NumPy;

/// <summary>What stands before an array's values in a .npy file (numpy.lib.format, versions 1.0 to 3.0).</summary>
/// <remarks>A signature, a version, a length, and so many bytes of text: a Python dictionary with three keys.</remarks>
internal sealed partial record NpyHeader(NpyType Type, long[] Shape)
{
    // NumPy's own reader stops at the same length.
    private const int MaxTextBytes = 10_000;

    // The values start at a multiple of this.
    private const int Alignment = 64;

    public bool IsBigEndian { get; init; }

    /// <summary>Whether the first index runs fastest.</summary>
    public bool IsFortranOrder { get; init; }

    /// <summary>As Python prints it, such as (3, 400).</summary>
    public string ShapeText => Shape.Length == 1 ? $"({Shape[0]},)" : $"({string.Join(", ", Shape)})";

    /// <summary>The number of values. It is a double so that no shape overflows it.</summary>
    public double Count => Shape.Aggregate(1.0, (product, length) => product * length);

    private static ReadOnlySpan<byte> Signature => [0x93, (byte)'N', (byte)'U', (byte)'M', (byte)'P', (byte)'Y'];

    /// <summary>Takes no byte past the header. Null if the stream had already ended.</summary>
    /// <exception cref="InvalidDataException">It is no header, or its values are not numbers.</exception>
    public static NpyHeader? Read(Stream stream)
    {
        Span<byte> start = stackalloc byte[Signature.Length + 2];
        int count = stream.ReadAtLeast(start, start.Length, throwOnEndOfStream: false);
        if (count == 0)
        {
            return null;
        }

        if (!start.StartsWith(Signature))
        {
            const byte PickleProtocol = 0x80;
            throw new InvalidDataException(
                start[0] == PickleProtocol
                    ? "it is a pickle, which is never loaded: save the array with numpy.save"
                    : "it is not a NumPy array: save one with numpy.save"
            );
        }

        int version = start[Signature.Length];
        if (count == start.Length && version is < 1 or > 3)
        {
            throw new InvalidDataException($"it has version {version} of the .npy format, and 1 to 3 are known");
        }

        byte[] length = new byte[4];
        Fill(stream, length.AsSpan(0, version == 1 ? 2 : 4));
        uint textBytes = BinaryPrimitives.ReadUInt32LittleEndian(length);
        byte[] text = textBytes <= MaxTextBytes ? new byte[textBytes] : throw Damaged();
        Fill(stream, text);
        return Parse(Encoding.UTF8.GetString(text));
    }

    /// <summary>In version 1.0, for little-endian values in C order.</summary>
    public void Write(Stream stream)
    {
        string dictionary = $"{{'descr': '<{Type.Kind}{Type.Bytes}', 'fortran_order': False, 'shape': {ShapeText}, }}";
        int before = Signature.Length + 4;
        int textBytes = ((before + dictionary.Length + Alignment) / Alignment * Alignment) - before;
        byte[] text = Encoding.ASCII.GetBytes(dictionary.PadRight(textBytes - 1) + "\n");
        stream.Write([.. Signature, 1, 0, (byte)textBytes, (byte)(textBytes >> 8), .. text]);
    }

    private static void Fill(Stream stream, Span<byte> destination)
    {
        if (stream.ReadAtLeast(destination, destination.Length, throwOnEndOfStream: false) < destination.Length)
        {
            throw new InvalidDataException("it is cut short, inside its header");
        }
    }

    private static InvalidDataException Damaged() => new("its .npy header is damaged");

    private static NpyHeader Parse(string text)
    {
        Match type = TypeEntry().Match(text);
        Match order = OrderEntry().Match(text);
        Match shape = ShapeEntry().Match(text);
        if (!type.Success || !order.Success || !shape.Success)
        {
            throw Damaged();
        }

        long[] lengths =
        [
            .. shape.Groups["length"].Captures.Select(word => long.Parse(word.Value, CultureInfo.InvariantCulture)),
        ];
        return new NpyHeader(ParseType(type), lengths)
        {
            IsBigEndian = type.Groups["order"].Value == ">",
            IsFortranOrder = order.Groups[1].Value == "True",
        };
    }

    private static NpyType ParseType(Match entry)
    {
        if (!entry.Groups["kind"].Success)
        {
            throw new InvalidDataException("it holds records with named fields, not plain numbers");
        }

        var type = new NpyType(
            entry.Groups["kind"].Value[0],
            int.Parse("0" + entry.Groups["bytes"].Value, CultureInfo.InvariantCulture)
        );
        if (type.IsSupported)
        {
            return type;
        }

        throw new InvalidDataException(
            type.Kind switch
            {
                'O' =>
                    "it holds pickled Python objects, which are never loaded: save an array of numbers whose rows have one length",
                'U' or 'S' => "it holds text, not numbers",
                'b' => "it holds booleans, not numbers",
                'c' or 'f' => $"it holds {type.Name}: convert it to 64 bits a part or fewer",
                _ => $"it holds values of type {type.Kind}{type.Bytes}, not numbers",
            }
        );
    }

    [GeneratedRegex("""['"]descr['"]\s*:\s*(\[|['"](?<order>[<>|=]?)(?<kind>[A-Za-z])(?<bytes>[0-9]{0,6}))""")]
    private static partial Regex TypeEntry();

    [GeneratedRegex("""['"]fortran_order['"]\s*:\s*(True|False)""")]
    private static partial Regex OrderEntry();

    // Python 2 wrote an L after each length. NumPy allows 64 axes.
    [GeneratedRegex("""['"]shape['"]\s*:\s*\(\s*((?<length>[0-9]{1,18})L?\s*(,\s*|(?=\)))){0,64}\)""")]
    private static partial Regex ShapeEntry();
}
