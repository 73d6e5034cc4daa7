using RobustNtc.Codec;
using RobustNtc.Phy.Coding;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Receive;
using RobustNtc.Radio.Reports;
using RobustNtc.Radio.Schemes;

namespace RobustNtc.Radio.Bursts;

/// <summary>Turns an equalised burst into its picture.</summary>
internal sealed class BurstDecoder(Model model)
{
    private readonly LdpcDecoder _decoder = new();

    /// <summary>Has the payload's scheme decode it.</summary>
    public static Reception DecodePayload(
        Model model,
        ReceivedPayload payload,
        Reception reception,
        Action<Section?>? decodedFrom = null
    )
    {
        DecodedPicture result = SchemeTable
            .Get(payload.Description.Scheme)
            .Decode(model, payload with { Insight = reception.Insight });
        decodedFrom?.Invoke(result.Qam);
        var (picture, decoded, bits, failure) = result;
        return failure is null
            ? reception with
            {
                Picture = picture,
                Bits = bits,
                Warning = result.Warning,
                Decoded = decoded,
                Ready = Clock.Now,
            }
            : reception with
            {
                Reason = failure,
                StandIn = picture,
            };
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

            var description = new PayloadDescription(
                header.Scheme,
                header.Quality,
                header.Target,
                header.Checksum,
                control[..layoutBytes]
            );
            var payload = new ReceivedPayload(
                description,
                (header.Width, header.Height),
                control[layoutBytes..],
                burst.Cells,
                header.Control.Symbols,
                symbols - header.Control.Symbols
            );
            return DecodePayload(model, payload, reception, qam =>
                reception.Insight?.TakeCells(burst, qam ?? header.Control.On(burst.Cells.Grid))
            );
        }
        catch (PictureLostException e)
        {
            return reception with { Reason = e.Message };
        }
    }
}
