using RobustNtc.Codec;
using RobustNtc.Codec.Baselines;
using RobustNtc.Link.Framing;
using RobustNtc.Phy;
using RobustNtc.Phy.Bits;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Modulation;

namespace RobustNtc.Link.Schemes.Baselines;

/// <summary>
/// The paper's Fixed-b-Quant-ε: every latent in b bits, loaded by Algorithm 1 for the flip rate of its training.
/// </summary>
internal sealed class FixedQuantScheme(Model model) : IPictureEncoder, IPictureDecoder
{
    public int LayoutBytes(Grid grid, Placement placement) => Loading.PackedBytes(grid);

    public IPreparedPicture Prepare(Picture picture)
    {
        var network = (IFixedQuantCodec)model.Codec;
        float[] codewords = network.Encode(picture);
        int depth = network.Baseline.Bits;
        return new PreparedPicture(picture, [], Encode);

        Planned<Payload> Encode(PayloadRequest request)
        {
            Loading loading = new PowerLoader(request.Grid, request.UncodedSnr).Load(
                PowerLoader.Thresholds(network.Baseline.FlipRate)
            );
            return request.Fit(loading.Rounded(), (long)depth * codewords.Length).Map(Fill);

            Payload Fill(Section section)
            {
                byte[] bits = Pack(codewords, depth, section);
                return new Payload(
                    new PayloadDescription(request.Scheme, Quality: default, Target: 0, Checksum: 0, loading.Pack()),
                    [new QamMapper(section, bits)],
                    section.Symbols,
                    new RawBits(bits, section.Bits)
                );
            }
        }
    }

    public DecodedPicture Decode(ReceivedPayload payload)
    {
        var network = (IFixedQuantCodec)model.Codec;
        var (width, height) = payload.Size;
        Section section = payload.Loaded();
        int count = network.Positions(width, height) * network.Baseline.Latents;
        int depth = network.Baseline.Bits;
        byte[] bits =
            (long)depth * count <= section.Bits
                ? QamDemapper.Hard(payload.Cells, section)
                : throw PictureLostException.Inconsistent();
        float[] codewords =
        [
            .. Enumerable.Range(0, count).Select(i => (int)PackedBits.Peek(bits, (long)i * depth) & ((1 << depth) - 1)),
        ];
        TimeSpan decoded = Clock.Now;
        var raw = new RawBits(bits, section.Bits)
        {
            EncodeAgain = original =>
                (original.Width, original.Height) == (width, height) ? Pack(network.Encode(original), depth, section) : null,
        };
        return new DecodedPicture(network.Decode(codewords, width, height), decoded, raw);
    }

    private static byte[] Pack(float[] codewords, int depth, Section section)
    {
        byte[] bits = PackedBits.Allocate(section.Bits);
        var writer = new PackedBits.Writer(bits);
        foreach (float codeword in codewords)
        {
            writer.Put((uint)codeword, depth);
        }

        return bits;
    }
}
