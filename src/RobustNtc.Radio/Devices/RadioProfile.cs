using RobustNtc.Link.Streams;
using RobustNtc.Phy;

namespace RobustNtc.Radio.Devices;

/// <summary>One direction of a radio. What is null is left as the driver has it, except for the gain.</summary>
internal sealed record ChainProfile
{
    /// <summary>Null sends at the bottom of the radio's range, and receives in the middle.</summary>
    public double? GainDb { get; init; }

    public string? Antenna { get; init; }

    public double? BandwidthHz { get; init; }

    public string TuneArguments { get; init; } = "";

    public string StreamArguments { get; init; } = "";

    public double BackoffDb { get; init; } = AirInterface.DefaultBackoffDb;

    /// <summary>Zeros sent once, after the stream starts.</summary>
    public int WarmupSamples { get; init; }

    /// <summary>Zeros sent before each burst.</summary>
    public int LeadSamples { get; init; } = 512;

    /// <summary>Each burst is padded to a multiple of this, for a driver that sends only whole blocks.</summary>
    public int BlockSamples { get; init; } = 1;
}

/// <summary>How to open and set one kind of radio. docs/radios.md describes each key of its file.</summary>
internal sealed record RadioProfile(string Name, string Device)
{
    public string Description { get; init; } = "";

    public double SampleRateHz { get; init; } = Grid.Air[0].SampleRateHz;

    public int FftSize { get; init; } = Grid.Air[0].Size;

    public bool HalfDuplex { get; init; }

    public string? ClockSource { get; init; }

    /// <summary>Null for a radio that cannot send.</summary>
    public ChainProfile? Tx { get; init; } = new();

    public ChainProfile? Rx { get; init; } = new();

    public string? Driver => Pairs(Device).GetValueOrDefault("driver");

    /// <exception cref="InvalidDataException">The rate and the FFT size do not go together.</exception>
    public AirInterface Air() =>
        AirInterface.For(SampleRateHz, FftSize) with
        {
            BackoffDb = Tx?.BackoffDb ?? AirInterface.DefaultBackoffDb,
        };

    /// <summary>The same radio with more device arguments. Naming another driver replaces them all.</summary>
    public RadioProfile WithDevice(string arguments)
    {
        Dictionary<string, string> given = Pairs(arguments);
        IEnumerable<KeyValuePair<string, string>> kept = Pairs(Device)
            .Where(pair => !given.ContainsKey(pair.Key) && given.GetValueOrDefault("driver", Driver ?? "") == Driver);
        return this with { Device = string.Join(',', kept.Concat(given).Select(pair => $"{pair.Key}={pair.Value}")) };
    }

    private static Dictionary<string, string> Pairs(string arguments) =>
        arguments
            .Split(',', StringSplitOptions.RemoveEmptyEntries | StringSplitOptions.TrimEntries)
            .Select(pair => pair.Split('=', 2, StringSplitOptions.TrimEntries))
            .DistinctBy(pair => pair[0])
            .ToDictionary(pair => pair[0], pair => pair.ElementAtOrDefault(1) ?? "");
}
