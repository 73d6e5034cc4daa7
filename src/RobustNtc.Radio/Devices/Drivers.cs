using SoapySDRSharp;

namespace RobustNtc.Radio.Devices;

/// <summary>Which SoapySDR drivers are installed, and how to get the others.</summary>
internal static class Drivers
{
    // A module's file does not always have its driver's name in it, nor its package.
    private static readonly Dictionary<string, string> ModuleNames = new() { ["lime"] = "lms7" };

    /// <exception cref="SoapyException">The library is missing.</exception>
    public static bool IsInstalled(string driver) =>
        Soapy.Modules().Any(path => Path.GetFileName(path).Contains(Module(driver), StringComparison.OrdinalIgnoreCase));

    /// <summary>Debian has no package for the Pluto's driver.</summary>
    public static string Remedy(string driver) =>
        driver == "plutosdr" ? "build SoapyPlutoSDR from its source" : $"install soapysdr-module-{Module(driver)}";

    /// <exception cref="RadioAbsentException">Nothing answers to the profile.</exception>
    /// <exception cref="IOException">It is there, and cannot be opened.</exception>
    public static SoapyDevice Open(RadioProfile profile)
    {
        string driver = profile.Driver ?? "";
        try
        {
            return Soapy.Find(profile.Device).Count > 0
                ? new SoapyDevice(profile.Device)
                : throw new RadioAbsentException(
                    IsInstalled(driver)
                        ? $"no radio answers to '{profile.Device}': check its cable and your permission to use it, and that no other program has it"
                        : $"the SoapySDR driver '{driver}' is not installed: {Remedy(driver)}"
                );
        }
        catch (SoapyException e) when (e.Fault != SoapyFault.WrongAbi)
        {
            throw e.Fault == SoapyFault.NoLibrary
                ? new RadioAbsentException(e.Message)
                : new IOException($"{e.Message}. If it is busy, close the other program that has it", e);
        }
    }

    private static string Module(string driver) => ModuleNames.GetValueOrDefault(driver, driver);
}
