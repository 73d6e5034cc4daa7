namespace RobustNtc.Radio.Files;

/// <summary>Turns the runtime's file exceptions into messages that name the file and the cause.</summary>
internal static class FileErrors
{
    private const int NoSpace = 28,
        BrokenPipe = 32,
        WindowsDiskFull = unchecked((int)0x80070070);

    public static IOException CannotWrite(string path, Exception cause) =>
        new($"cannot write {path}: {Describe(path, cause)}", cause);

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

    public static string Describe(string path, Exception cause) =>
        cause switch
        {
            InvalidDataException => cause.Message,
            _ when Directory.Exists(path) => "it is a folder",
            FileNotFoundException or DirectoryNotFoundException => "no such file or folder",
            UnauthorizedAccessException => "permission denied",
            { HResult: NoSpace or WindowsDiskFull } => "the disk is full",
            { HResult: BrokenPipe } => "the reader closed the pipe",
            _ => cause.Message,
        };
}
