using RobustNtc.Codec;
using RobustNtc.Codec.Quantisation;
using RobustNtc.Link.Access;
using RobustNtc.Link.Framing;
using RobustNtc.Link.Peers;
using RobustNtc.Link.Schemes;
using RobustNtc.Link.Schemes.Previews;
using RobustNtc.Link.Video;
using RobustNtc.Phy;
using RobustNtc.Phy.Framing;
using RobustNtc.Radio;
using RobustNtc.Radio.Schemes;

namespace RobustNtc.Link.Services.Pictures;

/// <summary>A picture's burst, with what a report says of it.</summary>
/// <param name="Bits">The payload's uncoded bits, if it has any.</param>
internal sealed record PictureBurst(Burst Burst, BurstFacts Facts, RawBits? Bits);

/// <summary>Plans a picture's burst for a channel, and fills it: control section, payload, preview.</summary>
/// <remarks>
/// The parts fail in order as the SNR falls. The payload's unquantised values only get noisier. Its coded part and the control
/// section fail at their margins. The preview is what is left, down to where the header fails.
/// </remarks>
internal sealed class PicturePlanner(SchemeResources resources, SendSettings settings)
{
    // A burst's length before it is planned, if no air time says: that of the default quality at 10 dB.
    private const double TypicalMsPerPixel = 2e-5;

    private readonly IPictureEncoder _encoder = settings.Predicts
        ? new InterFrameEncoder(settings.Scheme == Scheme.Default ? Scheme.Auto : settings.Scheme, resources.Model)
        : SchemeTable.CreateEncoder(settings.Scheme, resources with { UserCodec = settings.UserCodec });

    private readonly PreviewLayer _preview = new();

    // The side-information budget of the previous burst. Analysis starts before the next channel report arrives, so it assumes
    // that this budget still holds.
    private volatile SideBudget? _lastBudget;

    public SendSettings Settings => settings;

    /// <inheritdoc cref="IPictureEncoder.CanScale"/>
    public bool CanScale => _encoder.CanScale;

    /// <summary>May run while another thread plans the burst before.</summary>
    /// <param name="leastSteps">See <see cref="Transmission.LeastSteps"/>.</param>
    public PendingPicture Prepare(Picture picture, int leastSteps = 0) =>
        new(_encoder, picture, Reduction.For(picture, _lastBudget), CanScale && picture.Stacked == 1 ? leastSteps : 0);

    /// <summary>The burst, or the reason that the channel or the budget cannot carry the picture.</summary>
    /// <param name="skipped">See <see cref="PictureHeader.Skipped"/>.</param>
    /// <param name="due">See <see cref="PayloadDescription.Due"/>.</param>
    /// <param name="allowance">For a stripe. Null takes all that the settings allow.</param>
    public Planned<PictureBurst> Plan(
        PendingPicture picture,
        uint sequence,
        BurstSlot slot,
        int skipped = 0,
        ClockStamp? due = null,
        Allowance? allowance = null
    )
    {
        var header = new PictureHeader
        {
            Sender = slot.Sender,
            Sequence = sequence,
            Model = resources.Model.Identity,
            Skipped = skipped,
            Due = due,
            Stripes = allowance?.Stripes ?? 1,
            Width = picture.Original.Width,
            Height = picture.Original.Height,
        };
        _encoder.ApplyAcknowledgements(sequence, slot.Acknowledgement);
        return Plan(picture, header, slot, allowance ?? Allowance.Of(settings, picture.Original, slot))
            .Map(planned => planned with { Facts = planned.Facts with { BackoffDb = slot.BackoffDb } });
    }

    private Planned<PictureBurst> Plan(PendingPicture picture, PictureHeader header, BurstSlot slot, Allowance allowance)
    {
        double? limitMs = allowance.LimitMs;

        // After a picture has outlasted its frame, the quality is not tried again while the frame has no room for the full size.
        if (settings.QualityFor(resources.Model) is { } quality && Reduction.For(picture.Original, _lastBudget) == default)
        {
            double expectedMs = Math.Min(limitMs ?? double.MaxValue, header.Width * (double)header.Height * TypicalMsPerPixel);
            picture.Reduce(default);
            _lastBudget = null;
            var plan = BurstPlan.For(_encoder, settings, slot.Channel, expectedMs, limitMs, slot.IsKeyed);

            // A picture that would outlast its frame at this quality gets the best that the frame holds.
            if (Fill(picture, header, plan, quality) is not { Refusal.IsOverBudget: true } and var planned)
            {
                return planned;
            }
        }

        var budgeted = BurstPlan.For(
            _encoder,
            settings,
            slot.Channel,
            allowance.DurationMs(slot.Channel.Grid),
            limitMs,
            slot.IsKeyed
        );
        return (
            budgeted with
            {
                Budget = budgeted.Budget with { MaxCells = allowance.Cells },
                PictureOverStripe = allowance.PictureOverStripe,
            }
        )
            .ReduceMarginIfShort(_encoder, picture.Original)
            .Then(plan => FillBudget(picture, header, plan));
    }

    /// <summary>Comes after the last burst.</summary>
    public void End() => _encoder.End();

    /// <summary>The best picture that fits. One that does not fit at its own size goes smaller, and at last as a preview alone.</summary>
    private Planned<PictureBurst> FillBudget(PendingPicture picture, PictureHeader header, BurstPlan plan)
    {
        if (plan.CanCarry)
        {
            _lastBudget = _encoder is { HasPreview: true, CanScale: true } ? plan.SideBudget() : null;
            picture.Reduce(Reduction.For(picture.Original, _lastBudget));
        }

        Planned<PictureBurst> planned = Fill(picture, header, plan, quality: null);
        while (
            planned is { Refusal.IsOverBudget: true } && CanScale && picture.Reduction.Further(picture.Original) is { } smaller
        )
        {
            picture.Reduce(smaller);
            planned = Fill(picture, header, plan, quality: null);
        }

        return planned.Refusal is not null && picture.PreviewSource is { } source && plan.Budget.MaxBodySymbols > 0
            ? PreviewAlone(source, header, plan)
            : planned;
    }

    private PictureBurst PreviewAlone(Picture source, PictureHeader header, BurstPlan plan)
    {
        int symbols = Math.Min(plan.Budget.MaxBodySymbols, PreviewFields.MaxSymbols);
        var (fields, cells) = _preview.Encode(
            resources.Model.Ntc,
            source,
            header,
            plan.Forecast,
            plan.Budget.Grid,
            plan.Budget.IsKeyed,
            (0, symbols)
        );
        header = header with
        {
            Scheme = settings.Scheme is Scheme.Default or Scheme.Auto ? Scheme.Hybrid : settings.Scheme,
            Preview = fields,
        };
        var burst = new Burst(plan.Budget.Shape!, symbols, header, [cells]) { Precoder = plan.Precoder };
        return new PictureBurst(burst, BurstFacts.Of(burst.Header, header), Bits: null);
    }

    private Planned<PictureBurst> Fill(PendingPicture picture, PictureHeader header, BurstPlan plan, Quality? quality)
    {
        if (!plan.CanCarry)
        {
            return Refusal.PoorChannel;
        }

        IPreparedPicture prepared = picture.Prepared;
        prepared.FitSide(plan, quality);
        return plan.Control(
                PayloadDescription.Bytes(header.Due)
                    + _encoder.LayoutBytes(plan.Budget.Grid, plan.Placement)
                    + prepared.Side.Length
            )
            .Then(control =>
                prepared
                    .Encode(Request(plan, control, quality))
                    .Map(payload => Assemble(picture, header with { Control = control }, plan, payload))
            );
    }

    private PayloadRequest Request(BurstPlan plan, ControlSection control, Quality? quality) =>
        new(settings.Scheme, plan.Budget, ChannelForecast.LessEstimationError(plan.Forecast.Snr), control.Symbols, quality)
        {
            ReservedSymbols = plan.PreviewSymbols(plan.Budget.MaxBodySymbols),
            Placement = plan.Placement,
            CodingSnr = ChannelForecast.LessEstimationError(plan.Forecast.CodingSnr),
            MarginDb = plan.Margins.PayloadDb,
            Qam = settings.Qam ?? SendSettings.DefaultQam,
        };

    private PictureBurst Assemble(PendingPicture picture, PictureHeader header, BurstPlan plan, Payload payload)
    {
        Grid grid = plan.Budget.Grid;
        IPreparedPicture prepared = picture.Prepared;
        PayloadDescription description = payload.Description with
        {
            Due = header.Due,
            Placement = plan.Placement,
            CodedSize =
                (prepared.Width, prepared.Height) == (header.Width, header.Height) ? null : (prepared.Width, prepared.Height),
            SenderMse = payload.Description.SenderMse + picture.ScalingError,
        };
        byte[] message = description.Write(prepared.Side);
        header = header with { Scheme = description.Scheme, Control = header.Control with { Bytes = message.Length } };
        List<ICellSource> sections = [header.Control.Encode(grid, message), .. payload.Sections];

        // The preview comes last, so that a short fade does not take both it and all of the control section.
        int symbols = header.Control.Symbols + payload.Symbols;
        if (plan.PreviewShare > 0 && picture.PreviewSource is { } source)
        {
            int reserved = plan.PreviewSymbols(plan.Budget.MaxBodySymbols),
                previewSymbols = symbols + reserved == plan.Budget.MaxBodySymbols ? reserved : plan.PreviewSymbols(symbols);
            var (fields, cells) = _preview.Encode(
                resources.Model.Ntc,
                source,
                header,
                plan.Forecast,
                grid,
                plan.Budget.IsKeyed,
                (symbols, previewSymbols)
            );
            header = header with { Preview = fields };
            sections.Add(cells);
            symbols += previewSymbols;
        }

        // A channel that is not known may fade within the burst. A baseline's one code spans the burst as it is.
        if (plan.Placement == Placement.Spread && _encoder.HasPreview)
        {
            header = header with { IsInterleaved = true };
            sections = sections.ConvertAll(new TimeInterleaver(symbols).Interleave);
        }

        var burst = new Burst(plan.Budget.Shape!, symbols, header, sections)
        {
            Precoder = plan.Precoder,
            WhileSending = payload.Sent,
        };
        return new PictureBurst(burst, BurstFacts.Of(burst.Header, header).With(description, resources.Model), payload.Bits);
    }
}
