using RobustNtc.Phy;
using RobustNtc.Phy.Framing;

namespace RobustNtc.Link.Schemes;

/// <summary>Air time in symbols and in milliseconds, on either grid. The paper's grid has no preamble or header.</summary>
internal static class Budget
{
    public static double AirTimeMs(Grid grid, int bodySymbols) =>
        (grid == Grid.Paper ? bodySymbols * (double)grid.SymbolSamples : BurstShape.Format1(grid).Samples(bodySymbols))
        * 1000
        / grid.SampleRateHz;

    /// <summary>The most body symbols that a burst may have.</summary>
    public static int BodySymbols(Grid grid, double? airTimeMs)
    {
        double samples = (airTimeMs ?? 1e6) * grid.SampleRateHz / 1000;
        return grid == Grid.Paper
            ? (int)Math.Min(BurstHeader.MaxBodySymbols, samples / grid.SymbolSamples)
            : BurstShape.Format1(grid).BodySymbolsWithin(samples);
    }

    public static PictureLostException Exceeded(PayloadRequest request, int payloadSymbols)
    {
        double needed = AirTimeMs(request.Grid, request.FirstSymbol + payloadSymbols);
        return request.Quality is null
            ? new(
                FormattableString.Invariant(
                    $"the air-time budget is too small: on this channel the picture needs at least {needed:F2} ms"
                )
            )
            {
                OverBudget = true,
            }
            : new(
                FormattableString.Invariant(
                    $"on this channel the burst would last {needed / 1000:F1} s, past the limit: lower the quality"
                )
            );
    }
}
