using RobustNtc.Codec;
using RobustNtc.Link.Framing;
using RobustNtc.Link.Peers;
using RobustNtc.Link.Schemes;
using RobustNtc.Link.Schemes.Baselines;

namespace RobustNtc.Link.Video;

/// <summary>The receiving end of <c>x265-ldpc</c>. It gives its decoder every frame in order, with what was lost left empty.</summary>
internal sealed class HevcVideoDecoder(IHevcVideoDecoder hevc) : IVideoDecoder
{
    // A frame this far behind the last is a repeat. After a longer gap than this, concealment is of no use.
    private const int Window = 60;

    // A whole intra refresh is sure to lie within this many frames.
    private const int MendedAfter = 2 * X265LdpcScheme.UnansweredRefresh;

    private ushort? _order;
    private int _framesSinceLoss;
    private uint? _intact;
    private bool _damaged = true;
    private Picture? _shown;

    public BegunFrame Begin(PictureHeader header, IPictureDecoder scheme, ReceivedPayload payload)
    {
        DecodedPicture shown = Decode(header, payload);
        return new BegunFrame(shown.Layers, () => shown);
    }

    public DecodedPicture? Conceal(PictureHeader header)
    {
        if (_shown is null)
        {
            return null;
        }

        TimeSpan started = Clock.Now;
        _damaged = true;
        Take(Lost());
        return Show(header, started, Layers.Concealed, warning: null);
    }

    public void Dispose() => hevc.Dispose();

    private DecodedPicture Decode(PictureHeader header, ReceivedPayload payload)
    {
        var (frame, section) = X265LdpcScheme.Read(payload);
        int failed = (frame.Upper.Length == 0 ? 1 : 0) + (frame.Lower.Length == 0 ? 1 : 0),
            ahead = _order is { } last ? (short)(frame.Order - last) : int.MaxValue;
        TimeSpan decoded = Clock.Now;
        bool restarts = payload.Description.Reference == 0 && failed == 0;
        if (!restarts && ahead is <= 0 and >= -Window)
        {
            _damaged = true;
            return Show(header, decoded, Layers.Concealed, "the frame came twice, or follows an IDR frame that was lost");
        }

        for (int missed = 1; !restarts && ahead <= Window && missed < ahead; missed++)
        {
            Take(Lost());
        }

        if (!Take(frame) && failed == 0)
        {
            _damaged = true;
            return Show(header, decoded, Layers.Concealed, "the frame arrived whole, but could not be decoded");
        }

        _damaged = !restarts && (_damaged || failed > 0 || ahead != 1);
        _framesSinceLoss = failed > 0 || ahead != 1 ? 0 : _framesSinceLoss + 1;
        bool isMending = _damaged && _framesSinceLoss < MendedAfter;
        return failed == 0
            ? Show(header, decoded, isMending ? Layers.Partial : Layers.All, warning: null) with
            {
                HasDamagedReference = isMending,
                Qam = section,
            }
            : Show(
                header,
                decoded,
                failed == 1 ? Layers.Partial : Layers.Concealed,
                $"{failed} of 2 slices failed, and are concealed"
            ) with
            {
                Qam = section,
            };
    }

    private HevcFrame Lost() => new((ushort)(_order!.Value + 1), [], [], []);

    /// <summary>Returns whether the decoder gave a picture.</summary>
    private bool Take(HevcFrame frame)
    {
        _order = frame.Order;
        Picture? picture = hevc.Decode(frame);
        _shown = picture ?? _shown;
        _framesSinceLoss = picture is null || frame.Upper.Length == 0 ? 0 : _framesSinceLoss;
        return picture is not null;
    }

    private DecodedPicture Show(PictureHeader header, TimeSpan decoded, Layers layers, string? warning)
    {
        _intact = _damaged ? _intact : header.Sequence;
        string? failure = _shown is null ? "the video cannot start before its parameter sets and a whole frame have come" : null;
        return new DecodedPicture(_shown ?? Picture.Flat(header.Width, header.Height, 128), decoded, Failure: failure)
        {
            Layers = layers,
            Warning = warning,
            Acknowledgement = new Acknowledgement(header.Sequence, _intact, NeedsIntraFrame: _damaged),
        };
    }
}
