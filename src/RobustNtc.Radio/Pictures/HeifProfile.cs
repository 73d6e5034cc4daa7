using System.Buffers.Binary;
using System.Text;

namespace RobustNtc.Radio.Pictures;

/// <summary>Finds the ICC profile of a HEIF file's primary picture (ISO/IEC 23008-12, section 9.3), which ffmpeg does not apply.</summary>
/// <remarks>A file is a tree of boxes, each a length of four bytes, a type of four letters, and its contents.</remarks>
internal static class HeifProfile
{
    // The description of the pictures comes before their data, and ends well within this.
    private const int MaxHeadBytes = 16 << 20;

    // A full box begins with a byte for its version and three for its flags.
    private const int VersionBytes = 4;

    /// <summary>The profile's bytes; null if there is none. It leaves the stream at its start.</summary>
    /// <exception cref="InvalidDataException">The boxes are damaged.</exception>
    public static byte[]? Read(Stream file)
    {
        try
        {
            if (Find(MediaSignature.ReadHead(file, MaxHeadBytes), "meta") is not { } meta)
            {
                return null;
            }

            byte[] items = meta[VersionBytes..],
                properties = Find(items, "iprp") ?? [];
            if (Find(items, "pitm") is not { } primary || Find(properties, "ipma") is not { } associations)
            {
                return null;
            }

            List<(string Type, byte[] Contents)> all = [.. Boxes(Find(properties, "ipco") ?? [])];
            return PropertiesOf(Number(primary.AsSpan(VersionBytes)), associations)
                .Select(number => all.ElementAtOrDefault(number - 1))
                .Where(box => box.Type == "colr" && Encoding.Latin1.GetString(box.Contents, 0, 4) is "prof" or "rICC")
                .Select(box => box.Contents[4..])
                .FirstOrDefault();
        }
        catch (Exception e) when (e is ArgumentOutOfRangeException or IndexOutOfRangeException)
        {
            throw new InvalidDataException("the picture's header is truncated or damaged", e);
        }
    }

    /// <summary>The numbers, from 1, of an item's properties. The ipma box lists them for each item, after the item's own number.</summary>
    private static List<int> PropertiesOf(int item, byte[] associations)
    {
        int itemBytes = associations[0] == 0 ? 2 : 4,
            numberBytes = (associations[3] & 1) == 0 ? 1 : 2;

        // The top bit of a property's number says whether it is essential.
        int mask = (1 << ((8 * numberBytes) - 1)) - 1;
        int at = VersionBytes + 4;
        while (at < associations.Length)
        {
            int count = associations[at + itemBytes],
                first = at + itemBytes + 1;
            if (Number(associations.AsSpan(at, itemBytes)) == item)
            {
                return
                [
                    .. Enumerable
                        .Range(0, count)
                        .Select(i => Number(associations.AsSpan(first + (i * numberBytes), numberBytes)) & mask),
                ];
            }

            at = first + (count * numberBytes);
        }

        return [];
    }

    private static int Number(ReadOnlySpan<byte> bigEndian) => bigEndian.ToArray().Aggregate(0, (sum, next) => (sum << 8) | next);

    private static byte[]? Find(byte[] boxes, string type) => Boxes(boxes).FirstOrDefault(box => box.Type == type).Contents;

    /// <summary>It stops at a box that runs to the end of the file or has a length of eight bytes, as only that of the data does.</summary>
    private static IEnumerable<(string Type, byte[] Contents)> Boxes(byte[] bytes)
    {
        int at = 0;
        while (at + 8 <= bytes.Length)
        {
            int length = BinaryPrimitives.ReadInt32BigEndian(bytes.AsSpan(at));
            if (length < 8 || length > bytes.Length - at)
            {
                yield break;
            }

            yield return (Encoding.Latin1.GetString(bytes, at + 4, 4), bytes[(at + 8)..(at + length)]);
            at += length;
        }
    }
}
