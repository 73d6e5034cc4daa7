using RobustNtc.Codec;
using RobustNtc.Codec.Quantisation;
using RobustNtc.Link.Knowledge;
using RobustNtc.Phy;
using RobustNtc.Phy.Bits;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Modulation;
using RobustNtc.Radio.Schemes;

namespace RobustNtc.Link.Schemes.Paper;

/// <summary>The paper's method: one BER target, distortion matching, uncoded QAM and hard decisions.</summary>
internal sealed class RobustNtcScheme(Model model) : NtcScheme(model)
{
    public override int LayoutBytes(Grid grid) => Loading.PackedBytes(grid);

    /// <summary>The loading is on the report as it stands, as in the paper. Only the side information allows for its age.</summary>
    public override ChannelReport PlanOn(ChannelReport report, double burstMs) =>
        report.WithMargin(report.Forecast(burstMs).MarginDb - ChannelReport.ControlExtraDb);

    public override Payload Encode(NtcCodec codec, AnalysedPicture picture, PayloadRequest request)
    {
        var allocator = new BitAllocator(codec.Library, picture.Prior.Sigmas, picture.Histogram);
        Plan plan = new Planner(allocator, request).Choose();
        var section = new Section(plan.Loading.Rounded(), request.FirstSymbol, plan.Symbols);
        using var quantiser = new LatentQuantiser(
            codec.Library,
            picture.Prior,
            Allocate(allocator, plan.Quality, plan.Target, section)
        );
        byte[] bits = PackedBits.Allocate(section.Bits);
        quantiser.Quantise(picture.Latents.Span, bits);
        return new Payload(
            new PayloadDescription(Scheme.RobustNtc, plan.Quality, plan.Target, quantiser.Checksum, plan.Loading.Pack()),
            [new QamMapper(section, bits)],
            plan.Symbols,
            new RawBits(bits, section.Bits)
        );
    }

    public override Recovery Recover(NtcCodec codec, Prior prior, ReceivedPayload payload, LatentEstimate estimate)
    {
        var (description, section) = (payload.Description, payload.Loaded());
        if (description.Target >= codec.Library.BitErrorRates.Count)
        {
            throw new PictureLostException("the header's BER target is out of range");
        }

        var allocator = new BitAllocator(codec.Library, prior.Sigmas, prior.Histogram());
        using var quantiser = new LatentQuantiser(
            codec.Library,
            prior,
            Allocate(allocator, description.Quality, description.Target, section)
        );
        if (quantiser.Checksum != description.Checksum)
        {
            throw PictureLostException.Mismatch();
        }

        byte[] bits = QamDemapper.Hard(payload.Cells, section);
        quantiser.Dequantise(bits, estimate);
        return new Recovery(section, new RawBits(bits, section.Bits));
    }

    private static BitAllocation Allocate(BitAllocator allocator, Quality quality, int target, Section section) =>
        allocator.Allocate(quality, target, section.Bits) ?? throw PictureLostException.Mismatch();
}
