using RobustNtc.Codec;
using RobustNtc.Codec.Baselines;
using RobustNtc.Link.Framing;
using RobustNtc.Phy;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Modulation;

namespace RobustNtc.Link.Schemes.Baselines;

/// <summary>
/// The paper's E2E-Fixed-MQAM: a network trained end to end picks a fixed number of QAM points, which are sent water-filled. Those
/// that fall on subcarriers with no power are not sent.
/// </summary>
internal sealed class E2eScheme(Model model) : IPictureEncoder, IPictureDecoder
{
    public int LayoutBytes(Grid grid, Placement placement) => PointBurst.LayoutBytes(grid);

    public IPreparedPicture Prepare(Picture picture) => new PreparedPicture(picture, [], request => Encode(picture, request));

    private Planned<Payload> Encode(Picture picture, PayloadRequest request)
    {
        var network = (IE2eQamCodec)model.Codec;
        var channel = RankedChannel.Of(request.Grid, request.Snr);
        int count = network.Positions(picture.Width, picture.Height) * network.Baseline.Latents;
        return request.Fit(Loading.Flat(request.Grid, 2), count).Map(Fill);

        Payload Fill(Section section)
        {
            var (layout, snr) = Lay(channel, request.FirstSymbol, section.Symbols, count);
            float[] points = network.Encode(picture, snr);
            return PointBurst.Encode(request.Scheme, channel, layout, points, layout.PowerOf(points), network.Baseline.Bits);
        }
    }

    public DecodedPicture Decode(ReceivedPayload payload)
    {
        var network = (IE2eQamCodec)model.Codec;
        var (width, height) = payload.Size;
        int count = network.Positions(width, height) * network.Baseline.Latents;
        var (layout, snr) = Lay(
            new RankedChannel(payload.Cells.Grid, payload.Description.Layout),
            payload.FirstSymbol,
            payload.Symbols,
            count
        );
        float[] values = PointBurst.Decode(payload, layout, count);
        TimeSpan decoded = Clock.Now;
        return new DecodedPicture(network.Decode(values, snr, width, height), decoded);
    }

    /// <summary>Water-fills the channel, and gives the SNR that each of so many values will meet: the network takes it as an input.</summary>
    private static (ValueLayout Layout, float[] Snr) Lay(RankedChannel channel, int firstSymbol, int symbols, int count)
    {
        double[] powers = WaterFilling.Pour(channel.Snr);
        ValueLayout layout = channel.Lay(channel.Load(powers), firstSymbol, symbols);
        float[] snr =
        [
            .. layout.Runs.SelectMany((run, rank) => Enumerable.Repeat((float)(channel.Snr[rank] * powers[rank]), run.Count)),
        ];
        Array.Resize(ref snr, count);
        return (layout, snr);
    }
}
