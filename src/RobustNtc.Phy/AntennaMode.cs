namespace RobustNtc.Phy;

/// <summary>How a burst's body uses the transmit antennas. The value is its code in the header.</summary>
internal enum AntennaMode
{
    /// <summary>One antenna, or two that a receiver takes for one.</summary>
    Single,

    /// <summary>Alamouti's space-time block code, over each pair of symbols.</summary>
    Alamouti,

    /// <summary>One stream, steered along the channel's stronger eigenmode.</summary>
    Beamforming,

    /// <summary>A stream on each of the two eigenmodes. It takes two receive antennas.</summary>
    Eigenmodes,
}
