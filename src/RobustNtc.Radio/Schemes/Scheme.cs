namespace RobustNtc.Radio.Schemes;

/// <summary>How a picture's latents cross the channel. The values are those in a burst's header.</summary>
public enum Scheme
{
    /// <summary>The paper's method: channel-optimised quantisers on uncoded, loaded QAM.</summary>
    RobustNtc = 1,
}
