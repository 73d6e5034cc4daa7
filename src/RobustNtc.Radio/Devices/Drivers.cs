using SoapySDRSharp;

namespace RobustNtc.Radio.Devices;

/// <summary>Opens a radio through its SoapySDR driver, and says what to install where the driver is missing.</summary>
internal static class Drivers
{
    /// <exception cref="SoapyException">The library is missing.</exception>
    public static bool IsInstalled(string driver) =>
        Soapy.Modules().Any(path => Path.GetFileName(path).Contains(Module(driver), StringComparison.OrdinalIgnoreCase));

    /// <summary>How to get the driver on Debian or Ubuntu.</summary>
    public static string Remedy(string driver) =>
        driver switch
        {
            "plutosdr" => "build SoapyPlutoSDR from its source",
            "uhd" => "install soapysdr-module-uhd and uhd-host, and run uhd_images_downloader",
            _ => $"install soapysdr-module-{Module(driver)}",
        };

    /// <exception cref="RadioAbsentException">Nothing answers to the profile.</exception>
    /// <exception cref="IOException">It is there, and cannot be opened.</exception>
    public static SoapyDevice Open(RadioProfile profile)
    {
        try
        {
            return Soapy.Find(profile.Device).Count > 0
                ? new SoapyDevice(profile.Device)
                : OpenBySerial(profile) ?? OpenUnlisted(profile);
        }
        catch (SoapyException e) when (e.Fault == SoapyFault.NoLibrary)
        {
            throw new RadioAbsentException(e.Message);
        }
        catch (SoapyException e) when (e.Fault == SoapyFault.Device)
        {
            throw new IOException($"{e.Message}. If it is busy, close the other program that has it", e);
        }
    }

    /// <summary>A driver may want a serial number letter for letter, though a HackRF's label leaves out its 16 leading zeros.</summary>
    /// <returns>Null if no serial number was given, or the driver lists none.</returns>
    /// <exception cref="RadioAbsentException">Only radios with other serial numbers answer.</exception>
    private static SoapyDevice? OpenBySerial(RadioProfile profile)
    {
        var (key, given) = DeviceArguments.Parse(profile.Device).FirstOrDefault(pair => pair.Key is "serial" or "remote:serial");
        if (key is null)
        {
            return null;
        }

        List<Dictionary<string, string>> radios = Soapy.Find(DeviceArguments.Without(profile.Device, key));
        string[] serials = [.. radios.Select(radio => radio.GetValueOrDefault("serial")).OfType<string>().Distinct()];
        if (serials.Length == 0)
        {
            return null;
        }

        bool IsMeant(string serial) => serial.TrimStart('0').Equals(given.TrimStart('0'), StringComparison.OrdinalIgnoreCase);
        return Array.FindAll(serials, IsMeant) is [var whole]
            ? new SoapyDevice(profile.WithDevice($"{key}={whole}").Device)
            : throw new RadioAbsentException(
                $"no radio answers to '{profile.Device}': those that are free have the serial numbers {string.Join(", ", serials)}"
            );
    }

    /// <summary>The Pluto's driver lists only what its own scan finds, and yet opens any radio that is given by uri.</summary>
    private static SoapyDevice OpenUnlisted(RadioProfile profile)
    {
        string driver = profile.Driver ?? "";
        if (!IsInstalled(driver))
        {
            throw new RadioAbsentException($"the SoapySDR driver '{driver}' is not installed: {Remedy(driver)}");
        }

        string absent = $"no radio answers to '{profile.Device}'";
        if (!DeviceArguments.Parse(profile.Device).ContainsKey("uri"))
        {
            string images = driver == "uhd" ? ". A B200 needs its images too: run uhd_images_downloader" : "";
            throw new RadioAbsentException(
                $"{absent}: check its cable and your permission to use it, and that no other program has it{images}"
            );
        }

        try
        {
            return new SoapyDevice(profile.Device);
        }
        catch (SoapyException e)
        {
            throw new RadioAbsentException($"{absent}: {e.Message}");
        }
    }

    /// <summary>The word in the names of the driver's file and of its package.</summary>
    private static string Module(string driver) => driver == "lime" ? "lms7" : driver;
}
