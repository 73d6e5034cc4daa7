using RobustNtc.Link.Streams;
using RobustNtc.Phy;

namespace RobustNtc.Radio.Devices;

/// <summary>How to open and set one kind of radio. docs/radios.md describes each key of its file.</summary>
/// <param name="Device">SoapySDR's arguments, such as "driver=uhd,type=b200".</param>
internal sealed record RadioProfile(string Name, string Device)
{
    public string Description { get; init; } = "";

    /// <summary>The rate to ask for. If the radio has another that holds the signal, the samples are resampled.</summary>
    public double SampleRateHz { get; init; } = Grid.Air[0].SampleRateHz;

    /// <summary>The rate to ask for while the radio sends and receives at once, if its link to the host cannot carry the usual one twice.</summary>
    public double? DuplexSampleRateHz { get; init; }

    public int FftSize { get; init; } = Grid.Air[0].Size;

    /// <summary>The user named a rate and no FFT size, so a receiver may find any that the rate holds. No file holds this.</summary>
    public bool FftSizeIsOpen { get; init; }

    /// <summary>It cannot send and receive at once.</summary>
    public bool HalfDuplex { get; init; }

    /// <summary>The driver's name for a frequency reference. Null leaves the radio's own.</summary>
    public string? ClockSource { get; init; }

    /// <summary>Null for a radio that cannot send.</summary>
    public ChainProfile? Tx { get; init; } = new();

    /// <summary>Null for a radio that cannot receive.</summary>
    public ChainProfile? Rx { get; init; } = new();

    public TwoChannelProfile TwoChannels { get; init; } = new();

    /// <summary>The channels to send on, which a command chooses and no file holds.</summary>
    public int TxAntennas { get; init; } = 1;

    /// <summary>The same to receive on.</summary>
    public int RxAntennas { get; init; } = 1;

    public string? Driver => DeviceArguments.Parse(Device).GetValueOrDefault("driver");

    /// <summary>The grid and the rate that are asked for, with the signal at the centre.</summary>
    /// <exception cref="InvalidDataException">The rate and the FFT size do not go together.</exception>
    public AirInterface Air() => AirInterface.For(SampleRateHz, FftSize);

    /// <summary>The same radio with more device arguments. Naming another driver replaces them all.</summary>
    public RadioProfile WithDevice(string arguments)
    {
        Dictionary<string, string> given = DeviceArguments.Parse(arguments);
        bool sameDriver = given.GetValueOrDefault("driver", Driver ?? "") == Driver;
        var kept = DeviceArguments.Parse(Device).Where(pair => sameDriver && !given.ContainsKey(pair.Key));
        return this with { Device = DeviceArguments.Join(kept.Concat(given)) };
    }

    /// <summary>The same radio at a rate and an FFT size. If either is new, its filters are fitted to the signal.</summary>
    public RadioProfile At(double sampleRateHz, int fftSize) =>
        sampleRateHz == SampleRateHz && fftSize == FftSize
            ? this
            : this with
            {
                SampleRateHz = sampleRateHz,
                FftSize = fftSize,
                Tx = Tx is null ? null : Tx with { BandwidthHz = null },
                Rx = Rx is null ? null : Rx with { BandwidthHz = null },
            };

    /// <summary>The same radio as it sends and receives at once: at its duplex rate, on the widest grid that both rates allow.</summary>
    public RadioProfile InDuplex() =>
        DuplexSampleRateHz is { } rateHz ? At(rateHz, Math.Min(FftSize, AirInterface.For(rateHz).Grid.Size)) : this;
}
