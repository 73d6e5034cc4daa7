using RobustNtc.Codec;
using RobustNtc.Codec.Quantisation;
using RobustNtc.Link.Format;
using RobustNtc.Link.Knowledge;
using RobustNtc.Link.Schemes;
using RobustNtc.Link.Schemes.Previews;
using RobustNtc.Link.Streams;
using RobustNtc.Link.Video;
using RobustNtc.Phy;
using RobustNtc.Phy.Framing;
using RobustNtc.Radio;
using RobustNtc.Radio.Schemes;

namespace RobustNtc.Link.Ends;

/// <summary>Plans a picture's burst for a channel, and fills it: control section, payload, preview.</summary>
/// <remarks>
/// The parts fail in order as the SNR falls. The payload's unquantised values only get noisier. Its coded part and the control
/// section fail at their margins. The preview is what is left, down to where the header fails.
/// </remarks>
internal sealed class BurstBuilder(SchemeResources resources, SendSettings settings)
{
    // A burst's length before it is planned, if no air time says: that of the default quality at 10 dB.
    private const double TypicalMsPerPixel = 2e-5;

    private readonly IPictureEncoder _encoder = settings.Predicts
        ? new InterFrameEncoder(settings.Scheme == Scheme.Default ? Scheme.Auto : settings.Scheme, resources.Model)
        : SchemeTable.CreateEncoder(settings.Scheme, resources);

    private readonly PreviewLayer _preview = new();

    // That of the last plan. The networks run before the next report comes, so they run for the same again.
    private volatile SideRoom? _lastRoom;

    public SendSettings Settings => settings;

    /// <summary>Null if there is no return path for them.</summary>
    public IAcknowledgementPath? Acknowledgements { get; init; }

    /// <summary>Whether a picture may be coded at a smaller size than its own.</summary>
    public static bool CanScale(Model model, SendSettings settings) =>
        model.Codec is NtcCodec && SchemeTable.UsesModel(settings.Scheme) && !settings.Predicts;

    /// <summary>May run while another thread builds the burst before.</summary>
    public PendingPicture Prepare(Picture picture, int leastSteps = 0) =>
        new(
            _encoder,
            picture,
            Reduction.For(picture, _lastRoom),
            CanScale(resources.Model, settings) && picture.Stacked == 1 ? leastSteps : 0
        );

    /// <param name="identity">Holds the sequence number, the link and the run.</param>
    /// <param name="spentMs">The part of the frame's time that other bursts have taken.</param>
    /// <exception cref="PictureLostException">The channel or the budget cannot carry the picture.</exception>
    public Burst Build(PendingPicture picture, PictureHeader identity, ChannelReport report, double spentMs = 0)
    {
        PictureHeader header = identity with
        {
            Fingerprint = resources.Model.Fingerprint,
            Width = picture.Original.Width,
            Height = picture.Original.Height,
        };
        double? limitMs = Limit(report.Grid, spentMs);
        _encoder.Hear(header, Acknowledgements);

        // After a picture has outlasted its frame, the quality is not tried again while the frame has no room for the full size.
        if (settings.QualityFor(resources.Model) is { } quality && Reduction.For(picture.Original, _lastRoom) == default)
        {
            double expectedMs = Math.Min(limitMs ?? double.MaxValue, header.Width * (double)header.Height * TypicalMsPerPixel);
            try
            {
                picture.Reduce(default);
                _lastRoom = null;
                return Fill(picture, header, BurstPlan.For(_encoder, settings, report, expectedMs, limitMs), quality);
            }
            catch (PictureLostException e) when (e.OverBudget)
            {
                // At this quality it would outlast its frame, so it gets the best that the frame holds.
            }
        }

        var plan = BurstPlan.For(_encoder, settings, report, limitMs!.Value, limitMs);
        return FillBudget(picture, header, settings.Predicts ? plan : plan.LeanIfCrowded(_encoder, picture.Original));
    }

    /// <summary>Comes after the last burst.</summary>
    public void End() => _encoder.End();

    /// <summary>The air time, or a frame's time less the gap between bursts, whichever is shorter.</summary>
    private double? Limit(Grid grid, double spentMs)
    {
        double? frameMs = (1000 / settings.Fps) - spentMs - (1000.0 * AirInterface.FrameGapSamples / grid.SampleRateHz);
        return frameMs is null || settings.AirTimeMs < frameMs ? settings.AirTimeMs : Math.Max(0, frameMs.Value);
    }

    /// <summary>The best picture that fits. One that does not fit at its own size goes smaller, and at last as a preview alone.</summary>
    private Burst FillBudget(PendingPicture picture, PictureHeader header, BurstPlan plan)
    {
        bool scalable = CanScale(resources.Model, settings);
        try
        {
            SideRoom? room = _encoder.HasPreview && !settings.Predicts ? plan.Room() : null;
            _lastRoom = room;
            picture.Reduce(Reduction.For(picture.Original, room));
            while (true)
            {
                try
                {
                    return Fill(picture, header, plan, quality: null);
                }
                catch (PictureLostException e)
                    when (e.OverBudget && scalable && picture.Reduction.Further(picture.Original) is { } smaller)
                {
                    picture.Reduce(smaller);
                }
            }
        }
        catch (PictureLostException) when (picture.PreviewSource is { } source && plan.Budget.MaxBodySymbols > 0)
        {
            int symbols = Math.Min(plan.Budget.MaxBodySymbols, PreviewFields.MaxSymbols);
            var (fields, cells) = _preview.Encode(
                resources.Model.Ntc,
                source,
                header,
                plan.Forecast,
                plan.Budget.Grid,
                (0, symbols)
            );
            Scheme scheme = settings.Scheme is Scheme.Default or Scheme.Auto ? Scheme.Hybrid : settings.Scheme;
            return new Burst(plan.Budget.Shape!, symbols, header with { Scheme = scheme, Preview = fields }, [cells])
            {
                Precoder = plan.Precoder,
            };
        }
    }

    private Burst Fill(PendingPicture picture, PictureHeader header, BurstPlan plan, Quality? quality)
    {
        Grid grid = plan.Budget.Grid;
        IPreparedPicture prepared = picture.Prepared;
        (prepared as InterFrameEncoder.Frame)?.Predict(plan.Forecast, plan.BodyBits, plan.Margins, quality);
        ControlSection control = plan.Control(
            PayloadDescription.FieldBytes + _encoder.LayoutBytes(grid, plan.Placement) + prepared.Side.Length
        );
        var request = new PayloadRequest(
            settings.Scheme,
            plan.Budget,
            ChannelForecast.LessEstimationError(plan.Forecast.Snr),
            control.Symbols,
            quality
        )
        {
            ReservedSymbols = plan.PreviewSymbols(plan.Budget.MaxBodySymbols),
            Placement = plan.Placement,
            CodingSnr = ChannelForecast.LessEstimationError(plan.Forecast.CodingSnr),
            MarginDb = plan.Margins.PayloadDb,
            Qam = settings.Qam ?? SendSettings.DefaultQam,
        };
        Payload payload = prepared.Encode(request);
        PayloadDescription description = payload.Description with
        {
            Placement = plan.Placement,
            CodedSize =
                (prepared.Width, prepared.Height) == (header.Width, header.Height) ? null : (prepared.Width, prepared.Height),
            SenderMse = payload.Description.SenderMse + picture.ScalingError,
        };
        byte[] message = description.Write(prepared.Side);
        header = header with { Scheme = description.Scheme, Control = control with { Bytes = message.Length } };
        List<ICellSource> sections = [header.Control.Encode(grid, message), .. payload.Sections];

        // The preview comes last, so that a short fade does not take both it and all of the control section.
        int symbols = control.Symbols + payload.Symbols;
        if (plan.PreviewShare > 0 && picture.PreviewSource is { } source)
        {
            int previewSymbols =
                symbols + request.ReservedSymbols == plan.Budget.MaxBodySymbols
                    ? request.ReservedSymbols
                    : plan.PreviewSymbols(symbols);
            var (fields, cells) = _preview.Encode(
                resources.Model.Ntc,
                source,
                header,
                plan.Forecast,
                grid,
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

        return new Burst(plan.Budget.Shape!, symbols, header, sections)
        {
            Description = description,
            Bits = payload.Bits,
            Sent = payload.Sent,
            Precoder = plan.Precoder,
        };
    }
}
