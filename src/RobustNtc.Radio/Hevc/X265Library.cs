using System.Runtime.InteropServices;

namespace RobustNtc.Radio.Hevc;

/// <summary>The system's libx265, and what differs between its versions.</summary>
/// <param name="Build">Names the library's file and some of its functions: 199 in x265 3.5, and 215 in 4.1.</param>
internal sealed record X265Library(nint Handle, int Build)
{
    private const int OldestBuild = 192,
        NewestBuild = 240;

    /// <summary>
    /// Whether x265_encoder_encode takes its output as an array of pointers, with one picture for each layer. x265 4.0 does, while
    /// earlier and later versions take a pointer to the picture itself.
    /// </summary>
    public bool TakesLayerArray => Build is >= 210 and <= 212;

    /// <summary>Loads the newest that is installed.</summary>
    /// <exception cref="IOException">There is none.</exception>
    public static X265Library Load()
    {
        OSPlatform system = new[] { OSPlatform.Windows, OSPlatform.OSX }.FirstOrDefault(
            RuntimeInformation.IsOSPlatform,
            OSPlatform.Linux
        );
        for (int build = NewestBuild; build >= OldestBuild; build--)
        {
            foreach (string name in FileNames(build, system))
            {
                if (
                    NativeLibrary.TryLoad(name, out nint handle)
                    && NativeLibrary.TryGetExport(handle, $"x265_encoder_open_{build}", out _)
                )
                {
                    return new X265Library(handle, build);
                }
            }
        }

        throw new IOException("x265-ldpc needs the library libx265, of version 3.4 or later, which was not found: install it");
    }

    /// <summary>The names under which a build is installed, in the order that they are tried.</summary>
    public static string[] FileNames(int build, OSPlatform system)
    {
        if (system == OSPlatform.Windows)
        {
            // MSYS2 puts the build in the name, and Visual Studio may leave out the prefix.
            return [$"libx265-{build}.dll", "libx265.dll", "x265.dll"];
        }

        // The loader of macOS does not search the folders of Homebrew, on Apple silicon and on Intel, or that of MacPorts.
        string[] folders = ["", "/opt/homebrew/lib/", "/usr/local/lib/", "/opt/local/lib/"];
        return system == OSPlatform.OSX
            ? [.. folders.Select(folder => $"{folder}libx265.{build}.dylib")]
            : [$"libx265.so.{build}"];
    }

    /// <param name="function">Its name after x265_.</param>
    public nint Find(string function) => NativeLibrary.GetExport(Handle, $"x265_{function}");
}
