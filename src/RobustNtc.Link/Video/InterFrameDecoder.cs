using RobustNtc.Codec;
using RobustNtc.Codec.Complete;
using RobustNtc.Codec.Resampling;
using RobustNtc.Codec.Video;
using RobustNtc.Link.Framing;
using RobustNtc.Link.Peers;
using RobustNtc.Link.Schemes;
using RobustNtc.Radio.Schemes;
using WorkerPool = RobustNtc.Codec.Kernels.WorkerPool;

namespace RobustNtc.Link.Video;

/// <summary>The receiving end of <see cref="InterFrameEncoder"/>.</summary>
internal sealed class InterFrameDecoder(CompleteCodec codec, int width, int height) : IVideoDecoder
{
    // Damage costs a decibel at this share of a frame's error. A frame with more is not called whole.
    private const double DamagedShare = 0.2;

    // A frame coded alone is asked for when drift is most of the error, and leaves the picture under about 28 dB.
    private const double HopelessShare = 0.8,
        HopelessMse = 100;

    // The receiver's sharpened prior makes it too sure of values that arrive deep in noise. The drift is really greater by this
    // many times the noise's share of the received power. Fitted on the training clips.
    private const double UncountedDrift = 2;

    private readonly HeldFrames _held = new(PlanarImage.Blocks(height), PlanarImage.Blocks(width));

    // That share, as a mean over about the frames that the drift comes from.
    private double? _noiseShare;
    private bool _wasDamaged;

    public BegunFrame Begin(PictureHeader header, IPictureDecoder scheme, ReceivedPayload payload)
    {
        int distance = payload.Description.Reference!.Value;
        FrameSide side = SideSyntax.Read(
            payload.Side,
            PlanarImage.Blocks(height),
            PlanarImage.Blocks(width),
            predicted: distance > 0
        );
        side.Emphasis = payload.Description.Emphasis;
        using Prior prior = side.Prior();
        using var estimate = LatentEstimate.InPlace(prior);
        Recovery recovery = default;
        var prediction = new Lazy<FramePrediction>(() =>
            FramePrediction.Of(side, motion => _held.Find(header.Sequence - (uint)distance, motion))
        );
        payload = payload with { ResidualPrior = new ResidualPrior(side, prior.Map!, prediction) };
        WorkerPool.Both(
            () =>
                recovery =
                    header.Scheme == Scheme.Coded
                        ? CodedResidual.Recover(prior, payload, estimate)
                        : ((NtcScheme)scheme).Recover(codec, prior, payload, estimate),
            () => _ = prediction.Value
        );
        payload.Insight?.TakeLatents(prior, estimate, (side.Grid.BlockColumns, side.Grid.BlockRows));
        TimeSpan decoded = Clock.Now;

        Mismatch mismatch =
            (header.Scheme == Scheme.Coded ? Mismatch.None : Mismatch.Noise)
            | (recovery.Warning is null ? Mismatch.None : Mismatch.Loss);
        var (frame, errors) = new FrameDecoder(side, prior, estimate, mismatch).Decode(prediction.Value);
        if (frame is { IsUnchecked: true, Damage: not null } && payload.ReadPreview?.Invoke() is { } preview)
        {
            Picture enlarged = PictureResampler.Enlarge(preview.Small, width, height);
            frame.Check(frame.Image.ToPicture(width, height), enlarged, preview.SmallMse, errors);
            frame.IsUnchecked = false;
        }

        double mse = HeldFrame.Mse(errors),
            expectedMse = ExpectedMse(payload, mse, frame, mismatch);
        Acknowledgement acknowledgement = Keep(header, frame, mse, exact: mismatch == Mismatch.None);
        bool hasDamage = frame.Damage is { } damage && (frame.IsUnchecked || HeldFrame.Mse(damage) > DamagedShare * mse);

        // The frame in which the refresh reaches the last of the damage still shows a seam there.
        bool isDamaged = hasDamage || (_wasDamaged && distance == 1),
            needsPreview = recovery.Warning is not null || acknowledgement.NeedsIntraFrame;
        _wasDamaged = hasDamage;
        Layers layers = isDamaged || recovery.Warning is not null ? Layers.Partial : Layers.All;
        PlanarImage image = frame.Image.Share();
        return new BegunFrame(layers, () =>
        {
            using (image)
            using (errors)
            {
                Picture shown = payload.IsHurried
                    ? image.ToPicture(width, height)
                    : FrameFilter.Show(codec.Networks, image, errors, width, height);
                return new DecodedPicture(shown, decoded)
                {
                    ExpectedMse = expectedMse,
                    Acknowledgement = acknowledgement,
                    Layers = layers,
                    Warning = recovery.Warning,
                    HasDamagedReference = isDamaged && recovery.Warning is null,
                    NeedsPreview = needsPreview,
                    Qam = recovery.Qam,
                };
            }
        })
        { NeedsPreview = needsPreview };
    }

    public DecodedPicture Conceal(PictureHeader header)
    {
        TimeSpan started = Clock.Now;
        HeldFrame frame = _held.Find(header.Sequence - 1, motion: null).Extrapolated(motion: null);
        double mse = HeldFrame.Mse(frame.Drift);
        return new DecodedPicture(FrameFilter.Show(codec.Networks, frame.Image, frame.Drift, width, height), started)
        {
            ExpectedMse = mse,
            Acknowledgement = Keep(header, frame, mse, exact: false),
            Layers = Layers.Concealed,
        };
    }

    public double? Correct(Picture shown, Picture corrected, double previewMse)
    {
        // A concealed frame's preview came through a fade, so the next frame is checked again.
        HeldFrame frame = _held.Newest;
        if (frame.IsUnchecked)
        {
            frame.Check(shown, corrected, previewMse: 0);
        }

        double mse = HeldFrame.Mse(frame.Drift);
        frame.Correct(shown, corrected, previewMse);
        return mse;
    }

    public void Dispose() => _held.Dispose();

    /// <summary>The error of the sender's own reference, and the drift from it.</summary>
    /// <param name="mse">As the side information implies it. That understates what lies below the noise level.</param>
    private double ExpectedMse(ReceivedPayload payload, double mse, HeldFrame frame, Mismatch mismatch)
    {
        double share = mismatch.HasFlag(Mismatch.Noise) ? 1 / (1 + Math.Pow(10, payload.SnrDb / 10)) : 0;
        _noiseShare = double.Lerp(_noiseShare ?? share, share, 1.0 / RollingRefresh.Quick);
        double drift = HeldFrame.Mse(frame.Drift),
            fromNoise = drift - (frame.Damage is { } damage ? HeldFrame.Mse(damage) : 0);
        return (payload.Description.SenderMse is > 0 and var stated ? stated + drift : mse)
            + (UncountedDrift * _noiseShare.Value * Math.Max(0, fromNoise));
    }

    private Acknowledgement Keep(PictureHeader header, HeldFrame frame, double mse, bool exact)
    {
        double drift = HeldFrame.Mse(frame.Drift);
        _held.Add(header.Sequence, frame, intact: exact && drift <= FrameDecoder.NegligibleShare * mse);
        return new Acknowledgement(
            header.Sequence,
            _held.Intact,
            NeedsIntraFrame: drift > Math.Max(HopelessMse, HopelessShare * mse)
        )
        {
            EarlierIntact = _held.EarlierIntact,
        };
    }
}
