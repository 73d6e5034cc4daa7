namespace RobustNtc.Radio.Devices;

/// <summary>What a radio needs, beside its usual settings, for a stream of two channels.</summary>
internal sealed record TwoChannelProfile
{
    /// <summary>More SoapySDR arguments for the call that opens the stream.</summary>
    public string StreamArguments { get; init; } = "";

    /// <summary>The channels are aligned only if reception, and each burst, starts at a time on the radio's clock.</summary>
    public bool NeedsTimedStart { get; init; }

    /// <summary>It cannot have two channels in one direction and one in the other.</summary>
    public bool NeedsEqualDirections { get; init; }

    /// <summary>Null if two channels run as fast as one.</summary>
    public double? MaxSampleRateHz { get; init; }
}
