using RobustNtc.Codec;
using RobustNtc.Codec.Entropy;
using RobustNtc.Codec.Quantisation;
using RobustNtc.Codec.Video;
using RobustNtc.Link.Format;
using RobustNtc.Link.Knowledge;
using RobustNtc.Link.Schemes;
using RobustNtc.Link.Schemes.Layered;
using RobustNtc.Phy;
using RobustNtc.Radio.Schemes;

namespace RobustNtc.Link.Video;

/// <summary>Sends video by a layered scheme, as each frame's residual after prediction from an earlier one.</summary>
/// <remarks>
/// Noise in unquantised values stays in the receiver's reference. So <c>auto</c> keeps to <c>coded</c> while frames are acknowledged
/// and the channel is known, and there a failure costs so little that it keeps next to no margin and no preview.
/// </remarks>
internal sealed class InterFrameEncoder(Scheme scheme, Model model) : IPictureEncoder
{
    // Beyond what the channel's movement calls for, where a failure is told and mended.
    private const double SureMarginDb = 0.1;

    // A frame that fails is concealed, so in unknown fading its side information keeps less margin than a picture's.
    private const double ControlMarginShare = 0.9;

    // Unquantised values that stay in the reference do about as well as a code with this margin. Both were fitted on the training clips.
    private const double AnalogueMarginDb = 6;

    // The error that the finest quantiser leaves.
    private const double FinestNoise = StepQuantiser.FinestStep * StepQuantiser.FinestStep / 8;

    private readonly NtcScheme _asked = (NtcScheme)SchemeTable.CreateEncoder(scheme, new(model));
    private readonly CodedScheme _coded = new(model);
    private readonly CodedResidual _codedResidual = new();
    private readonly ReferenceChain _references = new();
    private RollingRefresh _refresh;
    private uint _sequence;

    private bool _exact;

    public bool HasPreview => true;

    public bool ExpectsPreview => !(_exact && _references.IsAnswered);

    public int LayoutBytes(Grid grid, Placement placement) => (_exact ? _coded : _asked).LayoutBytes(grid, placement);

    public bool WantsPreview(ChannelForecast forecast) => !(IsExact(forecast) && IsSure(forecast));

    public Margins MarginsFor(ChannelForecast forecast)
    {
        if (!WantsPreview(forecast))
        {
            return Margins.ForPayload(forecast.FadeMarginDb + SureMarginDb);
        }

        Margins margins = _asked.MarginsFor(forecast);
        return forecast.KnowsSubcarriers || IsExact(forecast)
            ? margins
            : margins with
            {
                ControlDb = ControlMarginShare * margins.ControlDb,
            };
    }

    public void Hear(PictureHeader frame, IAcknowledgementPath? path)
    {
        _sequence = frame.Sequence;
        _references.Hear(frame.Sequence, frame.RunId, path);
    }

    public IPreparedPicture Prepare(Picture picture) => new Frame(this, picture);

    /// <summary>Whether the next frame goes by <c>coded</c>.</summary>
    private bool IsExact(ChannelForecast forecast) => scheme == Scheme.Coded || (scheme == Scheme.Auto && IsSure(forecast));

    private bool IsSure(ChannelForecast forecast) =>
        _references.IsAnswered && forecast is { KnowsSubcarriers: true, MarginDb: <= AutoScheme.LeastMarginDb };

    /// <summary>A frame whose side information waits for the frame before it, and for its budget.</summary>
    public sealed class Frame : IPreparedPicture
    {
        private readonly InterFrameEncoder _link;
        private readonly FrameEncoder _encoder;
        private ReferenceChain.Choice _choice;
        private CodedFrame? _coded;

        public Frame(InterFrameEncoder link, Picture picture) => (_link, _encoder) = (link, new FrameEncoder(picture));

        public int Width => _encoder.Picture.Width;

        public int Height => _encoder.Picture.Height;

        public byte[] Side => _coded!.Residual.Side;

        private int RefreshFrames => _choice.Drifts ? RollingRefresh.Quick : RollingRefresh.Slow;

        /// <summary>Comes before <see cref="Side"/> and <see cref="Encode"/>. It may come again, for another budget.</summary>
        /// <param name="bodyBits">What the burst would hold under a code with a given margin.</param>
        public void Predict(ChannelForecast forecast, Func<double, double> bodyBits, Margins margins, Quality? quality)
        {
            _link._exact = _link.IsExact(forecast);

            double bits = Math.Max(1, bodyBits(_link._exact ? margins.PayloadDb : Math.Min(AnalogueMarginDb, margins.ControlDb))),
                sideWeight = bits / Math.Max(1, bodyBits(margins.ControlDb));
            _choice = _link._references.Choose(_link._sequence, Width, Height, _link._exact);
            var budget = new FrameBudget(
                bits,
                (float)sideWeight,
                LeastNoise: quality is { } asked ? 1 / (asked.Gain * asked.Gain) : FinestNoise,
                Emphasis: _choice.Drifts ? RollingRefresh.Emphasis : 0
            );
            _coded?.Dispose();
            _coded = _encoder.Encode(_choice.Reference, budget, (grid, motion) =>
                _link._refresh.Columns(grid, motion, RefreshFrames)
            );
        }

        public Payload Encode(PayloadRequest request)
        {
            Payload payload = _link._exact
                ? _link._codedResidual.Encode(_coded!, request)
                : HybridScheme.Propose(_coded!.Residual, request).Encode();
            return payload with
            {
                Description = payload.Description with
                {
                    Reference = _coded!.Side.Motion is null ? 0 : _choice.Distance,
                    Emphasis = _coded.Side.Emphasis,
                    SenderMse = _coded.Mse(),
                },
                Sent = Keep,
            };
        }

        public void Dispose()
        {
            _encoder.Dispose();
            _coded?.Dispose();
        }

        private void Keep()
        {
            bool alone = _coded!.Side.Motion is null;
            _link._references.Add(_link._sequence, _coded.Reconstruct(), mends: alone || _choice.Mends);
            _link._refresh = alone ? _link._refresh : _link._refresh.Next(RefreshFrames);
        }
    }
}
