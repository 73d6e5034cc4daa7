using RobustNtc.Codec;
using RobustNtc.Phy.Coding;
using RobustNtc.Phy.Receive;
using RobustNtc.Radio.Reports;
using RobustNtc.Radio.Schemes;

namespace RobustNtc.Radio.Bursts;

/// <summary>Turns an equalised burst into its picture.</summary>
internal sealed class BurstDecoder(Model model)
{
    private readonly LdpcDecoder _decoder = new();

    /// <summary>The payload's latents, and then the picture.</summary>
    public static Reception DecodePayload(
        Model model,
        Prior prior,
        ReceivedPayload payload,
        Reception reception,
        int width,
        int height
    )
    {
        using var estimate = new LatentEstimate(prior);
        RawBits? bits = SchemeTable.Get(payload.Description.Scheme).Decode(model, prior, payload, estimate);
        TimeSpan decoded = Clock.Now;
        Picture picture = model.Transforms.Synthesise(estimate, prior, width, height);
        return reception with { Picture = picture, Bits = bits, Decoded = decoded, Ready = Clock.Now };
    }

    /// <summary>A picture that is lost comes back with its reason.</summary>
    /// <param name="reception">What is known of the burst so far.</param>
    public Reception Decode(ReceivedBurst burst, Reception reception)
    {
        try
        {
            if (burst is not { Fault: BurstFault.None, Header: { BodySymbols: var symbols, Content: var content } })
            {
                throw new PictureLostException(Diagnosis.Explain(burst));
            }

            var header = PictureHeader.Read(content);
            header.Validate(model);
            int layoutBytes = SchemeTable.Get(header.Scheme).LayoutBytes(burst.Cells.Grid);
            byte[] control = header.Control.Decode(burst.Cells, symbols, _decoder)
                ?? throw new PictureLostException(Diagnosis.Explain("the side information failed its check", burst.Measurement));
            if (control.Length < layoutBytes)
            {
                throw new PictureLostException("the header's sizes do not fit the burst");
            }

            using Prior prior = model.DecodeSide(control.AsSpan(layoutBytes), header.Width, header.Height);
            var description = new PayloadDescription(
                header.Scheme,
                header.Quality,
                header.Target,
                header.Checksum,
                control[..layoutBytes]
            );
            var payload = new ReceivedPayload(description, burst.Cells, header.Control.Symbols, symbols - header.Control.Symbols);
            return DecodePayload(model, prior, payload, reception, header.Width, header.Height);
        }
        catch (PictureLostException e)
        {
            return reception with { Reason = e.Message };
        }
    }
}
