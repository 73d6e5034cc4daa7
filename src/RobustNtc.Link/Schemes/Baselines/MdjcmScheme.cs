using RobustNtc.Codec;
using RobustNtc.Codec.Baselines;
using RobustNtc.Link.Framing;
using RobustNtc.Phy;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Modulation;
using RobustNtc.Radio.Schemes;

namespace RobustNtc.Link.Schemes.Baselines;

/// <summary>
/// The paper's MDJCM-Equal and MDJCM-Opt: all subcarriers, or the best number of the strongest, are brought to one SNR. The
/// side information is four bits for each patch's length.
/// </summary>
internal sealed class MdjcmScheme(Model model) : IPictureEncoder, IPictureDecoder
{
    public int LayoutBytes(Grid grid, Placement placement) => PointBurst.LayoutBytes(grid);

    public IPreparedPicture Prepare(Picture picture)
    {
        var network = (IMdjcmCodec)model.Codec;
        MdjcmLatents latents = network.Analyse(picture);
        byte[] packedLengths = [.. latents.Narrow.Chunk(2).Select(pair => (byte)(pair[0] + (16 * pair[1])))];
        return new PreparedPicture(picture, packedLengths, Encode);

        Planned<Payload> Encode(PayloadRequest request)
        {
            var channel = RankedChannel.Of(request.Grid, request.Snr);
            var (loading, snrDb) = Load(request.Scheme, channel);
            int bitsPerAxis = int.Log2(request.Qam) / 2;
            float[] points = network.Encode(latents, bitsPerAxis, snrDb);
            return request.Fit(loading, points.Length).Map(Fill);

            // Cells left over in the last symbol save power, but spending it would raise the SNR above the common one.
            Payload Fill(Section section)
            {
                ValueLayout layout = channel.Lay(loading, request.FirstSymbol, section.Symbols);
                double power = Math.Max(points.Average(x => x * x), layout.PowerOf(points));
                return PointBurst.Encode(request.Scheme, channel, layout, points, power, bitsPerAxis);
            }
        }
    }

    public DecodedPicture Decode(ReceivedPayload payload)
    {
        var network = (IMdjcmCodec)model.Codec;
        var (width, height) = payload.Size;
        PayloadDescription description = payload.Description;
        var channel = new RankedChannel(payload.Cells.Grid, description.Layout);
        var (loading, snrDb) = Load(description.Scheme, channel);
        ValueLayout layout = channel.Lay(loading, payload.FirstSymbol, payload.Symbols);
        float[] lengths = [.. payload.Side.SelectMany(pair => (float[])[pair & 15, pair >> 4])];
        int count = lengths.Sum(index => network.PatchLengths[(int)index]),
            bitsPerAxis = description.Layout[^1];
        if (
            lengths.Length != network.Positions(width, height)
            || count > layout.Count
            || bitsPerAxis is < 1 or > IMdjcmCodec.MaxBitsPerAxis
        )
        {
            throw PictureLostException.Inconsistent();
        }

        float[] values = PointBurst.Decode(payload, layout, count);
        TimeSpan decoded = Clock.Now;
        return new DecodedPicture(network.Decode(values, lengths, bitsPerAxis, snrDb, width, height), decoded);
    }

    /// <summary>Channel inversion on the groups in use, and the SNR that they then share, within the range that the network knows.</summary>
    private static (Loading Loading, float SnrDb) Load(Scheme scheme, RankedChannel channel)
    {
        int active = scheme == Scheme.MdjcmOpt ? WaterFilling.BestCommon(channel.Snr).Count : channel.Snr.Length;
        double common = WaterFilling.CommonSnr(channel.Snr, active);
        return (
            channel.Load(channel.Snr.Take(active).Select(snr => common / snr)),
            Math.Clamp((float)(10 * Math.Log10(common)), IMdjcmCodec.LowestSnrDb, IMdjcmCodec.HighestSnrDb)
        );
    }
}
