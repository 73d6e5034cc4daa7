using System.Buffers.Binary;
using RobustNtc.Codec;
using RobustNtc.Codec.Quantisation;
using RobustNtc.Phy;
using RobustNtc.Phy.Coding;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Modulation;
using RobustNtc.Radio.Schemes;

namespace RobustNtc.Link.Schemes.Baselines;

/// <summary>
/// The paper's separate baseline, with HEVC standing in for BPG: 5G LDPC at equal power, under adaptive modulation.
/// </summary>
/// <remarks>
/// The layout is the table's row, the median pixel, the message's length in 32 bits, the pictures in the stack, and HEVC's
/// parameter sets after a byte of length. The message is as many zeros as BPG's header takes, and then the slices.
/// </remarks>
internal sealed class BpgLdpcScheme(IHevcCodec hevc) : IPictureEncoder, IPictureDecoder
{
    private const int FixedBytes = 10,
        MaxSetBytes = 86;

    // x265's rate factor falls by one for every two points of quality.
    private const double CrfPerQuality = 0.5;

    public int LayoutBytes(Grid grid) => FixedBytes + MaxSetBytes;

    public IPreparedPicture Prepare(Picture picture) => new PreparedPicture(picture, [], request => Encode(picture, request));

    public DecodedPicture Decode(ReceivedPayload payload)
    {
        var (layout, (width, height)) = (payload.Description.Layout, payload.Size);
        var (length, frames, setBytes) = (BinaryPrimitives.ReadInt32LittleEndian(layout.AsSpan(4)), layout[8], layout[9]);
        Mcs mcs = Mcs.Table.ElementAtOrDefault(layout[0]) ?? throw PictureLostException.Inconsistent();
        var (train, section) = (
            new BlockTrain(mcs),
            new Section(Loading.Flat(payload.Cells.Grid, mcs.BitsPerCell), payload.FirstSymbol, payload.Symbols)
        );
        if (
            frames == 0
            || height % frames != 0
            || length < HevcRates.Padding(frames)
            || length > train.Capacity(section.Bits)
            || setBytes > MaxSetBytes
        )
        {
            throw PictureLostException.Inconsistent();
        }

        byte[]? message = train.Decode(QamDemapper.Soft(payload.Cells, section), length, new LdpcDecoder());
        TimeSpan decoded = Clock.Now;
        try
        {
            return message is null
                ? Median("an LDPC block failed its check")
                : new DecodedPicture(
                    hevc.Decode(
                        new HevcPicture(layout[FixedBytes..(FixedBytes + setBytes)], message[HevcRates.Padding(frames)..]),
                        width,
                        height,
                        frames
                    ),
                    decoded
                );
        }
        catch (IOException e)
        {
            return Median(e.Message);
        }

        DecodedPicture Median(string failure) =>
            new(
                new Picture(width, height, [.. Enumerable.Range(0, 3 * width * height).Select(i => layout[1 + (i % 3)])]),
                decoded,
                Failure: failure
            );
    }

    private Payload Encode(Picture picture, PayloadRequest request)
    {
        var rates = HevcRates.Of(hevc, picture);
        double? asked = IHevcCodec.CoarsestCrf - (CrfPerQuality * request.Quality?.Value);
        int Room(Mcs row) =>
            new BlockTrain(row).Capacity(
                Loading.Flat(request.Grid, row.BitsPerCell).Capacity(request.FirstSymbol, Math.Max(0, request.MaxSymbols))
            );
        int index = Mcs.Choose(
            request.Snr,
            row => new BlockTrain(row).Blocks(asked is { } given ? rates.Bytes(given) : Room(row))
        );
        Mcs mcs = Mcs.Table[index];
        double crf = asked ?? rates.Fit(Room(mcs));
        var (train, (sets, slices)) = (new BlockTrain(mcs), rates.At(crf));
        Section section = request.Fit(Loading.Flat(request.Grid, mcs.BitsPerCell), train.Bits(rates.Bytes(crf)));
        byte[] layout =
        [
            (byte)index,
            .. MedianPixel(picture),
            .. BitConverter.GetBytes(rates.Bytes(crf)),
            (byte)picture.Stacked,
            (byte)sets.Length,
            .. sets,
            .. sets.Length <= MaxSetBytes
                ? new byte[MaxSetBytes - sets.Length]
                : throw new PictureLostException("x265's parameter sets are too long"),
        ];
        return new Payload(
            new PayloadDescription(
                Scheme.BpgLdpc,
                Quality.From((IHevcCodec.CoarsestCrf - crf) / CrfPerQuality),
                PayloadDescription.NoTarget,
                0,
                layout
            ),
            [new QamMapper(section, train.Encode([.. new byte[HevcRates.Padding(picture.Stacked)], .. slices], section.Bits))],
            section.Symbols,
            null
        );
    }

    private static IEnumerable<byte> MedianPixel(Picture picture) =>
        Enumerable
            .Range(0, 3)
            .Select(plane =>
            {
                var counts = new int[256];
                for (int i = plane; i < picture.Rgb.Length; i += 3)
                {
                    counts[picture.Rgb[i]]++;
                }

                int below = 0;
                return (byte)Array.FindIndex(counts, count => 2L * (below += count) >= picture.Width * picture.Height);
            });
}
