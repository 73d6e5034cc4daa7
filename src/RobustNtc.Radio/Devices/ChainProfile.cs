using RobustNtc.Link.Streams;

namespace RobustNtc.Radio.Devices;

/// <summary>How to set one direction of a radio, TX or RX. What is null is left as the driver has it, unless it says otherwise.</summary>
internal sealed record ChainProfile
{
    /// <summary>Null sends at the bottom of the radio's range, and receives in the middle.</summary>
    public double? GainDb { get; init; }

    public string? Antenna { get; init; }

    /// <summary>Of the radio's analogue filter, at the profile's own rate and FFT size. Null fits it to the signal.</summary>
    public double? BandwidthHz { get; init; }

    /// <summary>
    /// Offset tuning: the radio is tuned this far below the carrier and the signal is shifted in software, which keeps the
    /// radio's DC spike and oscillator leakage out of it.
    /// </summary>
    public double TuneOffsetHz { get; init; }

    /// <summary>SoapySDR arguments for the call that tunes the radio.</summary>
    public string TuneArguments { get; init; } = "";

    /// <summary>SoapySDR arguments for the call that opens the stream.</summary>
    public string StreamArguments { get; init; } = "";

    /// <summary>TX only: how far a burst's mean power lies below that of a full-scale tone.</summary>
    public double BackoffDb { get; init; } = AirInterface.DefaultBackoffDb;

    /// <inheritdoc cref="AirInterface.IsBackoffAuto"/>
    public bool IsBackoffAuto { get; init; }

    /// <summary>TX only: zeros sent once, after the stream starts.</summary>
    public int WarmupSamples { get; init; }

    /// <summary>TX only: zeros sent before each burst, while the transmitter settles.</summary>
    public int LeadSamples { get; init; } = 512;

    /// <summary>
    /// TX only: each burst is padded to a multiple of this, as some drivers send only whole buffers. Null takes the stream's MTU,
    /// and 1 suits a driver that flushes at the end of a burst.
    /// </summary>
    public int? BlockSamples { get; init; }
}
