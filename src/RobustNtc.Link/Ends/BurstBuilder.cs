using RobustNtc.Codec;
using RobustNtc.Codec.Quantisation;
using RobustNtc.Link.Format;
using RobustNtc.Link.Knowledge;
using RobustNtc.Link.Schemes;
using RobustNtc.Link.Schemes.Previews;
using RobustNtc.Link.Streams;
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

    // The preview's share of the body, which costs 0.2 to 0.3 dB on a good channel. It is more after a fresh report, as the rest of
    // that burst keeps little margin, and less in a crowded burst.
    private const double SpreadPreviewShare = 0.045,
        RankedPreviewShare = 0.06,
        LeanPreviewShare = 0.03;

    // A burst is crowded when side information at full size would take this much of it.
    private const double CrowdedShare = 0.22;

    // How far the header outlasts the control section: by a little, or by as much as an unquantised preview is still of use.
    private const double HeaderExtraDb = 2,
        PreviewRangeDb = 6.5;

    // The shapes for this SNR and below have a period of preamble to spare, for a radio that is still settling.
    private const double SettlingSnrDb = -2;

    // A sturdier header is not worth more of a short burst than this.
    private const double MaxHeaderShare = 0.2;

    private readonly IPictureEncoder _encoder = SchemeTable.CreateEncoder(settings.Scheme, resources);

    private readonly PreviewLayer _preview = new();

    // That of the last plan. The networks run before the next report comes, so they run for the same again.
    private volatile SideRoom? _lastRoom;

    public SendSettings Settings => settings;

    /// <summary>May run while another thread builds the burst before.</summary>
    public PendingPicture Prepare(Picture picture) => new(_encoder, picture, Reduction.For(picture, _lastRoom));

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

        // After a picture has outlasted its frame, the quality is not tried again while the frame has no room for the full size.
        if (settings.QualityFor(resources.Model) is { } quality && Reduction.For(picture.Original, _lastRoom) == default)
        {
            double expectedMs = Math.Min(limitMs ?? double.MaxValue, header.Width * (double)header.Height * TypicalMsPerPixel);
            try
            {
                picture.Reduce(default);
                _lastRoom = null;
                return Fill(picture, header, PlanFor(report, expectedMs, limitMs), quality);
            }
            catch (PictureLostException e) when (e.OverBudget)
            {
                // At this quality it would outlast its frame, so it gets the best that the frame holds.
            }
        }

        return FillBudget(picture, header, LeanIfCrowded(PlanFor(report, limitMs!.Value, limitMs), picture.Original));
    }

    /// <summary>The air time, or a frame's time less the gap between bursts, whichever is shorter.</summary>
    private double? Limit(Grid grid, double spentMs)
    {
        double? frameMs = (1000 / settings.Fps) - spentMs - (1000.0 * AirInterface.FrameGapSamples / grid.SampleRateHz);
        return frameMs is null || settings.AirTimeMs < frameMs ? settings.AirTimeMs : Math.Max(0, frameMs.Value);
    }

    private Plan PlanFor(ChannelReport report, double burstMs, double? limitMs)
    {
        var forecast = ChannelForecast.From(report, burstMs);
        Margins margins = _encoder.MarginsFor(forecast);
        double controlDb = forecast.HeaderSnrDb - margins.ControlDb;
        double lowestDb = Math.Min(SettlingSnrDb, controlDb - HeaderExtraDb);
        if (_encoder.Softens)
        {
            lowestDb = Math.Min(
                lowestDb,
                forecast.KnowsSubcarriers ? forecast.HeaderSnrDb - PreviewLayer.CodedMarginDb : controlDb - PreviewRangeDb
            );
        }

        Grid grid = report.Grid;
        if (forecast.Spatial is { } spatial)
        {
            // A typical length is for the widest grid, and takes as many samples on any other.
            double samples =
                Math.Min(burstMs * Grid.Air[0].SampleRateHz, (limitMs ?? double.PositiveInfinity) * grid.SampleRateHz) / 1000;
            grid = grid.In(settings.AntennaMode ?? spatial.BestMode(samples));
            forecast = forecast with { Snr = spatial.Snr(grid.Mode) };
        }

        Budget For(double headerDb) =>
            new(BurstShape.Choose(grid, headerDb, forecast.DopplerHz, forecast.MeanSnrDb, settings.Prefix), limitMs);
        while (For(lowestDb).AirTimeMs(0) > MaxHeaderShare * limitMs && lowestDb < controlDb - HeaderExtraDb)
        {
            lowestDb++;
        }

        return new Plan(forecast, margins, For(lowestDb), forecast.KnowsSubcarriers ? RankedPreviewShare : SpreadPreviewShare);
    }

    private Plan LeanIfCrowded(Plan plan, Picture picture) =>
        _encoder.Softens && plan.Placement == Placement.Ranked && plan.Room().ShareOf(picture) > CrowdedShare
            ? plan with
            {
                Margins = _encoder.LeanMarginsFor(plan.Forecast),
                PreviewShare = LeanPreviewShare,
            }
            : plan;

    /// <summary>The best picture that fits. One that does not fit at its own size goes smaller, and at last as a preview alone.</summary>
    private Burst FillBudget(PendingPicture picture, PictureHeader header, Plan plan)
    {
        bool scalable = resources.Model.Codec is NtcCodec && SchemeTable.UsesModel(settings.Scheme);
        try
        {
            SideRoom? room = _encoder.Softens ? plan.Room() : null;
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
            Scheme scheme = settings.Scheme == Scheme.Auto ? Scheme.Hybrid : settings.Scheme;
            return new Burst(plan.Budget.Shape!, symbols, header with { Scheme = scheme, Preview = fields }, [cells])
            {
                Precoder = plan.Precoder,
            };
        }
    }

    private Burst Fill(PendingPicture picture, PictureHeader header, Plan plan, Quality? quality)
    {
        Grid grid = plan.Budget.Grid;
        IPreparedPicture prepared = picture.Prepared;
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
            ReservedSymbols = PreviewSymbols(plan, plan.Budget.MaxBodySymbols),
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
            ScalingError = picture.ScalingError,
        };
        byte[] message = description.Write(prepared.Side);
        header = header with { Scheme = description.Scheme, Control = control with { Bytes = message.Length } };
        List<ICellSource> sections = [header.Control.Encode(grid, message), .. payload.Sections];

        // The preview comes last, so that a short fade does not take both it and the control section.
        int symbols = control.Symbols + payload.Symbols;
        if (picture.PreviewSource is { } source)
        {
            int previewSymbols =
                symbols + request.ReservedSymbols == plan.Budget.MaxBodySymbols
                    ? request.ReservedSymbols
                    : PreviewSymbols(plan, symbols);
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

        return new Burst(plan.Budget.Shape!, symbols, header, sections)
        {
            Description = description,
            Bits = payload.Bits,
            Precoder = plan.Precoder,
        };
    }

    private int PreviewSymbols(Plan plan, int bodySymbols) =>
        _encoder.Softens ? (int)Math.Clamp(Math.Round(plan.PreviewShare * bodySymbols), 1, PreviewFields.MaxSymbols) : 0;

    /// <summary>All that is settled before the picture is looked at.</summary>
    private sealed record Plan(ChannelForecast Forecast, Margins Margins, Budget Budget, double PreviewShare)
    {
        public Placement Placement => Forecast.KnowsSubcarriers ? Placement.Ranked : Placement.Spread;

        public Precoder? Precoder => Budget.Grid.IsPrecoded ? Forecast.Spatial!.Precoder : null;

        public ControlSection Control(int bytes) =>
            ControlSection.Plan(Budget.Grid, Forecast.CodingSnr, Margins.ControlDb, bytes);

        public SideRoom Room()
        {
            const int LongMessageBytes = 100_000;
            return new SideRoom(8.0 * LongMessageBytes * Budget.MaxBodySymbols / Control(LongMessageBytes).Symbols, Placement);
        }
    }
}
