using System.Security.Cryptography;
using System.Text;
using System.Text.RegularExpressions;
using RobustNtc.Link;
using RobustNtc.Radio.Files;

namespace RobustNtc.Radio;

/// <summary>A link's key in a file, as <c>rntc keygen</c> writes it: one line, with the format's version and the key in hexadecimal.</summary>
public static partial class KeyFile
{
    private const string Version = "1";
    private const int MaxBytes = 4 << 10;
    private const UnixFileMode OwnerAlone = UnixFileMode.UserRead | UnixFileMode.UserWrite;

    /// <summary>Writes a new random key, which only the file's owner may read.</summary>
    /// <exception cref="ArgumentException">Something is there already. A key is never overwritten.</exception>
    /// <exception cref="IOException">It cannot be written.</exception>
    public static void Create(string path)
    {
        if (string.IsNullOrEmpty(path) || path == "-" || Path.Exists(path) || new FileInfo(path).LinkTarget is not null)
        {
            throw new ArgumentException(
                Path.Exists(path) ? $"{path} exists, and is not overwritten" : "a key needs the name of a new file"
            );
        }

        var options = new FileStreamOptions { Mode = FileMode.CreateNew, Access = FileAccess.Write };
        if (!OperatingSystem.IsWindows())
        {
            options.UnixCreateMode = OwnerAlone;
        }

        try
        {
            Directory.CreateDirectory(Path.GetDirectoryName(Path.GetFullPath(path))!);
            using var file = new FileStream(path, options);
            file.Write(
                Encoding.ASCII.GetBytes(
                    $"rntc-key-{Version} {RandomNumberGenerator.GetHexString(2 * LinkKey.Length, lowercase: true)}\n"
                )
            );
            file.Flush(flushToDisk: true);
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            throw FileErrors.CannotWrite(path, e);
        }
    }

    /// <summary>Reads a key. No message shows any of the file's contents.</summary>
    /// <exception cref="InvalidDataException">It cannot be read, or is no key.</exception>
    public static LinkKey Read(string path)
    {
        ArgumentNullException.ThrowIfNull(path);
        return FileErrors.Read(path, stream => Parse(TextFile.Read(stream, MaxBytes)));
    }

    /// <summary>Whether anyone but its owner may read it.</summary>
    internal static bool IsExposed(string path) =>
        !OperatingSystem.IsWindows() && (File.GetUnixFileMode(path) & (UnixFileMode.GroupRead | UnixFileMode.OtherRead)) != 0;

    [GeneratedRegex(@"^\s*rntc-key-([0-9]+)\s+(\S*)\s*\z", RegexOptions.IgnoreCase | RegexOptions.CultureInvariant)]
    private static partial Regex Line();

    private static LinkKey Parse(string text) =>
        Line().Match(text) switch
        {
            { Success: false } => throw new InvalidDataException("it is not a key: rntc keygen makes one"),
            { Groups: [_, { Value: not Version }, _] } => throw new InvalidDataException("it is a key of a later release"),
            { Groups: [_, _, { Value: var digits }] }
                when digits.Length == 2 * LinkKey.Length && digits.All(char.IsAsciiHexDigit) => new LinkKey(
                Convert.FromHexString(digits)
            ),
            _ => throw new InvalidDataException("the key in it is damaged: copy the file again"),
        };
}
