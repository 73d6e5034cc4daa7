using RobustNtc.Loopback;

namespace RobustNtc.Radio.Pipelines;

/// <summary>An emulated link's settings. Any thread may replace them, and the next picture follows.</summary>
internal sealed class LinkControls(SendSettings sending, ChannelSettings channel)
{
    public SendSettings Sending { get; set; } = sending;

    /// <summary>Of a change, only the SNR and the Doppler shift need take effect.</summary>
    public ChannelSettings Channel { get; set; } = channel;
}
