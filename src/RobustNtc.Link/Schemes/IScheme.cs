using RobustNtc.Codec;
using RobustNtc.Link.Knowledge;
using RobustNtc.Phy;

namespace RobustNtc.Link.Schemes;

/// <summary>What a scheme's encoder and decoder are made from.</summary>
/// <param name="Hevc">Runs the HEVC baselines. Null where no process may be started.</param>
internal sealed record SchemeResources(Model Model, IHevcCodec? Hevc = null);

/// <summary>What both ends of a scheme agree on.</summary>
internal interface IScheme
{
    /// <summary>The length of <see cref="PayloadDescription.Layout"/>.</summary>
    int LayoutBytes(Grid grid);
}

/// <summary>One link's sending end of a scheme. It gets that link's pictures in order, and may keep state between them.</summary>
internal interface IPictureEncoder : IScheme
{
    /// <summary>The channel to plan on, given the latest report and the rough length of the burst.</summary>
    ChannelReport PlanOn(ChannelReport report, double burstMs) => report;

    /// <summary>Does the work that does not depend on the channel.</summary>
    IPreparedPicture Prepare(Picture picture);
}

/// <summary>One link's receiving end of a scheme. It gets that link's payloads in order, and may keep state between them.</summary>
internal interface IPictureDecoder : IScheme
{
    /// <exception cref="PictureLostException">The payload's description contradicts itself or the burst.</exception>
    DecodedPicture Decode(ReceivedPayload payload);
}

/// <summary>A picture that waits for its channel report.</summary>
internal interface IPreparedPicture : IDisposable
{
    int Width { get; }

    int Height { get; }

    byte[] Side { get; }

    /// <exception cref="PictureLostException">The channel or the budget cannot carry the picture.</exception>
    Payload Encode(PayloadRequest request);
}

/// <summary>One that holds nothing to give back.</summary>
internal sealed class PreparedPicture(Picture picture, byte[] side, Func<PayloadRequest, Payload> encode) : IPreparedPicture
{
    public int Width => picture.Width;

    public int Height => picture.Height;

    public byte[] Side => side;

    public Payload Encode(PayloadRequest request) => encode(request);

    public void Dispose() { }
}
