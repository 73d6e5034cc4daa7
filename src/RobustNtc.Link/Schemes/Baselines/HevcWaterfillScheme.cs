using RobustNtc.Codec;
using RobustNtc.Link.Framing;
using RobustNtc.Phy;
using RobustNtc.Phy.Coding;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Modulation;
using RobustNtc.Radio.Schemes;

namespace RobustNtc.Link.Schemes.Baselines;

/// <summary>The strongest conventional rival: HEVC intra on the water-filled LDPC link that <c>coded</c> uses.</summary>
/// <remarks>The layout is <see cref="HevcFields"/>, the channel, and a byte for <see cref="WaterFilledCode.Edge"/>.</remarks>
internal sealed class HevcWaterfillScheme(IHevcCodec hevc) : IPictureEncoder, IPictureDecoder
{
    // Beyond the link's own allowance, as one failed block loses the picture.
    private const double ExtraMarginDb = 0.1;

    public int LayoutBytes(Grid grid, Placement placement) => HevcFields.Bytes + RankedChannel.LayoutBytes<byte>(grid, placement);

    public IPreparedPicture Prepare(Picture picture) => new PreparedPicture(picture, [], request => Encode(picture, request));

    public DecodedPicture Decode(ReceivedPayload payload)
    {
        byte[] layout = payload.Description.Layout;
        var fields = HevcFields.Read(layout, payload.Size.Height);
        var (channel, edge) = RankedChannel.Read<byte>(
            payload with
            {
                Description = payload.Description with { Layout = layout[HevcFields.Bytes..] },
            }
        );
        Section section = WaterFilledCode.Locate(payload, channel, edge, payload.Symbols, fields.MessageBytes);
        byte[]? message = CodedSection
            .CodeOf(payload.Cells, section, fields.MessageBytes)
            .Decode(LdpcDecoder.OfThisThread, QamDemapper.Soft(payload.Cells, section));
        DecodedPicture decoded = fields.Decode(hevc, message, payload.Size);
        if (message is not null && decoded.Failure is not null)
        {
            hevc.CheckDecoder();
        }

        return decoded with
        {
            Qam = section,
        };
    }

    private Planned<Payload> Encode(Picture picture, PayloadRequest request)
    {
        var channel = RankedChannel.Of(request);
        var link = new WaterFilledCode(channel, request with { MarginDb = request.MarginDb + ExtraMarginDb });
        if (!link.CanCarry)
        {
            return Refusal.PoorChannel;
        }

        var rates = HevcRates.Of(hevc, picture);
        double crf = request.Quality is { } quality ? HevcFields.CrfOf(quality) : rates.Fit(link.Room());
        var (fields, message) = HevcFields.Describe(picture, rates.At(crf));
        Section section = link.SectionFor(message.Length);
        if (section.Symbols > request.MaxSymbols)
        {
            return request.Exceeded(section.Symbols);
        }

        // What the message leaves of an air time lowers the code rate.
        if (request.Quality is null && 2 * section.Symbols > request.MaxSymbols)
        {
            section = section with { Symbols = request.MaxSymbols };
        }

        var description = new PayloadDescription(
            Scheme.HevcWaterfill,
            HevcFields.QualityOf(crf),
            PayloadDescription.NoTarget,
            Checksum: 0,
            [.. fields.Write(), .. channel.With(link.Edge)]
        );
        return new Payload(
            description,
            [CodedSection.Map(section, message, request.Budget.IsKeyed)],
            section.Symbols,
            Bits: null
        );
    }
}
