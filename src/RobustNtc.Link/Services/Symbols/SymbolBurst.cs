using RobustNtc.Link.Access;
using RobustNtc.Link.Framing;
using RobustNtc.Link.Peers;
using RobustNtc.Phy;
using RobustNtc.Phy.Bits;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Modulation;
using RobustNtc.Phy.Receive;

namespace RobustNtc.Link.Services.Symbols;

/// <summary>A row of the user's symbols as it arrived. One that was lost has no symbols, and a reason.</summary>
/// <param name="Symbols">Zero-forcing estimates at the sender's scale: each is what was sent plus noise.</param>
/// <param name="NoiseVariance">E|received − sent|² of each symbol, as the receiver estimates it.</param>
internal sealed record ReceivedRow(uint Sequence, Iq[] Symbols, float[] NoiseVariance)
{
    /// <summary>Over the whole sampled band. Null if the burst was not found.</summary>
    public double? SnrDb { get; init; }

    public double? AirTimeMs { get; init; }

    /// <summary>Null unless it was lost.</summary>
    public string? Reason { get; init; }

    public static ReceivedRow Lost(uint sequence, string reason) => new(sequence, [], []) { Reason = reason };
}

/// <summary>A burst whose body is one row of the user's complex symbols, one to a cell. docs/air-format-link.md gives the format.</summary>
/// <remarks>
/// The row is scaled to unit mean power, shuffled over the body and scrambled in sign. So however its symbols are correlated or
/// ordered, the spectrum is flat and the peaks are those of any OFDM.
/// </remarks>
internal static class SymbolBurst
{
    // Unquantised symbols have no threshold, so the header is made to outlast the forecast's margin by this much.
    private const double HeaderExtraDb = 6;

    // Nor is it ever shorter than for this SNR: its cells are also much of what a short burst's channel is estimated from.
    private const double HighestHeaderSnrDb = -4;

    // The sequence of Whitening that shuffles the cells.
    private const long ShuffleSequence = 32L << 32;

    // ValueLayout spends unit power on a value of 1 on both axes.
    private static readonly double UnitRms = Math.Sqrt(2);

    /// <param name="row">One with no <see cref="UserSymbols.Problem"/>.</param>
    public static Burst Build(ReadOnlySpan<Iq> row, uint sequence, BurstSlot slot, CyclicPrefix prefix)
    {
        ChannelReport report = slot.Channel;
        double burstMs = 1000 * row.Length / (report.Grid.Used * Grid.SpacingHz);
        var forecast = ChannelForecast.From(report, burstMs);
        double lowestDb = Math.Min(HighestHeaderSnrDb, forecast.HeaderSnrDb - forecast.MarginDb - HeaderExtraDb);
        var shape = BurstShape.Choose(report.Grid, lowestDb, forecast.DopplerHz, forecast.MeanSnrDb, prefix) with
        {
            IsKeyed = slot.IsKeyed,
        };
        ValueLayout layout = LayoutFor(shape.Grid, row.Length);

        // The cells that are left over hold 1 + j, so that the last of the body is as loud as the rest.
        var values = new float[layout.Count];
        Array.Fill(values, 1);
        float rms = (float)UserSymbols.RmsOf(row);
        double gain = rms > 0 ? UnitRms / rms : 0;
        int[] cells = Shuffle(layout.Count / 2);
        for (int i = 0; i < row.Length; i++)
        {
            values[2 * cells[i]] = (float)(row[i].Re * gain);
            values[(2 * cells[i]) + 1] = (float)(row[i].Im * gain);
        }

        var header = new SymbolsHeader((uint)row.Length, rms) { Sender = slot.Sender, Sequence = sequence };
        return new Burst(shape, layout.Section.Symbols, header, [layout.Map(values, scale: 1)])
        {
            Label = FormattableString.Invariant($"symbols {sequence}"),
        };
    }

    public static ReceivedRow Read(ReceivedBurst burst, SymbolsHeader header)
    {
        var (count, rms) = header;
        if (!burst.HasCells)
        {
            return ReceivedRow.Lost(header.Sequence, Diagnosis.Explain(burst));
        }

        ValueLayout? layout = count is > 0 and <= UserSymbols.MaxSymbols ? LayoutFor(burst.Cells.Grid, (int)count) : null;
        if (
            layout is null
            || layout.Section.Symbols != burst.Header!.BodySymbols
            || rms is not (>= 0 and <= (float)UserSymbols.MaxRms)
        )
        {
            return ReceivedRow.Lost(header.Sequence, "the header's sizes do not fit the burst");
        }

        var values = new float[layout.Count];
        var noise = new float[layout.Count];
        layout.Read(burst.Cells, scale: 1, values, noise);
        var row = new ReceivedRow(header.Sequence, new Iq[count], new float[count])
        {
            SnrDb = burst.Measurement.SnrDb,
            AirTimeMs = burst.Header.AirTimeMs,
        };
        double gain = rms / UnitRms;
        int[] cells = Shuffle(layout.Count / 2);
        for (int i = 0; i < count; i++)
        {
            int at = 2 * cells[i];
            row.Symbols[i] = new Iq((float)(values[at] * gain), (float)(values[at + 1] * gain));
            row.NoiseVariance[i] = (float)Math.Min(float.MaxValue, ((double)noise[at] + noise[at + 1]) * gain * gain);
        }

        return row;
    }

    /// <summary>The shortest body that holds so many symbols, at flat power.</summary>
    private static ValueLayout LayoutFor(Grid grid, int count)
    {
        var loading = Loading.Flat(grid, bitsPerCell: 2);
        var section = new Section(loading, 0, loading.SymbolsFor(0, 2L * count));
        return new ValueLayout(section, Enumerable.Range(0, grid.Used / grid.Group));
    }

    /// <summary>A fixed permutation, by the inside-out form of the Fisher–Yates shuffle.</summary>
    private static int[] Shuffle(int count)
    {
        var order = new int[count];
        for (int i = 0; i < count; i++)
        {
            int other = (int)(((Whitening.Word(ShuffleSequence, i) >> 32) * (ulong)(i + 1)) >> 32);
            order[i] = order[other];
            order[other] = i;
        }

        return order;
    }
}
