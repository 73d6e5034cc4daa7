using RobustNtc.Codec;
using RobustNtc.Codec.Quantisation;
using RobustNtc.Phy;
using RobustNtc.Phy.Bits;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Modulation;

namespace RobustNtc.Radio.Schemes;

/// <summary>The paper's method: one BER target, distortion matching, uncoded QAM and hard decisions.</summary>
internal sealed class RobustNtcScheme : IScheme
{
    public int LayoutBytes(Grid grid) => Loading.PackedBytes(grid);

    public Payload Encode(Model model, AnalysedPicture picture, PayloadRequest request)
    {
        var allocator = new BitAllocator(model.Library, picture.Prior.Sigmas, picture.Histogram);
        Plan plan = new Planner(allocator, request).Choose();
        byte[] layout = plan.Loading.Pack();
        var section = new Section(Read(request.Grid, layout), request.FirstSymbol, plan.Symbols);
        using var quantiser = new LatentQuantiser(
            model.Library,
            picture.Prior,
            Allocate(allocator, plan.Quality, plan.Target, section)
        );
        byte[] bits = PackedBits.Allocate(section.Bits);
        quantiser.Quantise(picture.Latents.Span, bits);
        return new Payload(
            new PayloadDescription(Scheme.RobustNtc, plan.Quality, plan.Target, quantiser.Checksum, layout),
            [new QamMapper(section, bits)],
            plan.Symbols,
            new RawBits(bits, section.Bits)
        );
    }

    public RawBits? Decode(Model model, Prior prior, ReceivedPayload payload, LatentEstimate estimate)
    {
        PayloadDescription description = payload.Description;
        var section = new Section(Read(payload.Cells.Grid, description.Layout), payload.FirstSymbol, payload.Symbols);
        var allocator = new BitAllocator(model.Library, prior.Sigmas, prior.Histogram());
        using var quantiser = new LatentQuantiser(
            model.Library,
            prior,
            Allocate(allocator, description.Quality, description.Target, section)
        );
        if (quantiser.Checksum != description.Checksum)
        {
            throw Mismatch();
        }

        byte[] bits = QamDemapper.Hard(payload.Cells, section);
        quantiser.Dequantise(bits, estimate);
        return new RawBits(bits, section.Bits);
    }

    private static Loading Read(Grid grid, byte[] layout) =>
        Loading.Unpack(grid, layout) ?? throw new PictureLostException("the burst's loading names no known modulation");

    private static BitAllocation Allocate(BitAllocator allocator, Quality quality, int target, Section section) =>
        allocator.Allocate(quality, target, section.Bits) ?? throw Mismatch();

    private static PictureLostException Mismatch() => new("the bit allocation does not match the sender's");
}
