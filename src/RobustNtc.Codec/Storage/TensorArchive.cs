using System.Buffers.Binary;
using System.Globalization;
using System.Security.Cryptography;
using System.Text;
using System.Text.Json;

namespace RobustNtc.Codec.Storage;

/// <summary>Named arrays and text in the safetensors layout, with a kind, a version and a SHA-256 of the whole file.</summary>
/// <remarks>
/// The layout is the header's length in 8 bytes, a JSON header, and the arrays. The digest is in the header, and is taken with
/// its own 64 digits written as zeros.
/// </remarks>
internal sealed class TensorArchive(string kind, int version)
{
    public const long MaxBytes = 1L << 30;
    private const int MaxHeaderBytes = 1 << 22;
    private const string MetadataKey = "__metadata__";
    private const int DigestDigits = 64;

    public SortedDictionary<string, NamedArray> Arrays { get; } = new(StringComparer.Ordinal);

    public SortedDictionary<string, string> Text { get; } = new(StringComparer.Ordinal);

    /// <summary>The digest in hexadecimal, of an archive that was parsed.</summary>
    public string Digest { get; private init; } = "";

    private static ReadOnlySpan<byte> DigestKey => "\"sha256\":\""u8;

    /// <summary>Reads a file of the given kind, at any version up to <paramref name="newestVersion"/>.</summary>
    /// <exception cref="InvalidDataException">The file is damaged, of another kind or too new.</exception>
    public static TensorArchive Read(Stream stream, string kind, int newestVersion)
    {
        Span<byte> start = stackalloc byte[9];
        if (
            stream.ReadAtLeast(start, start.Length, throwOnEndOfStream: false) < start.Length
            || start[8] != '{'
            || BinaryPrimitives.ReadUInt64LittleEndian(start) > MaxHeaderBytes
        )
        {
            throw new InvalidDataException($"it is not a {kind} file");
        }

        if (stream.Length > MaxBytes)
        {
            throw new InvalidDataException($"it is past the limit of {MaxBytes >> 20} MB");
        }

        var file = new byte[stream.Length];
        start.CopyTo(file);
        stream.ReadExactly(file.AsSpan(start.Length));
        try
        {
            return Parse(file, kind, newestVersion);
        }
        catch (Exception e)
            when (e
                    is JsonException
                        or KeyNotFoundException
                        or InvalidOperationException
                        or FormatException
                        or OverflowException
                        or ArgumentException
                        or IndexOutOfRangeException
            )
        {
            throw new InvalidDataException($"it is damaged or not a {kind} file: its table of contents cannot be read", e);
        }
    }

    /// <summary>The values of an array that must exist with the given shape.</summary>
    public float[] Values(string name, params ReadOnlySpan<int> shape) =>
        shape.SequenceEqual(Array(name).Shape)
            ? Array(name).Values
            : throw new InvalidDataException($"its array '{name}' has the wrong shape for this architecture");

    public NamedArray Array(string name) =>
        Arrays.GetValueOrDefault(name) ?? throw new InvalidDataException($"it has no array '{name}'");

    public string Field(string name) =>
        Text.GetValueOrDefault(name) ?? throw new InvalidDataException($"it has no field '{name}'");

    /// <summary>A whole-number field that must lie in a range.</summary>
    public int Integer(string name, int min, int max) =>
        int.TryParse(Field(name), CultureInfo.InvariantCulture, out int value) && value >= min && value <= max
            ? value
            : throw new InvalidDataException($"its field '{name}' is not a whole number from {min} to {max}");

    public void Set(string name, long value) => Text[name] = value.ToString(CultureInfo.InvariantCulture);

    public byte[] ToBytes()
    {
        using var file = new MemoryStream();
        file.Write(new byte[8]);
        WriteHeader(file);
        while (file.Length % 8 != 0)
        {
            file.WriteByte((byte)' ');
        }

        BinaryPrimitives.WriteInt64LittleEndian(file.GetBuffer(), file.Length - 8);
        foreach (NamedArray array in Arrays.Values)
        {
            file.Write(array.ToBytes());
        }

        byte[] bytes = file.ToArray();
        Encoding.ASCII.GetBytes(Convert.ToHexStringLower(SHA256.HashData(bytes)), DigestField(bytes));
        return bytes;
    }

    private static Span<byte> DigestField(Span<byte> file) =>
        file.Slice(file.IndexOf(DigestKey) + DigestKey.Length, DigestDigits);

    private static TensorArchive Parse(byte[] file, string kind, int newestVersion)
    {
        int headerBytes = BinaryPrimitives.ReadInt32LittleEndian(file);
        using var header = JsonDocument.Parse(file.AsMemory(8, headerBytes));
        var text = header
            .RootElement.GetProperty(MetadataKey)
            .EnumerateObject()
            .ToDictionary(field => field.Name, field => field.Value.GetString() ?? "");
        int version = int.Parse(text["version"], CultureInfo.InvariantCulture);
        string digest = text["sha256"];
        DigestField(file).Fill((byte)'0');
        if (digest != Convert.ToHexStringLower(SHA256.HashData(file)))
        {
            throw new InvalidDataException("it is damaged or cut short: its checksum does not match");
        }

        if (text["kind"] != kind)
        {
            throw new InvalidDataException($"it is a {text["kind"]} file, not a {kind} file");
        }

        if (version > newestVersion)
        {
            throw new InvalidDataException($"it has format version {version}, and this release reads up to {newestVersion}");
        }

        var archive = new TensorArchive(kind, version) { Digest = digest };
        foreach (var (name, value) in text.Where(field => field.Key is not ("kind" or "version" or "sha256")))
        {
            archive.Text[name] = value;
        }

        int position = 8 + headerBytes;
        foreach (JsonProperty entry in header.RootElement.EnumerateObject().Where(entry => entry.Name != MetadataKey))
        {
            int[] shape = [.. entry.Value.GetProperty("shape").EnumerateArray().Select(side => checked((int)side.GetUInt32()))];
            var precision = entry.Value.GetProperty("dtype").GetString() == "F16" ? Precision.Half : Precision.Single;
            int bytes = shape.Aggregate((int)precision, (product, side) => checked(product * side));
            archive.Arrays[entry.Name] = NamedArray.FromBytes(shape, file.AsSpan(position, bytes), precision);
            position += bytes;
        }

        return archive;
    }

    private void WriteHeader(Stream file)
    {
        using var json = new Utf8JsonWriter(file);
        json.WriteStartObject();
        json.WriteStartObject(MetadataKey);
        json.WriteString("sha256", new string('0', DigestDigits));
        json.WriteString("kind", kind);
        json.WriteString("version", version.ToString(CultureInfo.InvariantCulture));
        foreach (var (name, value) in Text)
        {
            json.WriteString(name, value);
        }

        json.WriteEndObject();
        long offset = 0;
        foreach (var (name, array) in Arrays)
        {
            json.WriteStartObject(name);
            json.WriteString("dtype", array.Precision == Precision.Half ? "F16" : "F32");
            json.WriteStartArray("shape");
            System.Array.ForEach(array.Shape, json.WriteNumberValue);
            json.WriteEndArray();
            json.WriteStartArray("data_offsets");
            json.WriteNumberValue(offset);
            offset += (long)array.Values.Length * (int)array.Precision;
            json.WriteNumberValue(offset);
            json.WriteEndArray();
            json.WriteEndObject();
        }

        json.WriteEndObject();
    }
}
