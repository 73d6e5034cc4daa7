using RobustNtc.Codec;
using RobustNtc.Codec.Entropy;
using RobustNtc.Codec.Quantisation;
using RobustNtc.Codec.Video;
using RobustNtc.Link.Framing;
using RobustNtc.Link.Schemes;
using RobustNtc.Link.Schemes.Layered;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Modulation;
using RobustNtc.Radio.Schemes;

namespace RobustNtc.Link.Video;

/// <summary>The payload of a frame under <c>coded</c>: one adaptive range code, on that scheme's link and with its layout.</summary>
internal sealed class CodedResidual
{
    // The step at a quality whose gain is 1. It leaves about the unit noise of the proxy.
    private const double UnitStep = 3;

    // What each value other than zero took in the last frame.
    private double _bytesPerValue = 1;

    /// <summary>Adds what decodes to the estimate: all up to the first LDPC block that fails.</summary>
    /// <exception cref="PictureLostException">The fields do not fit the burst.</exception>
    public static Recovery Recover(Prior prior, ReceivedPayload payload, LatentEstimate estimate)
    {
        payload.Description.Check(prior);
        var (channel, fields) = RankedChannel.Read<CodedFields>(payload);
        float step = fields.CheckedStep();
        Section section = WaterFilledCode.Locate(payload, channel, fields.Edge, fields.Symbols, fields.Bytes);
        var code = CodedSection.CodeOf(payload.Cells, section, fields.Bytes);
        using var llrs = new Rented<short>((int)section.Bits);
        QamDemapper.Soft(payload.Cells, section, llrs.Span);
        var (message, passed) = code.DecodeEach(llrs.Span);
        int good = passed.TakeWhile(whole => whole).Count();
        ResidualDecoder.Decode(
            message.AsMemory(0, Math.Min(message.Length, good * code.BlockBytes)),
            good == code.Blocks,
            step,
            prior,
            estimate
        );
        return new Recovery(
            section,
            Warning: good == code.Blocks
                ? null
                : $"{code.Blocks - good} of {code.Blocks} coded blocks were lost, and their part is only predicted"
        );
    }

    public Planned<Payload> Encode(CodedFrame frame, PayloadRequest request)
    {
        var channel = RankedChannel.Of(request);
        var link = new WaterFilledCode(channel, request);
        if (!link.CanCarry)
        {
            return Refusal.PoorChannel;
        }

        int room = link.Room();
        int least = 2 * ResidualEncoder.EmptyBytes(frame.Side.Grid.Blocks);
        if (room < least)
        {
            return request.Exceeded(link.SectionFor(least).Symbols);
        }

        var encoder = new ResidualEncoder(frame.Residual);
        float step = (float)(UnitStep / request.Quality?.Gain ?? 0);
        (step, byte[] message) = request.Quality is null ? encoder.Fit(room, ref _bytesPerValue) : (step, encoder.Encode(step));

        Section section = link.SectionFor(message.Length);
        if (section.Symbols > request.MaxSymbols)
        {
            return request.Exceeded(section.Symbols);
        }

        // What the message leaves of an air time lowers the code rate.
        section =
            request.Quality is null && step > StepQuantiser.FinestStep && 2 * section.Symbols > request.MaxSymbols
                ? section with
                {
                    Symbols = request.MaxSymbols,
                }
                : section;
        var reached = new Quality(Search.First(0, Quality.MaxTenths, tenths => UnitStep / new Quality(tenths).Gain <= step));
        return new Payload(
            PayloadDescription.Of(
                Scheme.Coded,
                request.Quality ?? reached,
                frame.Residual.Prior,
                channel.With(new CodedFields(step, section.Symbols, message.Length, link.Edge))
            ),
            [CodedSection.Map(section, message, request.Budget.IsKeyed)],
            section.Symbols,
            Bits: null
        );
    }
}
