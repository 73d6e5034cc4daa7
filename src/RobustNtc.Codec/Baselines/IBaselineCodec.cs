namespace RobustNtc.Codec.Baselines;

/// <summary>A trained learned baseline, as the link runs it. Every method may be called from several threads at once.</summary>
internal interface IBaselineCodec : ICodec
{
    BaselineShape Baseline { get; }

    /// <summary>The spatial positions (patches) in the latent y of a picture of this size.</summary>
    int Positions(int width, int height);
}

/// <summary>The paper's Fixed-b-Quant-ε: every latent goes through the same uniform quantiser of b bits.</summary>
internal interface IFixedQuantCodec : IBaselineCodec
{
    /// <summary>Each latent's codeword, a whole number from 0 to 2ᵇ − 1, in raster order with channels last.</summary>
    float[] Encode(Picture picture);

    Picture Decode(float[] codewords, int width, int height);
}

/// <summary>The paper's E2E-Fixed-MQAM: the network puts out a fixed number of QAM points.</summary>
/// <remarks>
/// A value is the I or the Q of a point. Values run channel by channel, and the first channel meets the strongest subcarriers.
/// Each value has its own linear SNR after water-filling, which is 0 if it gets no power.
/// </remarks>
internal interface IE2eQamCodec : IBaselineCodec
{
    float[] Encode(Picture picture, float[] snr);

    Picture Decode(float[] values, float[] snr, int width, int height);
}

/// <summary>MDJCM (Zhang et al., arXiv 2406.05437): each patch is sent as a number of QAM points that follows its entropy.</summary>
internal interface IMdjcmCodec : IBaselineCodec
{
    /// <summary>1024-QAM.</summary>
    const int MaxBitsPerAxis = 5;

    /// <summary>
    /// The lowest SNR of training. The authors' is 0 dB, but inverting a faded band leaves less than that at a mean of 5 dB.
    /// </summary>
    const float LowestSnrDb = -5;

    /// <summary>The highest SNR of training.</summary>
    const float HighestSnrDb = 20;

    /// <summary>The sixteen lengths, in real values, that a patch may have.</summary>
    IReadOnlyList<int> PatchLengths { get; }

    MdjcmLatents Analyse(Picture picture);

    /// <summary>The I and Q values to send, patch by patch.</summary>
    float[] Encode(MdjcmLatents latents, int bitsPerAxis, float snrDb);

    /// <param name="narrow">Each patch's index into <see cref="PatchLengths"/>.</param>
    Picture Decode(float[] values, float[] narrow, int bitsPerAxis, float snrDb, int width, int height);
}

/// <summary>A picture after MDJCM's transforms, before anything that depends on the channel.</summary>
/// <param name="Values">The latents y, in raster order with channels last.</param>
/// <param name="Surprise">1 − p for each latent, where p is its probability under the hyperprior.</param>
/// <param name="Wide">Each patch's index into the patch lengths, for the first of the two rate reductions.</param>
/// <param name="Narrow">The same for the second reduction. It is sent as the side information.</param>
internal sealed record MdjcmLatents(int Width, int Height, float[] Values, float[] Surprise, float[] Wide, float[] Narrow);
