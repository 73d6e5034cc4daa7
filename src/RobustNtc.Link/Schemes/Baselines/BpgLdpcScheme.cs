using RobustNtc.Codec;
using RobustNtc.Link.Framing;
using RobustNtc.Phy;
using RobustNtc.Phy.Coding;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Modulation;
using RobustNtc.Radio.Schemes;

namespace RobustNtc.Link.Schemes.Baselines;

/// <summary>The paper's separate baseline, with HEVC standing in for BPG: 5G LDPC at equal power, under adaptive modulation.</summary>
/// <remarks>The layout is a byte for the row of <see cref="Mcs.Table"/>, and then <see cref="HevcFields"/>.</remarks>
internal sealed class BpgLdpcScheme(IHevcCodec hevc) : IPictureEncoder, IPictureDecoder
{
    public int LayoutBytes(Grid grid, Placement placement) => 1 + HevcFields.Bytes;

    public IPreparedPicture Prepare(Picture picture) => new PreparedPicture(picture, [], request => Encode(picture, request));

    public DecodedPicture Decode(ReceivedPayload payload)
    {
        byte[] layout = payload.Description.Layout;
        Mcs mcs = Mcs.Table.ElementAtOrDefault(layout[0]) ?? throw PictureLostException.Inconsistent();
        var fields = HevcFields.Read(layout.AsSpan(1), payload.Size.Height);
        ISectionCipher? cipher = payload.Cells.Cipher?.For(payload.FirstSymbol);
        var blocks = new BlockTrain(mcs, isKeyed: cipher is not null);
        var section = new Section(Loading.Flat(payload.Cells.Grid, mcs.BitsPerCell), payload.FirstSymbol, payload.Symbols);
        if (fields.MessageBytes > blocks.Capacity(section.Bits))
        {
            throw PictureLostException.Inconsistent();
        }

        byte[]? message = blocks.Decode(
            QamDemapper.Soft(payload.Cells, section),
            fields.MessageBytes,
            LdpcDecoder.OfThisThread,
            cipher
        );
        DecodedPicture decoded = fields.Decode(hevc, message, payload.Size);
        if (message is not null && decoded.Failure is not null)
        {
            hevc.CheckDecoder();
        }

        return decoded;
    }

    private Planned<Payload> Encode(Picture picture, PayloadRequest request)
    {
        bool isKeyed = request.Budget.IsKeyed;
        var rates = HevcRates.Of(hevc, picture);
        double? askedCrf = request.Quality is { } quality ? HevcFields.CrfOf(quality) : null;
        double[] snr = Array.ConvertAll(request.CodingSnr, value => value * Math.Pow(10, -request.MarginDb / 10));
        int row = Mcs.Choose(snr, candidate =>
            new BlockTrain(candidate, isKeyed).Blocks(askedCrf is { } given ? rates.Bytes(given) : Room(candidate))
        );
        Mcs mcs = Mcs.Table[row];
        double crf = askedCrf ?? rates.Fit(Room(mcs));
        var (fields, message) = HevcFields.Describe(picture, rates.At(crf));
        var blocks = new BlockTrain(mcs, isKeyed);
        var description = new PayloadDescription(
            Scheme.BpgLdpc,
            HevcFields.QualityOf(crf),
            PayloadDescription.NoTarget,
            Checksum: 0,
            [(byte)row, .. fields.Write()]
        );
        return request
            .Fit(Loading.Flat(request.Grid, mcs.BitsPerCell), blocks.Bits(message.Length))
            .Map(section => new Payload(
                description,
                [CodedSection.Map(section, isKeyed, cipher => blocks.Encode(message, section.Bits, cipher))],
                section.Symbols,
                Bits: null
            ));

        // The message bytes that the budget holds on a row.
        int Room(Mcs candidate) =>
            new BlockTrain(candidate, isKeyed).Capacity(
                Loading.Flat(request.Grid, candidate.BitsPerCell).Capacity(request.FirstSymbol, Math.Max(0, request.MaxSymbols))
            );
    }
}
