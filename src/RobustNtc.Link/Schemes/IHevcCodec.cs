using RobustNtc.Codec;

namespace RobustNtc.Link.Schemes;

/// <summary>HEVC intra pictures, as NAL units with start codes between them.</summary>
/// <param name="ParameterSets">The VPS, SPS and PPS, which BPG boils down to a few bytes of its header.</param>
internal sealed record HevcPicture(byte[] ParameterSets, byte[] Slices);

/// <summary>An HEVC codec for the conventional baselines. The link starts no processes, so it is handed one.</summary>
internal interface IHevcCodec
{
    /// <summary>The range of x265's constant rate factor (CRF).</summary>
    const double FinestCrf = 1,
        CoarsestCrf = 51;

    /// <summary>Each picture of a stack is a frame of its own.</summary>
    /// <exception cref="IOException">The encoder is missing, or failed.</exception>
    HevcPicture Encode(Picture picture, double crf);

    /// <param name="height">Of the whole stack.</param>
    /// <exception cref="IOException">No picture of this size came. <see cref="CheckDecoder"/> tells whose fault that is.</exception>
    Picture Decode(HevcPicture coded, int width, int height, int frames);

    /// <summary>Decodes a stream that is known to be good. A bad stream costs one picture, but a broken decoder must end the run.</summary>
    /// <exception cref="IOException">The decoder is missing or broken. The message quotes it.</exception>
    void CheckDecoder();

    /// <param name="refreshFrames">The period of the intra refresh.</param>
    /// <exception cref="IOException">The encoder is missing.</exception>
    IHevcVideoEncoder OpenEncoder(int width, int height, int refreshFrames);

    IHevcVideoDecoder OpenDecoder(int width, int height);
}
