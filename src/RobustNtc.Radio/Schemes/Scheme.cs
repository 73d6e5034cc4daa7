namespace RobustNtc.Radio.Schemes;

/// <summary>How a picture crosses the channel. The values are those in a burst's header.</summary>
public enum Scheme
{
    /// <summary>The paper's method: channel-optimised quantisers on uncoded, loaded QAM.</summary>
    RobustNtc = 1,

    /// <summary>The separate baseline: HEVC intra and 5G LDPC. It needs ffmpeg with x265.</summary>
    BpgLdpc = 2,

    /// <summary>A learned baseline: a uniform quantiser, trained at one bit error rate.</summary>
    FixedQuant = 3,

    /// <summary>A learned baseline: trained through the OFDM channel at one SNR, on a fixed number of symbols.</summary>
    E2eQam = 4,

    /// <summary>A learned baseline: MDJCM, with every subcarrier brought to one SNR.</summary>
    MdjcmEqual = 5,

    /// <summary>The same on the strongest subcarriers only.</summary>
    MdjcmOpt = 6,
}
