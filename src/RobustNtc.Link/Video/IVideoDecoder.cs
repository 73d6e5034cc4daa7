using RobustNtc.Codec;
using RobustNtc.Link.Framing;
using RobustNtc.Link.Schemes;

namespace RobustNtc.Link.Video;

/// <summary>A frame that has become the decoder's reference.</summary>
/// <param name="Show">Makes its picture. Any thread may call it once, while later frames are begun.</param>
internal sealed record BegunFrame(Layers Layers, Func<DecodedPicture> Show)
{
    /// <inheritdoc cref="DecodedPicture.NeedsPreview"/>
    public bool NeedsPreview { get; init; }
}

/// <summary>The receiving end of one run of video at one size. It keeps going whatever was lost, repeated or damaged.</summary>
internal interface IVideoDecoder : IDisposable
{
    /// <param name="scheme">The one that the header names.</param>
    /// <exception cref="PictureLostException">The payload's description contradicts itself or the burst.</exception>
    BegunFrame Begin(PictureHeader header, IPictureDecoder scheme, ReceivedPayload payload);

    /// <summary>For a frame of which only the header came. Null if there is nothing to make it from.</summary>
    DecodedPicture? Conceal(PictureHeader header);

    /// <summary>Tells how a preview corrected the last frame, which a decoder may carry into its reference.</summary>
    /// <param name="previewMse">The squared error that is expected of the preview, at its own size.</param>
    /// <returns>The least squared error that the frame is now known to have had, if the decoder can tell.</returns>
    double? Correct(Picture shown, Picture corrected, double previewMse) => null;
}
