using RobustNtc.Codec;
using RobustNtc.Phy;

namespace RobustNtc.Link;

/// <summary>The user's own encoder and decoder. Any thread may call them. docs/python.md gives the contract.</summary>
internal interface IUserCodec
{
    /// <summary>Returns finite symbols, no more than there are cells, and side information.</summary>
    /// <param name="snr">The linear SNR that is expected on each cell of the budget.</param>
    /// <exception cref="InvalidDataException">The user's code failed.</exception>
    (Iq[] Symbols, byte[] Side) Encode(Picture picture, float[] snr);

    /// <exception cref="InvalidDataException">The user's code failed.</exception>
    Picture Decode(Iq[] symbols, float[] noiseVariance, float[] snr, byte[] side, int width, int height);
}
