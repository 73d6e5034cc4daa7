using SoapySDRSharp;

namespace RobustNtc.Radio.Devices;

/// <summary>What one SoapySDR driver needs, whatever the profile says. It holds for a radio behind SoapyRemote too.</summary>
internal sealed record DriverHabits
{
    private static readonly Dictionary<string, DriverHabits> Known = new(StringComparer.OrdinalIgnoreCase)
    {
        ["bladerf"] = new() { HidesUnderflows = true, Cushion = TimeSpan.FromMilliseconds(2) },
        ["lime"] = new() { HidesUnderflows = true },
        ["plutosdr"] = new() { HidesUnderflows = true },
        ["hackrf"] = new() { HasHackRfGains = true, BlockSamples = 131_072 },

        // Buffers of 4 ms at 1.92 MS/s, in place of 68 ms. There are enough for a second in the driver, and a quarter on USB.
        ["rtlsdr"] = new() { StreamArguments = "bufflen=16384,buffers=240,asyncBuffs=64" },
    };

    /// <summary>It says nothing when it runs out of samples inside a burst. A Lime tells only of gaps over 100 ms.</summary>
    public bool HidesUnderflows { get; init; }

    /// <summary>
    /// The zeros to queue before a burst that finds the radio idle. A bladeRF starts on its first buffer, which lasts a quarter of a
    /// millisecond at 15.36 MS/s, so the shortest stall of the host would break the burst.
    /// </summary>
    public TimeSpan Cushion { get; init; }

    /// <summary>Its gain is set by <see cref="HackRfGains"/>.</summary>
    public bool HasHackRfGains { get; init; }

    /// <summary>It sends only whole blocks of this size. Null if its stream's MTU says so.</summary>
    public int? BlockSamples { get; init; }

    /// <summary>How long after a block is written its status events may still be about the time before.</summary>
    public TimeSpan StatusDelay { get; init; }

    /// <summary>They belong together, so a profile that gives one of them gets none.</summary>
    private string StreamArguments { get; init; } = "";

    public static DriverHabits Of(RadioProfile profile, SoapyDevice device)
    {
        if (profile.Driver != "remote")
        {
            return Known.GetValueOrDefault(profile.Driver ?? "", new());
        }

        string far = DeviceArguments.Parse(profile.Device).GetValueOrDefault("remote:driver") ?? device.DriverKey;
        return Known.GetValueOrDefault(far, new()) with { StatusDelay = TimeSpan.FromMilliseconds(30) };
    }

    /// <summary>A profile's stream arguments, with the driver's own.</summary>
    public string WithStreamArguments(string arguments)
    {
        Dictionary<string, string> given = DeviceArguments.Parse(arguments),
            own = DeviceArguments.Parse(StreamArguments);
        return own.Count == 0 || own.Keys.Any(given.ContainsKey) ? arguments : DeviceArguments.Join(given.Concat(own));
    }
}
