using RobustNtc.Codec;
using RobustNtc.Link.Framing;
using RobustNtc.Link.Peers;
using RobustNtc.Phy;
using RobustNtc.Phy.Framing;
using RobustNtc.Radio;

namespace RobustNtc.Link.Schemes;

/// <summary>All that is settled of a burst before its picture is looked at.</summary>
/// <param name="PreviewShare">Of the body; 0 for none.</param>
internal sealed record BurstPlan(ChannelForecast Forecast, Margins Margins, Budget Budget, double PreviewShare)
{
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

    // So long a message has none of a short block's losses.
    private const int LongMessageBytes = 100_000;

    /// <summary>The whole picture's budget per pixel over this stripe's. With it, all stripes are scaled down alike.</summary>
    public double PictureOverStripe { get; init; } = 1;

    public Placement Placement => Forecast.KnowsSubcarriers ? Placement.Ranked : Placement.Spread;

    /// <summary>Whether the channel carries any coded section. Nothing but a preview can be planned if it does not.</summary>
    public bool CanCarry => ControlSection.CanCarry(Forecast.CodingSnr);

    public Precoder? Precoder => Budget.Grid.IsPrecoded ? Forecast.Spatial!.Precoder : null;

    /// <param name="burstMs">About how long the burst will last.</param>
    public static BurstPlan For(
        IPictureEncoder encoder,
        SendSettings settings,
        ChannelReport report,
        double burstMs,
        double? limitMs,
        bool isKeyed
    )
    {
        var forecast = ChannelForecast.From(report, burstMs);
        encoder.Adapt(forecast);
        Margins margins = encoder.MarginsFor(forecast);
        double controlDb = forecast.HeaderSnrDb - margins.ControlDb;
        double lowestDb = Math.Min(SettlingSnrDb, controlDb - HeaderExtraDb);
        bool hasPreview = encoder.WantsPreview(forecast);
        if (hasPreview)
        {
            lowestDb = Math.Min(
                lowestDb,
                forecast.KnowsSubcarriers ? forecast.HeaderSnrDb - PreviewFields.CodedMarginDb : controlDb - PreviewRangeDb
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

        Budget Shaped(double headerDb)
        {
            var shape = BurstShape.Choose(grid, headerDb, forecast.DopplerHz, forecast.MeanSnrDb, settings.Prefix);
            bool isDense = encoder.WantsDensePilots && limitMs is null;
            return new(
                shape with
                {
                    IsKeyed = isKeyed,
                    Grid = isDense ? grid.ForBody(PilotDensity.Dense, settings.Prefix, grid.Mode) : shape.Grid,
                },
                limitMs
            );
        }

        while (Shaped(lowestDb).AirTimeMs(0) > MaxHeaderShare * limitMs && lowestDb < controlDb - HeaderExtraDb)
        {
            lowestDb++;
        }

        double previewShare = forecast.KnowsSubcarriers ? RankedPreviewShare : SpreadPreviewShare;
        return new BurstPlan(forecast, margins, Shaped(lowestDb), hasPreview ? previewShare : 0);
    }

    /// <summary>Gives up margin and preview in a burst on a fresh report that the picture's side information would crowd.</summary>
    public Planned<BurstPlan> ReduceMarginIfShort(IPictureEncoder encoder, Picture picture)
    {
        if (encoder is not { HasPreview: true, CanScale: true } || Placement != Placement.Ranked)
        {
            return this;
        }

        if (!CanCarry)
        {
            return Refusal.PoorChannel;
        }

        BurstPlan lean = this with { Margins = encoder.LeanMarginsFor(Forecast), PreviewShare = LeanPreviewShare };
        return SideBudget().ShareOf(picture) > CrowdedShare ? lean : this;
    }

    public Planned<ControlSection> Control(int bytes) =>
        bytes <= ControlSection.MaxBytes
            ? ControlSection.Plan(Budget.Grid, Forecast.CodingSnr, Margins.ControlDb, bytes, Budget.IsKeyed)
            : new Refusal("the side information is past the limit of 1 MB: send a smaller picture");

    public SideBudget SideBudget() => new(PictureOverStripe * BodyBits(Margins.ControlDb), Placement);

    /// <summary>What the whole body would hold under a code that keeps a margin.</summary>
    public double BodyBits(double marginDb) =>
        8.0
        * LongMessageBytes
        * Budget.MaxBodySymbols
        / ControlSection.Plan(Budget.Grid, Forecast.CodingSnr, marginDb, LongMessageBytes, Budget.IsKeyed).Symbols;

    public int PreviewSymbols(int bodySymbols) =>
        PreviewShare == 0 ? 0 : (int)Math.Clamp(Math.Round(PreviewShare * bodySymbols), 1, PreviewFields.MaxSymbols);
}
