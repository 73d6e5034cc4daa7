using System.Runtime.InteropServices;
using RobustNtc.Codec;
using RobustNtc.Codec.Entropy;
using RobustNtc.Phy.Coding;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Modulation;

namespace RobustNtc.Link.Schemes.Layered;

/// <summary>What the receiver is told of a coded layer.</summary>
/// <param name="Step">Of the quantiser, in the latents' units.</param>
/// <param name="Bytes">Of all its slices; 0 if there is no layer.</param>
/// <param name="Edge">See <see cref="WaterFilledCode.Edge"/>.</param>
[StructLayout(LayoutKind.Sequential, Pack = 1)]
internal readonly record struct CodedFields(float Step, int Symbols, int Bytes, byte Edge)
{
    /// <exception cref="PictureLostException">It is out of range.</exception>
    public float CheckedStep() =>
        Step is >= StepQuantiser.FinestStep and <= StepQuantiser.CoarsestStep ? Step : throw PictureLostException.Inconsistent();
}

/// <summary>Range-coded latents under LDPC. Each block holds one slice that decodes alone, so a failed block costs only its own latents.</summary>
internal sealed class CodedLayer(RankedChannel channel, PayloadRequest request)
{
    // Below this many bits, rounding up to whole symbols can lower the code rate enough to shorten the blocks.
    private const int ShortMessageBits = 20_000;

    private readonly WaterFilledCode _link = new(channel, request);

    public bool CanCarry => _link.CanCarry;

    /// <param name="lowestRatio">A latent whose σ is fewer steps than this is not coded.</param>
    /// <exception cref="PictureLostException">The step is out of range.</exception>
    public static StepQuantiser Quantiser(CodedFields fields, Prior prior, double lowestRatio) =>
        new(prior.Sigmas, fields.CheckedStep(), lowestRatio);

    /// <summary>Adds each slice that decodes to the estimate. One that fails leaves its latents as they were.</summary>
    /// <exception cref="PictureLostException">The fields do not fit the burst.</exception>
    public static Recovery Recover(
        CodedFields fields,
        RankedChannel channel,
        SliceCoder coder,
        ReceivedPayload payload,
        LatentEstimate estimate
    )
    {
        Section section = WaterFilledCode.Locate(payload, channel, fields.Edge, fields.Symbols, fields.Bytes);
        var code = CodedSection.CodeOf(payload.Cells, section, fields.Bytes);
        using var llrs = new Rented<short>((int)section.Bits);
        QamDemapper.Soft(payload.Cells, section, llrs.Span);
        var (message, passed) = code.DecodeEach(llrs.Span);
        for (int block = 0, nextLatent = 0; block < code.Blocks; block++)
        {
            nextLatent = passed[block] ? coder.Decode(nextLatent, message.AsSpan(code.Range(block)), estimate) : nextLatent;
        }

        int failed = passed.Count(good => !good);
        return new Recovery(
            section,
            Warning: failed == 0 ? null : $"{failed} of {code.Blocks} coded slices failed, and are blurred"
        );
    }

    /// <summary>The symbols that so many range-coded bits take.</summary>
    public int Symbols(double bits) => _link.SectionFor(MessageBytes(bits)).Symbols;

    /// <param name="bits">As the coder measured them.</param>
    /// <param name="residuals">y − μ. What is coded is taken off.</param>
    public (CodedFields Fields, ICellSource Cells) Encode(SliceCoder coder, double bits, Span<float> residuals)
    {
        var message = new byte[MessageBytes(bits)];
        Section section = _link.SectionFor(message.Length);
        var code = new BlockCode(message.Length, section.Bits, request.Budget.IsKeyed);
        int nextLatent = 0;
        for (int block = 0; block < code.Blocks; block++)
        {
            nextLatent = coder.Encode(nextLatent, residuals, message.AsSpan(code.Range(block)));
        }

        return (
            new CodedFields(coder.Step, section.Symbols, message.Length, _link.Edge),
            CodedSection.Map(section, message, request.Budget.IsKeyed)
        );
    }

    /// <summary>The latents' bytes, and the overhead of as many slices as they may need.</summary>
    private int MessageBytes(double bits)
    {
        double lowestRate = bits < ShortMessageBits ? 0 : 0.9 * _link.Rate;
        int sliceBytes =
            (LdpcCode.LongestMessage(lowestRate) / 8)
            - (2 * SliceCoder.OverheadBytes)
            - BlockCode.TagBytes(request.Budget.IsKeyed);
        double slices = 1 + Math.Floor(bits / 8 / sliceBytes);
        return (int)Math.Min(1 << 28, Math.Ceiling(bits / 8) + (SliceCoder.OverheadBytes * slices));
    }
}
