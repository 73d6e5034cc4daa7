using System.Runtime.InteropServices;

namespace RobustNtc.Radio.Files;

/// <summary>What the operating system knows of a path, after following links.</summary>
internal static partial class SpecialFile
{
    // From Linux's fcntl.h and stat.h: AT_FDCWD, STATX_TYPE | STATX_INO, S_IFMT, S_IFREG and S_IFDIR.
    private const int CurrentFolder = -100;
    private const int TypeAndInode = 0x101;
    private const int TypeMask = 0xF000;
    private const int Regular = 0x8000;
    private const int Folder = 0x4000;

    // Linux gives up on a path after as many, which ends a loop of links.
    private const int MaxLinks = 40;

    /// <summary>True for such as /dev/null or a FIFO, which must be written in place and never replaced.</summary>
    public static bool IsDeviceOrPipe(string path) =>
        OperatingSystem.IsWindows()
            ? IsWindowsDevice(path)
            : Stat(path) is { } status && (status.Mode & TypeMask) is not (Regular or Folder);

    /// <summary>Windows knows them by name: NUL, CON, and those under \\.\ that are no drive, such as \\.\pipe\samples.</summary>
    public static bool IsWindowsDevice(string path) =>
        path.ToUpperInvariant() is "NUL" or "CON"
        || (path.Replace('/', '\\') is ['\\', '\\', '.', '\\', .. var rest] && rest is not [_, ':', ..]);

    /// <summary>True for such as /dev/stdout: the system's link to a file that the shell has opened, which must stay a link.</summary>
    public static bool IsOpenDescriptor(string path) =>
        path is "/dev/stdout" or "/dev/stderr" || Path.GetDirectoryName(path) is "/dev/fd" or "/proc/self/fd";

    /// <summary>Equal for two paths that name one existing file, whatever links lead there.</summary>
    public static string Identity(string path) => Stat(path) is { } status ? $"{status.Device}:{status.Inode}" : Resolve(path);

    /// <summary>
    /// Equal for two paths that lead to one place, whether a file is there yet or not: the full path with its symbolic links
    /// followed, in capitals on systems whose file names ignore case.
    /// </summary>
    public static string Resolve(string path)
    {
        string resolved = FollowLinks(Path.GetFullPath(path), MaxLinks);
        return OperatingSystem.IsLinux() ? resolved : resolved.ToUpperInvariant();
    }

    private static string FollowLinks(string fullPath, int linksLeft)
    {
        fullPath = Path.TrimEndingDirectorySeparator(fullPath);
        if (Path.GetDirectoryName(fullPath) is not { } parent)
        {
            return fullPath;
        }

        string folder = FollowLinks(parent, linksLeft);
        string place = Path.Combine(folder, Path.GetFileName(fullPath));
        return linksLeft > 0 && Path.Exists(place) && new FileInfo(place).LinkTarget is { } target
            ? FollowLinks(Path.GetFullPath(target, folder), linksLeft - 1)
            : place;
    }

    private static Status? Stat(string path)
    {
        if (OperatingSystem.IsMacOS() && RuntimeInformation.ProcessArchitecture == Architecture.Arm64)
        {
            return stat(path, out DarwinStatus found) == 0
                ? new Status
                {
                    Mode = found.Mode,
                    Inode = found.Inode,
                    Device = found.Device,
                }
                : null;
        }

        return OperatingSystem.IsLinux() && statx(CurrentFolder, path, 0, TypeAndInode, out Status status) == 0 ? status : null;
    }

    [LibraryImport("libc", StringMarshalling = StringMarshalling.Utf8)]
    private static partial int stat(string path, out DarwinStatus status);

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

    /// <summary>The start of macOS's struct stat, with 64-bit inodes.</summary>
    [StructLayout(LayoutKind.Explicit, Size = 256)]
    private struct DarwinStatus
    {
        [FieldOffset(0)]
        public uint Device;

        [FieldOffset(4)]
        public ushort Mode;

        [FieldOffset(8)]
        public ulong Inode;
    }
}
