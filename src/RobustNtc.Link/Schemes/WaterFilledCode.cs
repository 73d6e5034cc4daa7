using RobustNtc.Link.Framing;
using RobustNtc.Phy;
using RobustNtc.Phy.Coding;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Modulation;

namespace RobustNtc.Link.Schemes;

/// <summary>An LDPC-coded link over water-filled subcarriers, at the code rate that their mutual information allows.</summary>
/// <remarks>
/// A group of SNR g gets the power 1/g₀ − 1/g, where g₀ is the SNR at the water's edge. Its constellation follows from g/g₀. So one
/// byte for g₀, with the channel's own bytes, tells the receiver the whole loading.
/// </remarks>
internal sealed class WaterFilledCode
{
    // How much more SNR the decoder needs than the mutual information says, on blocks of some thousands of bits.
    private const double GapDb = 1.3;
    private const double LowestRate = 0.08,
        HighestRate = 0.9;

    // 16-, 64- and 256-QAM start so many quarter decibels above the water's edge.
    private static readonly int[] ConstellationSteps = [23, 47, 70];

    private readonly PayloadRequest _request;
    private readonly Loading _loading;

    // Each subcarrier's SNR with its power, less the margin and the gap.
    private readonly double[] _snr;

    public WaterFilledCode(RankedChannel channel, PayloadRequest request)
    {
        _request = request;
        double scale = Math.Pow(10, -(request.MarginDb + GapDb) / 10);
        double[] snr = Array.ConvertAll(channel.Snr, value => value * scale);
        double waterLevel = WaterFilling.Pour(snr)[0] + (1 / snr[0]);
        Edge = RankedChannel.Pack(1 / waterLevel / scale);
        _loading = Load(request.Grid, channel, Edge);
        _snr = [.. request.CodingSnr.Select((value, k) => value * scale * _loading.Powers[k / request.Grid.Group])];
        Rate = RateAt(1);
    }

    /// <summary>g₀, packed as <see cref="RankedChannel"/> packs an SNR. Only stronger groups are used.</summary>
    public byte Edge { get; }

    /// <summary>The code rate for a long message.</summary>
    public double Rate { get; }

    public bool CanCarry => Rate >= LowestRate;

    /// <summary>The receiver's side: the section that the sender's fields describe.</summary>
    /// <exception cref="PictureLostException">They do not fit the burst.</exception>
    public static Section Locate(ReceivedPayload payload, RankedChannel channel, byte edge, int symbols, int messageBytes)
    {
        var section = new Section(Load(payload.Cells.Grid, channel, edge), payload.FirstSymbol, symbols);
        return
            symbols >= 1
            && symbols <= payload.Symbols
            && BlockCode.Fits(messageBytes, section.Bits, payload.Cells.Cipher is not null)
            ? section
            : throw PictureLostException.Inconsistent();
    }

    /// <summary>The fewest symbols that carry a message, from the request's first.</summary>
    public Section SectionFor(int messageBytes)
    {
        long bits = BlockCode.ProtectedBits(messageBytes, _request.Budget.IsKeyed);
        double shortfallDb = ShortBlocks.PenaltyDb(bits) - ShortBlocks.PenaltyDb(ShortBlocks.LongBlockBits);
        double rate = shortfallDb > 0 ? RateAt(Math.Pow(10, -shortfallDb / 10)) : Rate;
        int symbols = _loading.SymbolsFor(_request.FirstSymbol, (long)Math.Ceiling(bits / Math.Max(1e-3, rate)));
        return new Section(_loading, _request.FirstSymbol, symbols);
    }

    /// <summary>The bytes of the longest message that the request has room for.</summary>
    public int Room() => Search.First(1, 1 << 27, bytes => SectionFor(bytes).Symbols > _request.MaxSymbols) - 1;

    /// <summary>The constellations follow from whole numbers alone, so both ends agree on them.</summary>
    private static Loading Load(Grid grid, RankedChannel channel, byte edge)
    {
        double[] powers = Array.ConvertAll(channel.Packed, snr =>
            Math.Max(0, (1 / RankedChannel.Unpack(edge)) - (1 / RankedChannel.Unpack(snr)))
        );
        double mean = Math.Max(1e-30, powers.Average());
        int[] bitsPerCell = Array.ConvertAll(channel.Packed, snr =>
            snr <= edge + 1 ? 0 : 2 + (2 * ConstellationSteps.Count(step => snr - edge >= step))
        );
        return new Loading(grid, bitsPerCell, Array.ConvertAll(powers, power => power / mean));
    }

    /// <summary>The mutual information per coded bit, with every SNR multiplied by a scale.</summary>
    private double RateAt(double scale)
    {
        int width = _request.Grid.Group;
        double information = 0;
        foreach (var (group, bits) in _loading.BitsPerCell.Index())
        {
            information += bits == 0 ? 0 : QamTheory.MeanInformation(bits, _snr.AsSpan(group * width, width), scale);
        }

        return Math.Min(HighestRate, information / Math.Max(1, _loading.BitsPerCell.Sum()));
    }
}
