using RobustNtc.Codec;
using RobustNtc.Codec.Quantisation;
using RobustNtc.Link.Framing;
using RobustNtc.Link.Peers;
using RobustNtc.Phy;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Modulation;
using RobustNtc.Radio.Schemes;

namespace RobustNtc.Link.Schemes.Layered;

/// <summary>Uncoded QAM as in the paper, but with unequal error protection and soft decisions.</summary>
/// <remarks>
/// The bits whose loss would hurt most go to the most reliable bit positions, and the receiver takes each latent's conditional mean
/// given the bits' LLRs. The layout is the loading, and then a byte of reliability for each group of subcarriers.
/// </remarks>
internal sealed class SoftScheme(Model model) : NtcScheme(model)
{
    // The linear SNR below which a group is off, and the one from which it takes 16-QAM.
    private const double LowestSnr = 0.6,
        Qam16Snr = 10.5;

    public override int LayoutBytes(Grid grid, Placement placement) =>
        Loading.PackedBytes(grid) + RankedChannel.PackedBytes(grid);

    public override Margins MarginsFor(ChannelForecast forecast) =>
        Margins.ForPayload(Math.Max(forecast.MarginDb, AutoScheme.LeastMarginDb));

    public override Planned<Payload> Encode(NtcCodec codec, AnalysedPicture picture, PayloadRequest request)
    {
        Grid grid = request.Grid;

        // A group's errors come from its weak subcarriers, so it counts with their harmonic mean.
        double[] snr = [.. request.UncodedSnr.Chunk(grid.Group).Select(group => group.Length / group.Sum(value => 1 / value))];
        if (!(snr.Max() > 0))
        {
            return Refusal.PoorChannel;
        }

        int[] bitsPerCell = WeightedLoader.BitsPerCell(snr, Math.Min(LowestSnr, snr.Average()), Qam16Snr);
        var ranking = new BitRanking(picture.Prior);
        var target = new DistortionTarget(picture, request);
        Dictionary<int, (WeightedLoading Loaded, double Distortion)> plans = [];
        Planned<int> length = target.Symbols(count => Plan(count).Distortion);
        if (length.Refusal is { } refusal)
        {
            return refusal;
        }

        int symbols = length.Value;
        var ((loading, reliabilities, _), distortion) = Plan(symbols);

        var layout = new PlaneLayout(new Section(loading.Rounded(), request.FirstSymbol, symbols), reliabilities);
        var bits = new byte[layout.Bits];
        ranking.Quantise(picture.Latents.Span, bits);
        var description = PayloadDescription.Of(
            Scheme.RobustNtcSoft,
            target.Reached(distortion),
            picture.Prior,
            [.. loading.Pack(), .. reliabilities]
        );
        return new Payload(description, [layout.Map(bits)], symbols, new RawBits(bits, bits.Length));

        // The distortion is that of the quantisers, plus what the bit errors add.
        (WeightedLoading Loaded, double Distortion) Plan(int count)
        {
            if (!plans.TryGetValue(count, out var plan))
            {
                double planeBits = Loading.Flat(grid, 2).BitsPerSymbol * count / snr.Length;
                var (quantisationError, weights) = ranking.ExpectedErrors((long)(planeBits * bitsPerCell.Sum() / 2));
                WeightedLoading loaded = WeightedLoader.Load(grid, snr, bitsPerCell, planeBits, weights);
                plan = (loaded, quantisationError + loaded.Loss);
                plans.Add(count, plan);
            }

            return plan;
        }
    }

    public override Recovery Recover(NtcCodec codec, Prior prior, ReceivedPayload payload, LatentEstimate estimate)
    {
        payload.Description.Check(prior);
        Section section = payload.Loaded();
        byte[] reliabilities = payload.Description.Layout[Loading.PackedBytes(payload.Cells.Grid)..];
        float[] llrs = new PlaneLayout(section, reliabilities).Read(payload.Cells);
        new BitRanking(prior).Dequantise(llrs, estimate);
        byte[] decisions = Array.ConvertAll(llrs, llr => llr < 0 ? (byte)1 : (byte)0);
        return new Recovery(section, new RawBits(decisions, decisions.Length)) { Quantise = Quantise };

        byte[] Quantise(AnalysedPicture original)
        {
            var sent = new byte[decisions.Length];
            new BitRanking(original.Prior).Quantise(original.Latents.Span, sent);
            return sent;
        }
    }
}
