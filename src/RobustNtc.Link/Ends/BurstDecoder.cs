using RobustNtc.Codec;
using RobustNtc.Codec.Quantisation;
using RobustNtc.Link.Format;
using RobustNtc.Link.Schemes;
using RobustNtc.Phy.Coding;
using RobustNtc.Phy.Receive;

namespace RobustNtc.Link.Ends;

/// <summary>Turns one link's equalised bursts into pictures, with a decoder for each scheme that it has met.</summary>
internal sealed class BurstDecoder(SchemeResources resources, ReceivePolicy? policy = null)
{
    private readonly LdpcDecoder _ldpc = new();
    private readonly Dictionary<Model, DecoderSet> _decoders = [];

    /// <summary>A picture that is lost comes back with its reason.</summary>
    /// <param name="header">Null if the burst's header could not be read.</param>
    /// <param name="reception">What is known of the burst so far.</param>
    public Reception Decode(ReceivedBurst burst, PictureHeader? header, Reception reception)
    {
        try
        {
            if (burst.Fault != BurstFault.None || header is null)
            {
                throw new PictureLostException(Diagnosis.Explain(burst));
            }

            if (policy?.Accepts(header.Scheme) == false)
            {
                throw new PictureLostException($"the burst uses {SchemeTable.Name(header.Scheme)}, which --schemes leaves out");
            }

            Model model = ModelFor(header);
            Validate(header, model);
            reception = reception with { Burst = BurstFacts.Of(burst.Header!, header, burst.Cells.Grid, model) };
            _decoders.TryAdd(model, new DecoderSet(resources with { Model = model }));
            IPictureDecoder decoder = _decoders[model].For(header.Scheme);
            DecodedPicture decoded = decoder.Decode(ReadPayload(burst, header, decoder) with { Insight = reception.Insight });
            reception.Insight?.TakeCells(burst, decoded.Qam ?? header.Control.On(burst.Cells.Grid));
            return reception.With(decoded);
        }
        catch (PictureLostException e)
        {
            return reception with { Reason = e.Message };
        }
    }

    /// <summary>Decodes the control section, which holds the scheme's layout and then its side information.</summary>
    private ReceivedPayload ReadPayload(ReceivedBurst burst, PictureHeader header, IPictureDecoder decoder)
    {
        int bodySymbols = burst.Header!.BodySymbols;
        int layoutBytes = decoder.LayoutBytes(burst.Cells.Grid);
        byte[] control =
            header.Control.Decode(burst.Cells, bodySymbols, _ldpc)
            ?? throw new PictureLostException(Diagnosis.Explain("the side information failed its check", burst.Measurement));
        if (control.Length < layoutBytes)
        {
            throw new PictureLostException("the header's sizes do not fit the burst");
        }

        return new ReceivedPayload(
            new PayloadDescription(header.Scheme, header.Quality, header.Target, header.Checksum, control[..layoutBytes]),
            (header.Width, header.Height),
            control[layoutBytes..],
            burst.Cells,
            header.Control.Symbols,
            bodySymbols - header.Control.Symbols
        );
    }

    /// <summary>The model that the header names: the receiver's own, or one that its policy finds.</summary>
    private Model ModelFor(PictureHeader header)
    {
        Model own = resources.Model;
        if (header.Fingerprint == own.Fingerprint || !SchemeTable.UsesModel(header.Scheme))
        {
            return own;
        }

        string made = $"the burst was made with model {Model.Name(header.Fingerprint)}";
        try
        {
            return policy?.FindModel?.Invoke(header.Fingerprint)
                ?? throw new PictureLostException($"{made}, and this receiver has {own.Identity}: use the sender's model");
        }
        catch (InvalidDataException e)
        {
            throw new PictureLostException($"{made}, which cannot be loaded: {e.Message}");
        }
    }

    /// <summary>Checks every field that sizes a buffer or indexes a table.</summary>
    private static void Validate(PictureHeader header, Model model)
    {
        if (model.SizeProblem(header.Width, header.Height) is { } size)
        {
            throw new PictureLostException($"the header's picture size is refused: {size}");
        }

        if (header.Quality.Tenths > Quality.MaxTenths)
        {
            throw new PictureLostException("the header's quality is out of range");
        }

        if (SchemeTable.ModelProblem(header.Scheme, model) is { } unsuited)
        {
            throw new PictureLostException(unsuited);
        }
    }
}
