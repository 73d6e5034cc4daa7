using RobustNtc.Codec;
using RobustNtc.Codec.Kernels;
using RobustNtc.Codec.Quantisation;
using RobustNtc.Link.Framing;
using RobustNtc.Link.Peers;
using RobustNtc.Phy;
using RobustNtc.Phy.Bits;
using RobustNtc.Phy.Coding;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Modulation;
using RobustNtc.Radio.Schemes;

namespace RobustNtc.Link.Schemes.Paper;

/// <summary>The paper's method: one BER target, distortion matching, uncoded QAM and hard decisions.</summary>
/// <remarks>The layout is the loading. The receiver repeats the bit allocation from σ, the quality and the BER target.</remarks>
internal sealed class RobustNtcScheme(Model model) : NtcScheme(model)
{
    // A bit with an LLR under one nat is wrong over a quarter of the time.
    private const int ErasedBelowLlr = LdpcDecoder.UnitsPerNat;

    public override bool HasPreview => false;

    public override int LayoutBytes(Grid grid, Placement placement) => Loading.PackedBytes(grid);

    public override Margins MarginsFor(ChannelForecast forecast) => Margins.ForPaperScheme(forecast);

    public override Planned<Payload> Encode(NtcCodec codec, AnalysedPicture picture, PayloadRequest request)
    {
        var allocator = new BitAllocator(codec.Library, picture.Prior.Sigmas, picture.Prior.Histogram());
        return new Planner(allocator, request).Choose().Map(plan => Encode(picture, allocator, plan, request.FirstSymbol));
    }

    private static Payload Encode(AnalysedPicture picture, BitAllocator allocator, Plan plan, int firstSymbol)
    {
        var section = new Section(plan.Loading.Rounded(), firstSymbol, plan.Symbols);
        using var quantiser = new LatentQuantiser(
            allocator.Library,
            picture.Prior,
            Allocate(allocator, plan.Quality, plan.Target, section)
        );
        byte[] bits = PackedBits.Allocate(section.Bits);
        quantiser.Quantise(picture.Latents.Span, bits);
        var description = new PayloadDescription(
            Scheme.RobustNtc,
            plan.Quality,
            plan.Target,
            quantiser.Checksum,
            plan.Loading.Pack()
        );
        return new Payload(description, [new QamMapper(section, bits)], plan.Symbols, new RawBits(bits, section.Bits));
    }

    public override Recovery Recover(NtcCodec codec, Prior prior, ReceivedPayload payload, LatentEstimate estimate)
    {
        PayloadDescription description = payload.Description;
        Section section = payload.Loaded();
        if (description.Target >= codec.Library.BitErrorRates.Count)
        {
            throw new PictureLostException("the burst's BER target is out of range");
        }

        var allocator = new BitAllocator(codec.Library, prior.Sigmas, prior.Histogram());
        BitAllocation allocation = Allocate(allocator, description.Quality, description.Target, section);
        using var quantiser = new LatentQuantiser(codec.Library, prior, allocation);
        if (quantiser.Checksum != description.Checksum)
        {
            throw PictureLostException.Mismatch();
        }

        byte[] bits = QamDemapper.Hard(payload.Cells, section);
        double bitErrorRate = 0;
        if (payload.HasErasures)
        {
            short[] llrs = QamDemapper.Soft(payload.Cells, section);
            quantiser.Dequantise(bits, FindErasures(llrs), estimate);
            bitErrorRate = BitErrorEstimator.FromLlrs(llrs, ErasedBelowLlr);
        }
        else
        {
            WorkerPool.Both(
                () => quantiser.Dequantise(bits, estimate),
                () => bitErrorRate = BitErrorEstimator.FromCells(payload.Cells, section)
            );
        }

        return new Recovery(section, new RawBits(bits, section.Bits))
        {
            Quantise = Quantise,
            ExtraError = allocator.ExcessDistortion(allocation, bitErrorRate),
        };

        byte[] Quantise(AnalysedPicture original)
        {
            using var again = new LatentQuantiser(codec.Library, original.Prior, allocation);
            byte[] sent = PackedBits.Allocate(section.Bits);
            again.Quantise(original.Latents.Span, sent);
            return sent;
        }
    }

    /// <summary>A 1 for each bit that says next to nothing. The paper's channel has no such bits, so it has no rule for them.</summary>
    private static byte[] FindErasures(short[] llrs)
    {
        byte[] erased = PackedBits.Allocate(llrs.Length);
        var writer = new PackedBits.Writer(erased);
        foreach (short llr in llrs)
        {
            writer.Put(Math.Abs(llr) < ErasedBelowLlr ? 1u : 0, 1);
        }

        return erased;
    }

    private static BitAllocation Allocate(BitAllocator allocator, Quality quality, int target, Section section) =>
        allocator.Allocate(quality, target, section.Bits) ?? throw PictureLostException.Mismatch();
}
