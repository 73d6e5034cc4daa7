using RobustNtc.Codec;

namespace RobustNtc.Link.Schemes;

/// <summary>One frame of low-delay HEVC: an upper and a lower slice, each a NAL unit with its start code.</summary>
/// <param name="Order">Its picture order count, which is 0 in an IDR frame, modulo 2¹⁶.</param>
/// <param name="ParameterSets">Empty if they do not come with this frame.</param>
/// <param name="Upper">Empty if it was lost, as <paramref name="Lower"/> is.</param>
internal sealed record HevcFrame(ushort Order, byte[] ParameterSets, byte[] Upper, byte[] Lower)
{
    /// <summary>Known to the sender.</summary>
    public double Qp { get; init; }
}

/// <summary>Codes a video of one size, with no delay and a rate that may change at every frame.</summary>
internal interface IHevcVideoEncoder : IDisposable
{
    /// <param name="bits">What the frame should not exceed.  Null for no limit.</param>
    /// <exception cref="IOException">The encoder failed.</exception>
    HevcFrame Encode(Picture picture, double leastQp, double? bits);
}

/// <summary>Decodes a video of one size.</summary>
internal interface IHevcVideoDecoder : IDisposable
{
    /// <summary>A slice that is missing is concealed from the frame before it.</summary>
    /// <returns>Null if there is nothing to show yet, or if the stream is too damaged to decode.</returns>
    /// <exception cref="IOException">The decoder is missing or broken. The message quotes it.</exception>
    Picture? Decode(HevcFrame frame);
}
