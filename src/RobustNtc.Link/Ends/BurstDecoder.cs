using RobustNtc.Codec;
using RobustNtc.Codec.Resampling;
using RobustNtc.Link.Format;
using RobustNtc.Link.Schemes;
using RobustNtc.Phy.Coding;
using RobustNtc.Phy.Receive;

namespace RobustNtc.Link.Ends;

/// <summary>Turns one link's equalised bursts into pictures, from as many of their layers as came through.</summary>
internal sealed class BurstDecoder(SchemeResources resources, ReceivePolicy? policy = null)
{
    private readonly LdpcDecoder _ldpc = new();
    private readonly Dictionary<Model, DecoderSet> _decoders = [];
    private Preview? _preview;

    /// <summary>A picture that is lost comes back with its reason.</summary>
    /// <param name="header">Null if the burst's header could not be read.</param>
    /// <param name="reception">What is known of the burst so far.</param>
    public Reception Decode(ReceivedBurst burst, PictureHeader? header, Reception reception)
    {
        try
        {
            if (header is null || !burst.HasCells)
            {
                throw new PictureLostException(Diagnosis.Explain(burst));
            }

            Model model = Admit(header, burst.Header!.BodySymbols);
            _decoders.TryAdd(model, new DecoderSet(resources with { Model = model }));
            IPictureDecoder decoder = _decoders[model].For(header.Scheme);
            if (ReadPayload(burst, header, decoder) is not { } payload)
            {
                return reception.With(DecodePreview(burst, header, reception.Insight));
            }

            reception = reception with { Burst = reception.Burst?.With(payload.Description, model) };
            DecodedPicture decoded = decoder.Decode(payload with { Insight = reception.Insight });
            reception.Insight?.TakeCells(burst, decoded.Qam ?? header.Control.On(burst.Cells.Grid));
            return reception.With(Finish(decoded, payload, header, burst));
        }
        catch (PictureLostException e)
        {
            return reception with { Reason = e.Message };
        }
    }

    private static int FirstPreviewSymbol(ReceivedBurst burst, PictureHeader header) =>
        burst.Header!.BodySymbols - header.Preview.Symbols;

    /// <summary>Checks every field of the header that sizes a buffer or indexes a table, and returns the model to decode with.</summary>
    private Model Admit(PictureHeader header, int bodySymbols)
    {
        if (header.PayloadKind != 0)
        {
            throw new PictureLostException("the burst holds something else than a picture, which this release does not know");
        }

        if (policy?.Accepts(header.Scheme) == false)
        {
            throw new PictureLostException($"the burst uses {SchemeTable.Name(header.Scheme)}, which --schemes leaves out");
        }

        Model model = ModelFor(header);
        if (model.SizeProblem(header.Width, header.Height) is { } size)
        {
            throw new PictureLostException($"the header's picture size is refused: {size}");
        }

        if (header.Control.Symbols + header.Preview.Symbols > bodySymbols)
        {
            throw new PictureLostException("the header's sizes do not fit the burst");
        }

        return SchemeTable.ModelProblem(header.Scheme, model) is { } unsuited ? throw new PictureLostException(unsuited) : model;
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

    /// <summary>Null if the control section, which describes the payload, failed its check or was not sent.</summary>
    private ReceivedPayload? ReadPayload(ReceivedBurst burst, PictureHeader header, IPictureDecoder decoder)
    {
        int end = FirstPreviewSymbol(burst, header);
        if (header.Control.Symbols == 0 || header.Control.Decode(burst.Cells, end, _ldpc) is not { } message)
        {
            return null;
        }

        var (description, side) = PayloadDescription.Read(
            header,
            message,
            placement => decoder.LayoutBytes(burst.Cells.Grid, placement)
        );
        (int, int) size = description.CodedSize ?? (header.Width, header.Height);
        return new ReceivedPayload(description, size, side, burst.Cells, header.Control.Symbols, end - header.Control.Symbols)
        {
            HasErasures = Diagnosis.HasErasures(burst.Measurement),
        };
    }

    /// <exception cref="PictureLostException">The burst has no preview.</exception>
    private DecodedPicture DecodePreview(ReceivedBurst burst, PictureHeader header, BurstInsight? insight)
    {
        const string Failure = "the side information failed its check";
        if (header.Preview.Symbols == 0)
        {
            throw new PictureLostException(Diagnosis.Explain(Failure, burst));
        }

        string cause =
            header.Control.Symbols == 0
                ? "the channel or the air time was too poor for more"
                : Diagnosis.ExplainChannel(Failure, burst.Measurement);
        TimeSpan started = Clock.Now;
        var (picture, mse) = PreviewFor(header).Decode(header.Preview, burst.Cells, FirstPreviewSymbol(burst, header));
        insight?.TakeCells(burst, header.Control.On(burst.Cells.Grid));
        return new DecodedPicture(picture, started)
        {
            Layers = Layers.Preview,
            Warning = $"only the preview arrived: {cause}",
            ExpectedMse = mse,
        };
    }

    /// <summary>Scales the picture back to its size, and lets the preview fill in for slices that failed.</summary>
    private DecodedPicture Finish(DecodedPicture decoded, ReceivedPayload payload, PictureHeader header, ReceivedBurst burst)
    {
        if (payload.Description.CodedSize is not null)
        {
            decoded = decoded with
            {
                Picture = Resampler.Enlarge(decoded.Picture, header.Width, header.Height),
                ExpectedMse = decoded.ExpectedMse + payload.Description.ScalingError,
            };
        }

        if (decoded.Layers == Layers.Partial && header.Preview.Symbols > 0)
        {
            decoded = decoded with
            {
                Picture = PreviewFor(header)
                    .Repair(decoded.Picture, header.Preview, burst.Cells, FirstPreviewSymbol(burst, header)),
            };
        }

        return decoded;
    }

    private Preview PreviewFor(PictureHeader header)
    {
        if (_preview is null || _preview.Size != (header.Width, header.Height))
        {
            _preview = new Preview(header.Width, header.Height);
        }

        return _preview;
    }
}
