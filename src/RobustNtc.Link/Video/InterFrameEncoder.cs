using RobustNtc.Codec;
using RobustNtc.Codec.Entropy;
using RobustNtc.Codec.Quantisation;
using RobustNtc.Codec.Video;
using RobustNtc.Link.Framing;
using RobustNtc.Link.Peers;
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

    public void ApplyAcknowledgements(uint sequence, Func<Acknowledgement?>? newest)
    {
        _sequence = sequence;
        _references.ApplyAcknowledgements(sequence, newest);
    }

    public IPreparedPicture Prepare(Picture picture) => new Frame(this, picture);

    /// <summary>Whether the next frame goes by <c>coded</c>.</summary>
    private bool IsExact(ChannelForecast forecast) => scheme == Scheme.Coded || (scheme == Scheme.Auto && IsSure(forecast));

    private bool IsSure(ChannelForecast forecast) =>
        _references.IsAnswered && forecast is { KnowsSubcarriers: true, MarginDb: <= AutoScheme.LeastMarginDb };

    /// <summary>A frame whose side information waits for the frame before it, and for its budget.</summary>
    private sealed class Frame : IPreparedPicture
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

        public void FitSide(BurstPlan plan, Quality? quality)
        {
            _link._exact = _link.IsExact(plan.Forecast);
            var (payloadDb, controlDb) = plan.Margins;
            double bits = Math.Max(1, plan.BodyBits(_link._exact ? payloadDb : Math.Min(AnalogueMarginDb, controlDb))),
                sideWeight = bits / Math.Max(1, plan.BodyBits(controlDb));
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

        public Planned<Payload> Encode(PayloadRequest request)
        {
            Planned<Payload> planned = _link._exact
                ? _link._codedResidual.Encode(_coded!, request)
                : HybridScheme.Propose(_coded!.Residual, request).Then(proposal => proposal.Encode());
            return planned.Map(payload => payload with { Description = Describe(payload.Description), Sent = Keep });
        }

        public void Dispose()
        {
            _encoder.Dispose();
            _coded?.Dispose();
        }

        private PayloadDescription Describe(PayloadDescription payload) =>
            payload with
            {
                Reference = _coded!.Side.Motion is null ? 0 : _choice.Distance,
                Emphasis = _coded.Side.Emphasis,
                SenderMse = _coded.Mse(),
            };

        private void Keep()
        {
            bool alone = _coded!.Side.Motion is null;
            _link._references.Add(_link._sequence, _coded.Reconstruct(), mends: alone || _choice.Mends);
            _link._refresh = alone ? _link._refresh : _link._refresh.Next(RefreshFrames);
        }
    }
}
