namespace RobustNtc.Radio.Schemes;

/// <summary>How a picture crosses the channel. The values are those in a burst's header.</summary>
public enum Scheme
{
    /// <summary>
    /// <see cref="RobustNtc"/> while the sender has a fresh report of a still channel, and <see cref="Auto"/> otherwise and for
    /// video. No header carries this value.
    /// </summary>
    Default = 0,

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

    /// <summary>Uncoded QAM too, with each bit protected by its worth and decoded softly.</summary>
    RobustNtcSoft = 7,

    /// <summary>Range-coded latents under LDPC, in slices.</summary>
    Coded = 8,

    /// <summary>Mostly unquantised latents, so that the quality follows the channel.</summary>
    Hybrid = 9,

    /// <summary>Whichever is expected to do best, from the channel report and its age. No header carries this value.</summary>
    Auto = 10,

    /// <summary>The strongest conventional rival: HEVC intra with LDPC on water-filled subcarriers. It needs ffmpeg with x265.</summary>
    HevcWaterfill = 11,

    /// <summary>The conventional video link: low-delay x265 on the same LDPC link. It needs libx265 and ffmpeg.</summary>
    X265Ldpc = 12,

    /// <summary>A Python file of the user's. Only <c>rntc</c> runs one.</summary>
    Python = 13,
}
