namespace RobustNtc.Radio.Files;

/// <summary>Writes a file so that readers see the old contents or the new, never a part.</summary>
internal static class AtomicFile
{
    public static void Write(string path, ReadOnlyMemory<byte> contents) => Write(path, file => file.Write(contents.Span));

    public static void Write(string path, Action<Stream> write)
    {
        string full = Path.GetFullPath(path),
            temporary = TemporaryBeside(path);
        try
        {
            if (SpecialFile.IsDeviceOrPipe(full))
            {
                using var device = new FileStream(full, FileMode.Open, FileAccess.Write, FileShare.ReadWrite, bufferSize: 0);
                write(device);
                return;
            }

            Directory.CreateDirectory(Path.GetDirectoryName(temporary)!);
            using (var file = new FileStream(temporary, FileMode.Create, FileAccess.Write, FileShare.Read, bufferSize: 0))
            {
                write(file);
            }

            File.Move(temporary, full, overwrite: true);
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            if (File.Exists(temporary))
            {
                File.Delete(temporary);
            }

            throw FileErrors.CannotWrite(path, e);
        }
    }

    /// <summary>A hidden name in the same folder, from which a rename cannot fail half way.</summary>
    public static string TemporaryBeside(string path) =>
        Path.Combine(Path.GetDirectoryName(Path.GetFullPath(path)) ?? Path.GetFullPath(path), $".{Path.GetRandomFileName()}.tmp");

    /// <summary>Gives a finished temporary file its name.</summary>
    public static void Publish(string temporary, string path)
    {
        try
        {
            File.Move(temporary, path, overwrite: true);
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            throw FileErrors.CannotWrite(path, e);
        }
    }
}
