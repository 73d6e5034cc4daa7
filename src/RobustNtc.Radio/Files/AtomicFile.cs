namespace RobustNtc.Radio.Files;

/// <summary>Writes a file so that readers see the old contents or the new, never a part.</summary>
/// <remarks>Every file that rntc writes takes its name here, after the <see cref="OutputGuard"/> has made room for it.</remarks>
internal static class AtomicFile
{
    public static void Write(OutputPath path, ReadOnlyMemory<byte> contents) => Write(path, file => file.Write(contents.Span));

    /// <summary>Creates the folder if need be. A device or a named pipe is written in place.</summary>
    /// <exception cref="IOException">It cannot be written; the message names the path and the cause.</exception>
    public static void Write(OutputPath output, Action<Stream> write)
    {
        string path = output.Path;
        string temporary = TemporaryBeside(path);
        try
        {
            if (SpecialFile.IsDeviceOrPipe(path))
            {
                using var device = new FileStream(path, FileMode.Open, FileAccess.Write, FileShare.ReadWrite, bufferSize: 0);
                write(device);
                return;
            }

            Directory.CreateDirectory(Path.GetDirectoryName(temporary)!);
            using (var file = new FileStream(temporary, FileMode.Create, FileAccess.Write, FileShare.Read, bufferSize: 0))
            {
                write(file);
            }

            Rename(temporary, output);
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            throw FileErrors.CannotWrite(path, e);
        }
        finally
        {
            if (File.Exists(temporary))
            {
                File.Delete(temporary);
            }
        }
    }

    /// <summary>A hidden name in the same folder, from which a rename cannot fail half way.</summary>
    public static string TemporaryBeside(string path)
    {
        string full = Path.GetFullPath(path);
        string folder = SpecialFile.IsOpenDescriptor(path) ? Path.GetTempPath() : Path.GetDirectoryName(full) ?? full;
        return Path.Combine(folder, TemporaryFiles.NewName());
    }

    /// <summary>Gives a finished temporary or partial file its name.</summary>
    public static void Publish(string temporary, OutputPath output)
    {
        try
        {
            Rename(temporary, output);
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            throw FileErrors.CannotWrite(output.Path, e);
        }
    }

    private static void Rename(string temporary, OutputPath output)
    {
        string path = output.Path;
        if (SpecialFile.IsOpenDescriptor(path) || SpecialFile.IsDeviceOrPipe(path))
        {
            using (FileStream finished = File.OpenRead(temporary))
            using (var descriptor = new FileStream(path, FileMode.Append, FileAccess.Write, FileShare.ReadWrite))
            {
                finished.CopyTo(descriptor);
            }

            File.Delete(temporary);
            return;
        }

        output.Guard?.MakeRoom(path, temporary);
        File.Move(temporary, path, overwrite: true);
    }
}
