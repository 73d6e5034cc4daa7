using RobustNtc.Codec;
using RobustNtc.Codec.Quantisation;
using RobustNtc.Link.Knowledge;
using RobustNtc.Phy;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Modulation;
using RobustNtc.Radio.Schemes;

namespace RobustNtc.Link.Schemes.Layered;

/// <summary>Uncoded QAM as in the paper, with each bit protected by its worth and decoded softly.</summary>
/// <remarks>The layout is the loading, and a byte for each group that ranks its bits.</remarks>
internal sealed class SoftScheme(Model model) : NtcScheme(model)
{
    // The SNR below which a group is off, and from which it takes 16-QAM.
    private const double LowestSnr = 0.6,
        WideSnr = 10.5;

    public override int LayoutBytes(Grid grid) => Loading.PackedBytes(grid) + RankedChannel.PackedBytes(grid);

    public override ChannelReport PlanOn(ChannelReport report, double burstMs) =>
        report.Forecast(burstMs).WithMargin(ChannelReport.DefaultMarginDb);

    public override Payload Encode(NtcCodec codec, AnalysedPicture picture, PayloadRequest request)
    {
        var (grid, goal, ranking) = (
            request.Grid,
            new DistortionTarget(picture, request),
            new BitRanking(picture.Prior, picture.Histogram)
        );
        double[] snr = [.. request.Snr.Chunk(grid.Group).Select(group => group.Length / group.Sum(value => 1 / value))];
        int[] orders =
            snr.Max() > 0
                ? WeightedLoader.BitsPerCell(snr, Math.Min(LowestSnr, snr.Average()), WideSnr)
                : throw PictureLostException.PoorChannel();
        Dictionary<int, (WeightedLoading Loaded, double Distortion)> plans = [];
        (WeightedLoading Loaded, double Distortion) Plan(int count)
        {
            if (!plans.TryGetValue(count, out var plan))
            {
                double planeBits = Loading.Flat(grid, 2).BitsPerSymbol * count / snr.Length;
                var (intact, weights) = ranking.Weigh((long)(planeBits * orders.Sum() / 2));
                WeightedLoading loaded = WeightedLoader.Load(grid, snr, orders, planeBits, weights);
                plans[count] = plan = (loaded, intact + loaded.Loss);
            }

            return plan;
        }

        int symbols = goal.Symbols(count => Plan(count).Distortion);
        var ((loading, distances, _), distortion) = Plan(symbols);
        var layout = new PlaneLayout(new Section(loading.Rounded(), request.FirstSymbol, symbols), distances);
        var bits = new byte[layout.Bits];
        ranking.Quantise(picture.Latents.Span, bits);
        var description = PayloadDescription.Of(
            Scheme.RobustNtcSoft,
            goal.Reached(distortion),
            picture.Prior,
            [.. loading.Pack(), .. distances]
        );
        return new Payload(description, [layout.Map(bits)], symbols, new RawBits(bits, bits.Length));
    }

    public override Recovery Recover(NtcCodec codec, Prior prior, ReceivedPayload payload, LatentEstimate estimate)
    {
        payload.Description.Check(prior);
        float[] llrs = new PlaneLayout(
            payload.Loaded(),
            payload.Description.Layout[Loading.PackedBytes(payload.Cells.Grid)..]
        ).Read(payload.Cells);
        new BitRanking(prior, prior.Histogram()).Dequantise(llrs, estimate);
        return new Recovery(
            payload.Loaded(),
            new RawBits(Array.ConvertAll(llrs, ratio => ratio < 0 ? (byte)1 : (byte)0), llrs.Length)
        );
    }
}
