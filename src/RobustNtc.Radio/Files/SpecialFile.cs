using System.Runtime.InteropServices;

namespace RobustNtc.Radio.Files;

/// <summary>What the operating system knows of a path, after following links.</summary>
internal static partial class SpecialFile
{
    private const int CurrentFolder = -100,
        TypeAndInode = 0x101,
        TypeMask = 0xF000,
        Regular = 0x8000,
        Folder = 0x4000;

    /// <summary>True for such as /dev/null or a FIFO, which must be written in place and never replaced.</summary>
    public static bool IsDeviceOrPipe(string path) =>
        Stat(path) is { } status && (status.Mode & TypeMask) is not (Regular or Folder);

    /// <summary>Equal for two paths that name one existing file, whatever links lead there.</summary>
    public static string Identity(string path) =>
        Stat(path) is { } status ? $"{status.Device}:{status.Inode}"
        : OperatingSystem.IsLinux() ? Path.GetFullPath(path)
        : Path.GetFullPath(path).ToUpperInvariant();

    private static Status? Stat(string path) =>
        OperatingSystem.IsLinux() && statx(CurrentFolder, path, 0, TypeAndInode, out Status status) == 0 ? status : null;

    [LibraryImport("libc", StringMarshalling = StringMarshalling.Utf8)]
    private static partial int statx(int folder, string path, int flags, uint mask, out Status status);

    /// <summary>Linux's struct statx, whose layout is the same on every processor.</summary>
    [StructLayout(LayoutKind.Explicit, Size = 256)]
    private struct Status
    {
        [FieldOffset(28)]
        public ushort Mode;

        [FieldOffset(32)]
        public ulong Inode;

        [FieldOffset(136)]
        public ulong Device;
    }
}
