using System.Runtime.InteropServices;

namespace SoapySDRSharp;

/// <summary>Loads libSoapySDR, and lists its drivers and devices.</summary>
internal static unsafe class Soapy
{
    /// <summary>The environment variable that names the library's file, where it is not on the usual path.</summary>
    public const string PathVariable = "SOAPY_SDR_LIBRARY";

    // SOAPY_SDR_WARNING. Lower levels are more severe.
    private const int WarningLevel = 4;

    /// <summary>The library's file on Linux, on macOS, and on Windows as Visual Studio and MinGW name it.</summary>
    internal static readonly string[] Names =
    [
        "libSoapySDR.so.0.8",
        "libSoapySDR.so.0.8-3",
        "libSoapySDR.so",
        "libSoapySDR.0.8.dylib",
        "libSoapySDR.0.8-3.dylib",
        "libSoapySDR.dylib",
        "SoapySDR.dll",
        "libSoapySDR.dll",
    ];

    private static readonly Lazy<string> Loaded = new(Load);

    /// <summary>Where installers put it that the system does not search: Homebrew, MacPorts, PothosSDR, radioconda and conda.</summary>
    internal static IEnumerable<string> Folders(Func<string, string?> variable) =>
        new (string? Root, string Below)[]
        {
            (variable("CONDA_PREFIX"), "lib"),
            (variable("CONDA_PREFIX"), "Library/bin"),
            (variable("ProgramFiles"), "PothosSDR/bin"),
            (variable("USERPROFILE"), "radioconda/Library/bin"),
            (variable("HOME"), "radioconda/lib"),
            ("/opt/homebrew", "lib"),
            ("/usr/local", "lib"),
            ("/opt/local", "lib"),
        }
            .Where(place => place.Root is not null && Path.IsPathFullyQualified(place.Root))
            .Select(place => Path.GetFullPath(place.Below, place.Root!));

    private static string Package =>
        OperatingSystem.IsWindows() ? "PothosSDR or radioconda"
        : OperatingSystem.IsMacOS() ? "Homebrew's soapysdr"
        : "libsoapysdr0.8";

    /// <summary>The drivers' warnings and errors, from any thread. Some drivers report a failure in no other way.</summary>
    public static event Action<string>? Warned;

    /// <summary>The library's version. The first read loads the library, so every entry point reads it.</summary>
    /// <exception cref="SoapyException">The library is missing, or has another ABI.</exception>
    public static string Version => Loaded.Value;

    /// <summary>The driver modules' files.</summary>
    public static string[] Modules()
    {
        _ = Version;
        nint* list = Native.SoapySDR_listModules(out nuint count);
        string[] modules = Array.ConvertAll(new ReadOnlySpan<nint>(list, (int)count).ToArray(), Native.Text);
        Native.SoapySDRStrings_clear(ref list, count);
        return modules;
    }

    /// <summary>The devices that match. With no driver named every driver searches, and some do so on the network.</summary>
    public static List<Dictionary<string, string>> Find(string arguments)
    {
        _ = Version;
        Kwargs* list = (Kwargs*)
            Native.Check((nint)Native.SoapySDRDevice_enumerateStrArgs(arguments, out nuint count), "search for radios");
        List<Dictionary<string, string>> devices = [];
        foreach (Kwargs found in new ReadOnlySpan<Kwargs>(list, (int)count))
        {
            devices.Add([]);
            for (nuint i = 0; i < found.Size; i++)
            {
                devices[^1][Native.Text(found.Keys[i])] = Native.Text(found.Values[i]);
            }
        }

        Native.SoapySDRKwargsList_clear(list, count);
        return devices;
    }

    private static string Load()
    {
        string[] names = Environment.GetEnvironmentVariable(PathVariable) is { Length: > 0 } path
            ? [path]
            : [.. Names, .. Folders(Environment.GetEnvironmentVariable).SelectMany(_ => Names, Path.Combine)];
        nint library = 0;
        if (
            !names.Any(name => NativeLibrary.TryLoad(name, out library))
            || !NativeLibrary.TryGetExport(library, "SoapySDR_getABIVersion", out nint getAbi)
        )
        {
            throw new SoapyException(
                SoapyFault.NoLibrary,
                $"libSoapySDR was not found: install {Package}, or set {PathVariable} to its file"
            );
        }

        // 0.7 has the same names with other arguments, so it would link and then corrupt memory.
        string abi = Native.Text(((delegate* unmanaged<nint>)getAbi)());
        if (abi != "0.8" && !abi.StartsWith("0.8-", StringComparison.Ordinal))
        {
            throw new SoapyException(SoapyFault.WrongAbi, $"libSoapySDR has ABI {abi}, and 0.8 is needed: install {Package}");
        }

        NativeLibrary.SetDllImportResolver(typeof(Soapy).Assembly, (name, _, _) => name == Native.Library ? library : 0);
        Native.SoapySDR_registerLogHandler(&Log);
        return Native.Text(Native.SoapySDR_getLibVersion());
    }

    [UnmanagedCallersOnly]
    private static void Log(int level, nint message)
    {
        try
        {
            if (level <= WarningLevel)
            {
                Warned?.Invoke(Native.Text(message).Trim());
            }
        }
        catch (Exception)
        {
            // An exception that crossed into the driver would end the process.
        }
    }
}
