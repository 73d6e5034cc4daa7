using RobustNtc.Phy;
using RobustNtc.Phy.Framing;
using static System.FormattableString;

namespace RobustNtc.Link.Schemes;

/// <summary>The air time that a burst may take, and the symbols that this comes to.</summary>
/// <param name="Shape">Null on the paper's grid, which has no preamble or header.</param>
/// <param name="LimitMs">Null allows the longest burst that there is.</param>
internal sealed record Budget(BurstShape? Shape, double? LimitMs)
{
    public static Budget Paper { get; } = new(Shape: null, LimitMs: null);

    public Grid Grid => Shape?.Grid ?? Grid.Paper;

    /// <summary>Each coded block has a tag.</summary>
    public bool IsKeyed => Shape?.IsKeyed == true;

    /// <summary>What a bandwidth ratio allows of the body's cells, pilots aside.</summary>
    public long? MaxCells { get; init; }

    /// <summary>Negative if not even the header fits.</summary>
    public int MaxBodySymbols
    {
        get
        {
            double samples = (LimitMs ?? 1e6) * Grid.SampleRateHz / 1000;
            int byTime = Shape?.BodySymbolsWithin(samples)
                ?? (int)Math.Min(BurstHeader.MaxBodySymbols, samples / Grid.SymbolSamples);
            return MaxCells < Cells(Grid, Math.Max(0, byTime))
                ? Loading.Flat(Grid, 2).SymbolsFor(0, (2 * MaxCells.Value) + 2) - 1
                : byTime;
        }
    }

    /// <summary>The cells of a body's first symbols that are not pilots.</summary>
    public static long Cells(Grid grid, int symbols) => Loading.Flat(grid, 2).Capacity(0, symbols) / 2;

    /// <summary>Of a whole burst.</summary>
    public double AirTimeMs(int bodySymbols) =>
        (Shape?.Samples(bodySymbols) ?? (bodySymbols * (double)Grid.SymbolSamples)) * 1000 / Grid.SampleRateHz;

    /// <summary>The reason to give when a picture needs so many body symbols, and may not have them.</summary>
    public Refusal Exceeded(int bodySymbols)
    {
        if (Cells(Grid, bodySymbols) is var cells && cells > MaxCells)
        {
            return new(
                $"the bandwidth ratio is too small: on this channel the picture needs at least {cells} cells, and it has {MaxCells}"
            )
            {
                IsOverBudget = true,
            };
        }

        double neededMs = AirTimeMs(bodySymbols);
        return LimitMs is null
            ? new(Invariant($"on this channel the burst would last {neededMs / 1000:F1} s, past the limit: lower the quality"))
            : new(
                Invariant(
                    $"the air-time budget is too small: on this channel the picture needs at least {neededMs:F2} ms, and the air time or the frame rate leaves it {LimitMs:0.##}"
                )
            )
            {
                IsOverBudget = true,
            };
    }
}
