using System.IO.Compression;
using System.IO.Hashing;
using RobustNtc.Radio.Files;

namespace RobustNtc.Radio.NumPy;

/// <summary>A .npy file, or a .npz: a ZIP archive of them, compressed or not. The contents tell which, not the name.</summary>
/// <remarks>Only the arrays that are asked for are read, so an archive may hold others of any kind.</remarks>
internal sealed class NumPyFile
{
    /// <summary>The name of a .npy file's one array. numpy.savez gives the same to an array that has none.</summary>
    public const string Unnamed = "arr_0";

    private const string Extension = ".npy";

    // The first date that ZIP can hold. With it, the same arrays always make the same file.
    private static readonly DateTimeOffset NoDate = new(1980, 1, 1, 0, 0, 0, TimeSpan.Zero);

    private readonly Stream _stream;
    private readonly ZipArchive? _archive;

    private NumPyFile(Stream stream, ZipArchive? archive)
    {
        _stream = stream;
        _archive = archive;
        Names = archive is null
            ? [Unnamed]
            :
            [
                .. archive
                    .Entries.Where(entry => entry.FullName.EndsWith(Extension, StringComparison.Ordinal))
                    .Select(entry => entry.FullName[..^Extension.Length]),
            ];
    }

    public IReadOnlyList<string> Names { get; }

    /// <summary>Opens a file that the user named, for as long as it is being parsed.</summary>
    /// <exception cref="InvalidDataException">It cannot be read or parsed; the message starts with its path.</exception>
    public static T Read<T>(string path, Func<NumPyFile, T> parse) => FileErrors.Read(path, stream =>
        {
            using ZipArchive? archive = OpenArchive(stream);
            return parse(new NumPyFile(stream, archive));
        });

    /// <summary>Writes a .npz, uncompressed as numpy.savez does.</summary>
    /// <exception cref="IOException">It cannot be written.</exception>
    public static void Write(OutputPath path, params IReadOnlyList<(string Name, NpyArray Array)> arrays) =>
        AtomicFile.Write(path, file => Write(file, arrays));

    /// <summary>The same into a stream, which stays open.</summary>
    public static void Write(Stream stream, IReadOnlyList<(string Name, NpyArray Array)> arrays)
    {
        using var archive = new ZipArchive(stream, ZipArchiveMode.Create, leaveOpen: true);
        foreach (var (name, array) in arrays)
        {
            ZipArchiveEntry entry = archive.CreateEntry(name + Extension, CompressionLevel.NoCompression);
            entry.LastWriteTime = NoDate;
            using Stream contents = entry.Open();
            array.Write(contents);
        }
    }

    /// <summary>The array of this name.</summary>
    /// <exception cref="InvalidDataException">There is none, or it cannot be read.</exception>
    public NpyArray Get(string name, int maxValues = NpyArray.MaxValues)
    {
        if (!Names.Contains(name))
        {
            throw new InvalidDataException(
                $"it has no array named {name}, only: {string.Join(", ", Names.DefaultIfEmpty("none"))}"
            );
        }

        if (_archive is null)
        {
            _stream.Position = 0;
            return ReadArray(_stream, maxValues);
        }

        try
        {
            ZipArchiveEntry entry = _archive.GetEntry(name + Extension)!;
            using Stream contents = entry.Open();
            NpyArray array = ReadArray(contents, maxValues);
            return contents.ReadByte() < 0 && HasItsCrc(entry)
                ? array
                : throw new InvalidDataException("it is damaged: it fails the archive's check");
        }
        catch (InvalidDataException e)
        {
            throw new InvalidDataException($"array {name}: {e.Message}", e);
        }
    }

    /// <summary>The file's only array, whatever its name; among several, the one of this name.</summary>
    public NpyArray GetOnlyOr(string name, int maxValues = NpyArray.MaxValues) =>
        Get(Names is [string only] ? only : name, maxValues);

    private static NpyArray ReadArray(Stream stream, int maxValues) =>
        NpyArray.Read(stream, maxValues) ?? throw new InvalidDataException("it is empty");

    /// <summary>ZipArchive itself does not check it.</summary>
    private static bool HasItsCrc(ZipArchiveEntry entry)
    {
        using Stream contents = entry.Open();
        var crc = new Crc32();
        crc.Append(contents);
        return crc.GetCurrentHashAsUInt32() == entry.Crc32;
    }

    /// <summary>Null if the file is no ZIP archive.</summary>
    private static ZipArchive? OpenArchive(Stream stream)
    {
        if (stream.ReadByte() != 'P' || stream.ReadByte() != 'K')
        {
            return null;
        }

        try
        {
            return new ZipArchive(stream, ZipArchiveMode.Read, leaveOpen: true);
        }
        catch (InvalidDataException e)
        {
            throw new InvalidDataException("the .npz archive is damaged or cut short", e);
        }
    }
}
