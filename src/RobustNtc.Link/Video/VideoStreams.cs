using RobustNtc.Codec;
using RobustNtc.Codec.Video;
using RobustNtc.Link.Framing;
using RobustNtc.Link.Schemes;
using RobustNtc.Radio.Schemes;

namespace RobustNtc.Link.Video;

/// <summary>A decoder for each of the last few videos that a receiver heard. A new run, model or size is a new video.</summary>
/// <remarks>Each stripe is a video of its own.</remarks>
internal sealed class VideoStreams(IHevcCodec? hevc) : IDisposable
{
    private const int MaxSenders = 4;

    // The most recently heard is last.
    private readonly List<(Key Key, IVideoDecoder Decoder)> _streams = [];

    /// <summary>Null unless this sender's last burst was a frame of the same video.</summary>
    public IVideoDecoder? Find(PictureHeader header) => _streams.Find(stream => stream.Key == Key.Of(header)).Decoder;

    /// <exception cref="PictureLostException">The burst cannot be a frame of a video.</exception>
    public IVideoDecoder For(PictureHeader header, Model model)
    {
        IVideoDecoder decoder = Find(header) ?? Open(header, model);
        _streams.RemoveAll(stream => stream.Decoder == decoder);
        End(header);
        _streams.Add((Key.Of(header), decoder));
        if (_streams.DistinctBy(stream => stream.Key.Sender).Count() > MaxSenders)
        {
            SenderId oldest = _streams[0].Key.Sender;
            Forget(key => key.Sender == oldest);
        }

        return decoder;
    }

    /// <summary>Forgets a sender's video, as it has gone on to something else.</summary>
    public void End(PictureHeader header) =>
        Forget(key => key.Sender == header.Sender && (key.Stripe == header.Stripe || key.Stripes != header.Stripes));

    public void Dispose() => _streams.ForEach(stream => stream.Decoder.Dispose());

    private void Forget(Predicate<Key> which)
    {
        _streams.FindAll(stream => which(stream.Key)).ForEach(stream => stream.Decoder.Dispose());
        _streams.RemoveAll(stream => which(stream.Key));
    }

    private IVideoDecoder Open(PictureHeader header, Model model) =>
        (header.Scheme, model.Codec) switch
        {
            _ when FrameEncoder.SizeProblem(header.Width, header.Height) is { } problem => throw new PictureLostException(
                problem
            ),
            (Scheme.X265Ldpc, _) when hevc is not null => new HevcVideoDecoder(hevc.OpenDecoder(header.Width, header.Height)),
            (Scheme.Coded or Scheme.Hybrid, CompleteCodec codec) => new InterFrameDecoder(codec, header.Width, header.Height),
            _ => throw PictureLostException.Inconsistent(),
        };

    private readonly record struct Key(SenderId Sender, string Model, bool IsHevc, int Width, int Height, int Stripe, int Stripes)
    {
        public static Key Of(PictureHeader header) =>
            new(
                header.Sender,
                header.Model,
                header.Scheme == Scheme.X265Ldpc,
                header.Width,
                header.Height,
                header.Stripe,
                header.Stripes
            );
    }
}
