using RobustNtc.Codec;
using RobustNtc.Phy;
using RobustNtc.Radio.Feedback;

namespace RobustNtc.Radio.Schemes;

/// <summary>One way to send a picture. The link sends its layout and side information for it, under a code.</summary>
internal interface IScheme
{
    /// <summary>The <see cref="ICodec.Family"/> of the model that it needs; null if it needs none.</summary>
    string? Family { get; }

    /// <summary>The length of <see cref="PayloadDescription.Layout"/>.</summary>
    int LayoutBytes(Grid grid);

    /// <summary>What it makes of a report, for a burst of about this length.</summary>
    ChannelReport PlanOn(ChannelReport report, double burstMs) => report;

    /// <summary>Does the work that does not depend on the channel.</summary>
    IPreparedPicture Prepare(Model model, Picture picture);

    /// <exception cref="PictureLostException">The description does not hold together.</exception>
    DecodedPicture Decode(Model model, ReceivedPayload payload);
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
