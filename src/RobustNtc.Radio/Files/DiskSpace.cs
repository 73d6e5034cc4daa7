namespace RobustNtc.Radio.Files;

/// <summary>Lets a run without end stop writing while there is still room for its report, and for other programs.</summary>
internal static class DiskSpace
{
    private const long MaxReserveBytes = 256 << 20;
    private const long MostBytesBetweenChecks = 8 << 20;

    /// <summary>Says why no more should be written into a folder: under 256 MB is free, or a tenth of a small disk. Otherwise null.</summary>
    public static string? Shortage(string folder) =>
        Measure(folder) is var (freeBytes, totalBytes) && freeBytes < Math.Min(MaxReserveBytes, totalBytes / 10)
            ? FormattableString.Invariant($"the disk is nearly full ({freeBytes / 1e6:F1} MB left)")
            : null;

    /// <summary>How much a writer may put into a folder before it must ask for a <see cref="Shortage"/> again.</summary>
    public static long BytesUntilNextCheck(string folder) =>
        Math.Min(MostBytesBetweenChecks, (Measure(folder)?.FreeBytes ?? long.MaxValue) / 2);

    private static (long FreeBytes, long TotalBytes)? Measure(string folder)
    {
        try
        {
            var disk = new DriveInfo(Path.GetFullPath(folder));
            return disk.TotalSize > 0 ? (disk.AvailableFreeSpace, disk.TotalSize) : null;
        }
        catch (Exception e) when (e is IOException or ArgumentException or UnauthorizedAccessException)
        {
            // A network share may not say. A write that fails will.
            return null;
        }
    }
}
