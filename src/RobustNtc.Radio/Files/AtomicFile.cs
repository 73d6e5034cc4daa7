namespace RobustNtc.Radio.Files;

/// <summary>Writes a file so that readers see the old contents or the new, never a part.</summary>
internal static class AtomicFile
{
    public static void Write(string path, ReadOnlySpan<byte> contents)
    {
        string full = Path.GetFullPath(path), folder = Path.GetDirectoryName(full) ?? full;
        string temporary = Path.Combine(folder, $".{Path.GetRandomFileName()}.tmp");
        try
        {
            if (SpecialFile.IsDeviceOrPipe(full))
            {
                using var device = new FileStream(full, FileMode.Open, FileAccess.Write, FileShare.ReadWrite, bufferSize: 0);
                device.Write(contents);
                return;
            }

            Directory.CreateDirectory(folder);
            File.WriteAllBytes(temporary, contents);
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
}
