namespace RobustNtc.Radio.Files;

/// <summary>Lets a run without end stop writing while there is still room for its report, and for other programs.</summary>
internal static class DiskSpace
{
    private const long MaxReserveBytes = 256 << 20;

    /// <summary>Says why no more should be written into a folder: under 256 MB is free, or a tenth of a small disk. Otherwise null.</summary>
    public static string? Shortage(string folder)
    {
        try
        {
            var disk = new DriveInfo(Path.GetFullPath(folder));
            long freeBytes = disk.AvailableFreeSpace;
            return freeBytes < Math.Min(MaxReserveBytes, disk.TotalSize / 10)
                ? FormattableString.Invariant($"the disk is nearly full ({freeBytes / 1e6:F1} MB left)")
                : null;
        }
        catch (Exception e) when (e is IOException or ArgumentException or UnauthorizedAccessException)
        {
            // A network share may not say. A write that fails will.
            return null;
        }
    }
}
