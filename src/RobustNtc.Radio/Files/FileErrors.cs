namespace RobustNtc.Radio.Files;

/// <summary>Turns the runtime's file exceptions into messages that name the file and the cause.</summary>
internal static class FileErrors
{
    public const string UndecodableName = "the name is not valid UTF-8, so it cannot be opened: rename it";

    // An IOException's HResult is the errno on Unix (ENOSPC, EPIPE), and ERROR_DISK_FULL on Windows.
    private const int NoSpace = 28;
    private const int BrokenPipe = 32;
    private const int WindowsDiskFull = unchecked((int)0x80070070);

    /// <summary>The runtime puts U+FFFD for the bytes of a name that are not UTF-8, after which the name leads nowhere.</summary>
    public static bool HasUndecodableName(string path) =>
        path.Contains('\uFFFD', StringComparison.Ordinal)
        && !Path.Exists(path)
        && (
            Path.GetFileName(path).Contains('\uFFFD', StringComparison.Ordinal)
            || HasUndecodableName(Path.GetDirectoryName(path) ?? "")
        );

    /// <summary>Why there is nothing at a path.</summary>
    public static string WhyMissing(string path) => HasUndecodableName(path) ? UndecodableName : "no such file or folder";

    public static IOException CannotWrite(string path, Exception cause) =>
        new($"cannot write {path}: {Describe(path, cause)}", cause);

    /// <summary>The same for a capture, of which a part was written.</summary>
    public static IOException CutShort(string path, string cause, string partialPath) =>
        new($"cannot write {path}: {cause}; what was written is kept as {partialPath}");

    /// <summary>Opens and parses a file that the user named.</summary>
    /// <exception cref="InvalidDataException">It cannot be read or parsed; the message starts with its path.</exception>
    public static T Read<T>(string path, Func<FileStream, T> parse)
    {
        try
        {
            if (path.Length == 0 || SpecialFile.IsDeviceOrPipe(path))
            {
                throw new InvalidDataException(path.Length == 0 ? "the path is empty" : "it is a device or a pipe, not a file");
            }

            using FileStream stream = File.OpenRead(path);
            return parse(stream);
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException or InvalidDataException)
        {
            throw new InvalidDataException($"{path}: {Describe(path, e)}", e);
        }
    }

    /// <summary>The cause in a few words, without the path.</summary>
    public static string Describe(string path, Exception cause) =>
        cause switch
        {
            InvalidDataException => cause.Message,
            _ when Directory.Exists(path) => "it is a folder",
            FileNotFoundException or DirectoryNotFoundException => WhyMissing(path),
            UnauthorizedAccessException => "permission denied",
            { HResult: NoSpace or WindowsDiskFull } => "the disk is full",

            // The runtime reports EFBIG in this way, as at the 4 GB of a FAT32 card.
            ArgumentOutOfRangeException => "the file has reached the largest size that is allowed there",
            { HResult: BrokenPipe } => "the reader closed the pipe",
            _ => cause.Message,
        };
}
