using System.Buffers.Binary;
using System.Globalization;
using System.Text;
using System.Text.RegularExpressions;

namespace RobustNtc.Radio.Recordings;

/// <summary>Reads the header of a baseband WAV file, as SDR#, SDR++ and SDRangel write it: I in the left channel, Q in the right.</summary>
/// <remarks>
/// The file is a row of chunks, each a four-letter name, a 32-bit length and that many bytes. RF64 (EBU Tech 3306) is the same with
/// the 64-bit length of the samples in a chunk of its own.
/// </remarks>
internal static partial class WavFile
{
    private const int RiffHeaderBytes = 12;
    private const int ChunkHeaderBytes = 8;

    // Enough of a chunk for every field that is read.
    private const int FieldBytes = 40;

    // Real files have under ten chunks before the samples.
    private const int MaxChunks = 1000;

    // The format tags of integer samples, of floats, and of a header that gives the tag further on.
    private const int Pcm = 1;
    private const int IeeeFloat = 3;
    private const int Extensible = 0xFFFE;

    public static bool IsWav(Stream file)
    {
        Span<byte> start = stackalloc byte[RiffHeaderBytes];
        file.Position = 0;
        file.ReadAtLeast(start, start.Length, throwOnEndOfStream: false);
        return Encoding.ASCII.GetString(start[..4]) is "RIFF" or "RF64" or "BW64" && start[8..].SequenceEqual("WAVE"u8);
    }

    /// <exception cref="InvalidDataException">It is no WAV file, is damaged, or does not hold I and Q.</exception>
    public static Recording Read(Stream file, string path)
    {
        if (!IsWav(file))
        {
            throw new InvalidDataException("it is not a WAV file: if it holds raw samples, give --format and --rate");
        }

        Recording? recording = null;
        double? frequencyHz = null;
        long? longDataBytes = null;
        long position = RiffHeaderBytes;
        Span<byte> chunk = stackalloc byte[ChunkHeaderBytes + FieldBytes];
        for (int chunks = 0; chunks < MaxChunks && position + ChunkHeaderBytes <= file.Length; chunks++)
        {
            chunk.Clear();
            file.Position = position;
            file.ReadAtLeast(chunk, chunk.Length, throwOnEndOfStream: false);
            uint length = BinaryPrimitives.ReadUInt32LittleEndian(chunk[4..]);
            Span<byte> fields = chunk[ChunkHeaderBytes..];
            fields[(int)Math.Min(length, FieldBytes)..].Clear();
            position += ChunkHeaderBytes;
            switch (Encoding.ASCII.GetString(chunk[..4]))
            {
                case "fmt ":
                    recording = ReadFormat(fields, path);
                    break;
                case "ds64":
                    longDataBytes = BinaryPrimitives.ReadInt64LittleEndian(fields[8..]);
                    break;
                case "auxi":
                    frequencyHz = ReadCentre(fields);
                    break;
                case "data" when recording is not null:
                    return recording with
                    {
                        DataOffset = position,
                        DataBytes = DataBytes(length, longDataBytes, file.Length - position),
                        FrequencyHz = CentreInName(path) ?? frequencyHz,
                    };
            }

            // Chunks start at even positions.
            position += length + (long)(length % 2);
        }

        throw new InvalidDataException($"the WAV file is damaged: it has no '{(recording is null ? "fmt" : "data")}' chunk");
    }

    private static Recording ReadFormat(ReadOnlySpan<byte> fields, string path)
    {
        int tag = BinaryPrimitives.ReadUInt16LittleEndian(fields);
        int channels = BinaryPrimitives.ReadUInt16LittleEndian(fields[2..]);
        uint rateHz = BinaryPrimitives.ReadUInt32LittleEndian(fields[4..]);
        int bits = BinaryPrimitives.ReadUInt16LittleEndian(fields[14..]);
        if (tag == Extensible)
        {
            tag = BinaryPrimitives.ReadUInt16LittleEndian(fields[24..]);
        }

        if (channels != 2)
        {
            throw new InvalidDataException($"a baseband WAV file has two channels, I and Q, and this one has {channels}");
        }

        char kind = (tag, bits) switch
        {
            (Pcm, 8) => 'u',
            (Pcm, 16 or 24 or 32) => 'i',
            (IeeeFloat, 32 or 64) => 'f',
            _ => throw new InvalidDataException($"its samples are not plain integers or floats (format {tag}, {bits} bits)"),
        };
        return new Recording(path, new SampleFormat(kind, bits / 8, BigEndian: false), rateHz > 0 ? rateHz : null);
    }

    /// <summary>Null where the stated length is not to be believed, so that the samples run to the end of the file.</summary>
    private static long? DataBytes(uint stated, long? fromRf64, long restOfFile)
    {
        if (stated == uint.MaxValue)
        {
            return fromRf64 > 0 ? fromRf64 : null;
        }

        // A recorder that was killed leaves the length at zero, and one that ran past 4 GiB lets it wrap.
        return stated == 0 || restOfFile > uint.MaxValue ? null : stated;
    }

    /// <summary>The chunk has two 16-byte times and then the centre frequency, unless a program has put XML there.</summary>
    private static double? ReadCentre(ReadOnlySpan<byte> fields)
    {
        uint centreHz = BinaryPrimitives.ReadUInt32LittleEndian(fields[32..]);
        bool isXml = fields[..4].Contains((byte)'<');
        return centreHz == 0 || isXml ? null : centreHz;
    }

    /// <summary>
    /// From a name such as baseband_915000000Hz_10-02-03.wav. It is all that SDR++ gives, and is right above 4.29 GHz, where
    /// the chunk's 32 bits wrap.
    /// </summary>
    private static double? CentreInName(string path)
    {
        Match match = FrequencyInName().Match(Path.GetFileName(path));
        return match.Success
            ? double.Parse(match.Groups[1].ValueSpan, CultureInfo.InvariantCulture) * (match.Groups[2].Length > 0 ? 1e3 : 1)
            : null;
    }

    [GeneratedRegex("_([0-9]{4,12})(k?)Hz[_.]", RegexOptions.IgnoreCase)]
    private static partial Regex FrequencyInName();
}
