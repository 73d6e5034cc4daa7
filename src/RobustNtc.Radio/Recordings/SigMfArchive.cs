using System.Formats.Tar;

namespace RobustNtc.Radio.Recordings;

/// <summary>Reads a SigMF archive: an uncompressed tar file with a recording's metadata and samples. Nothing is unpacked.</summary>
internal static class SigMfArchive
{
    private const string Extension = ".sigmf";

    private static readonly string[] CompressedExtensions = [".sigmf.gz", ".sigmf.xz", ".sigmf.zip"];

    public static bool HasName(string path) => EndsWith(path, Extension) || IsCompressed(path);

    /// <exception cref="InvalidDataException">It is damaged or compressed, or does not hold exactly one recording.</exception>
    public static Recording Read(Stream archive, string path)
    {
        if (IsCompressed(path))
        {
            throw new InvalidDataException("it is compressed: unpack it first");
        }

        List<TarEntry> files = ListFiles(archive);

        // macOS's tar puts each file's attributes beside it, under the same name after "._".
        TarEntry[] described =
        [
            .. files.Where(file => EndsWith(file.Name, SigMf.MetaExtension) && Path.GetFileName(file.Name) is not ['.', '_', ..]),
        ];
        if (described is not [var meta])
        {
            throw new InvalidDataException(
                described.Length == 0
                    ? $"the archive has no {SigMf.MetaExtension} file"
                    : $"the archive has {described.Length} recordings: unpack it with tar, and name one"
            );
        }

        Recording recording = SigMf.Read(meta.DataStream ?? Stream.Null, Path.ChangeExtension(meta.Name, SigMf.DataExtension));
        string dataName = Path.GetFileName(recording.DataPath);
        TarEntry data =
            files.Find(file => Path.GetFileName(file.Name).Equals(dataName, StringComparison.OrdinalIgnoreCase))
            ?? throw new InvalidDataException($"the archive lacks its samples, {dataName}");
        return recording with { DataPath = path, DataOffset = data.DataOffset, DataBytes = data.Length };
    }

    private static List<TarEntry> ListFiles(Stream archive)
    {
        List<TarEntry> files = [];
        try
        {
            using var reader = new TarReader(archive, leaveOpen: true);
            while (reader.GetNextEntry() is { } entry)
            {
                if (entry.EntryType is TarEntryType.RegularFile or TarEntryType.V7RegularFile)
                {
                    files.Add(entry);
                }
            }
        }
        catch (EndOfStreamException) when (files.Count > 0)
        {
            // It was cut short. What it has is read, and the shortfall is reported at the end of the samples.
        }
        catch (Exception e) when (e is not OutOfMemoryException)
        {
            // TarReader throws many types for a damaged header.
            throw new InvalidDataException("it is not a SigMF archive: it is no uncompressed tar file, or is damaged", e);
        }

        return files;
    }

    private static bool IsCompressed(string path) => CompressedExtensions.Any(extension => EndsWith(path, extension));

    private static bool EndsWith(string name, string extension) => name.EndsWith(extension, StringComparison.OrdinalIgnoreCase);
}
