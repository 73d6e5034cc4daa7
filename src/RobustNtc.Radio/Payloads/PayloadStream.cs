using RobustNtc.Radio.Files;

namespace RobustNtc.Radio.Payloads;

/// <summary>A standard stream, a named pipe or a device that the user's payloads pass through.</summary>
internal static class PayloadStream
{
    public const string Standard = "-";

    public static bool IsStream(string path) => path == Standard || SpecialFile.IsDeviceOrPipe(path);

    public static Stream OpenRead(string path) =>
        path == Standard
            ? Console.OpenStandardInput()
            : new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite, bufferSize: 0);

    /// <summary>Unbuffered. A named pipe blocks until it has a reader.</summary>
    public static Stream OpenWrite(string path) =>
        path == Standard
            ? Pipes.OpenStandardOutput()
            : new FileStream(path, IsStream(path) ? FileMode.Open : FileMode.Append, FileAccess.Write, FileShare.ReadWrite, 0);

    /// <summary>Runs a write, and names the path and the cause if it fails.</summary>
    /// <exception cref="IOException">It failed.</exception>
    public static void Writing(string path, Action write)
    {
        try
        {
            write();
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            throw FileErrors.CannotWrite(path == Standard ? "standard output" : path, e);
        }
    }

    /// <summary>For a run without end, which must stop while there is still room for its report.</summary>
    /// <exception cref="IOException">The folder's disk is nearly full.</exception>
    public static void RequireRoom(string folder, string path)
    {
        if (DiskSpace.Shortage(folder) is { } shortage)
        {
            throw new IOException($"{shortage}, so {path} ends here");
        }
    }
}
