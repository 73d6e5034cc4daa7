using RobustNtc.Codec;
using RobustNtc.Codec.Resampling;
using RobustNtc.Link.Framing;
using RobustNtc.Link.Schemes;
using RobustNtc.Link.Schemes.Previews;
using RobustNtc.Link.Services.Pictures.Stripes;
using RobustNtc.Link.Video;
using RobustNtc.Phy.Coding;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Receive;

namespace RobustNtc.Link.Services.Pictures;

/// <summary>Turns one link's equalised bursts into pictures, from as many of their layers as came through.</summary>
internal sealed class BurstDecoder(SchemeResources resources, ReceivePolicy? policy = null) : IDisposable
{
    private const string SideFailure = "the side information failed its check",
        DamagedReference = "an earlier frame was lost or damaged, and the refresh has not yet made up for it",
        Hurry = "this machine cannot keep up, so the post-filter was left out";

    private readonly Dictionary<Model, DecoderSet> _decoders = [];
    private readonly PreviewLayer _preview = new();
    private readonly VideoStreams _videos = new(resources.Hevc);

    /// <inheritdoc cref="ReceivedPayload.IsHurried"/>
    public bool IsHurried { get; set; }

    /// <summary>A picture that is lost comes back with its reason.</summary>
    /// <param name="header">Null if the burst's header could not be read.</param>
    /// <param name="reception">What is known of the burst so far.</param>
    public Reception Decode(ReceivedBurst burst, PictureHeader? header, Reception reception) => Begin(burst, header, reception)();

    /// <summary>The same up to the synthesis, or a frame's post-filter. Another thread may run the rest while the next burst is begun.</summary>
    public Func<Reception> Begin(ReceivedBurst burst, PictureHeader? header, Reception reception)
    {
        try
        {
            if (header is null || !burst.HasCells)
            {
                throw new PictureLostException(Diagnosis.Explain(burst));
            }

            Model model = Admit(header, burst.Header!.BodySymbols);
            header = StripeLayout.AsPicture(header);
            burst.Cells.Interleaver = header.IsInterleaved ? new TimeInterleaver(burst.Header.BodySymbols) : null;
            _decoders.TryAdd(model, new DecoderSet(resources with { Model = model }));
            IPictureDecoder decoder = _decoders[model].For(header.Scheme);
            if (ReadPayload(burst, header, decoder) is not { } payload)
            {
                return Done(
                    reception.With(Conceal(model, burst, header) ?? DecodePreview(model, burst, header, reception.Insight))
                );
            }

            reception = reception with { Burst = reception.Burst?.With(payload.Description, model) };
            bool hurries = IsHurried && model.Codec is CompleteCodec && SchemeTable.UsesModel(header.Scheme);
            payload = payload with
            {
                Insight = reception.Insight,
                IsHurried = hurries,
                ReadPreview = () => ReadPreview(model, header, burst),
            };
            Reception Rest(DecodedPicture decoded) => Finish(model, decoded, payload, header, burst, reception);
            if (payload.Description.Reference is null)
            {
                _videos.End(header);
                Func<DecodedPicture> synthesis = decoder.Begin(payload);
                return () => Rest(synthesis());
            }

            // The next frame needs a damaged one as its preview corrects it.
            BegunFrame frame = _videos.For(header, model).Begin(header, decoder, payload);
            return frame.NeedsPreview ? Done(Rest(frame.Show())) : () => Rest(frame.Show());
        }
        catch (PictureLostException e)
        {
            return Done(reception with { Reason = e.Message });
        }
    }

    public void Dispose() => _videos.Dispose();

    private static Func<T> Done<T>(T result) => () => result;

    private Reception Finish(
        Model model,
        DecodedPicture decoded,
        ReceivedPayload payload,
        PictureHeader header,
        ReceivedBurst burst,
        Reception reception
    )
    {
        try
        {
            reception.Insight?.TakeCells(burst, decoded.Qam ?? header.Control.On(burst.Cells.Grid));
            decoded = Restore(model, decoded, payload, header, burst);
            return reception.With(
                payload.IsHurried ? decoded with { Warning = Diagnosis.Join(decoded.Warning, Hurry) } : decoded
            );
        }
        catch (PictureLostException e)
        {
            return reception with { Reason = e.Message };
        }
    }

    /// <summary>Either thread may need it.</summary>
    private DecodedPreview? ReadPreview(Model model, PictureHeader header, ReceivedBurst burst)
    {
        lock (_preview)
        {
            return _preview.Decode(model, header, burst.Cells, burst.Header!.BodySymbols, LdpcDecoder.OfThisThread);
        }
    }

    /// <summary>Checks every field of the header that sizes a buffer or indexes a table, and returns the model to decode with.</summary>
    private Model Admit(PictureHeader header, int bodySymbols)
    {
        if (policy?.Accepts(header.Scheme) == false)
        {
            throw new PictureLostException(
                $"the burst uses {SchemeTable.Name(header.Scheme)}, which this receiver was told to leave out"
            );
        }

        if (!new StripeLayout(header.Height, header.Stripes).IsValid)
        {
            throw new PictureLostException("the header names more stripes than its picture has room for");
        }

        Model model = ModelFor(header);
        if (model.SizeProblem(header.Width, header.Height) is { } size)
        {
            throw new PictureLostException($"the header's picture size is refused: {size}");
        }

        if (header.Control.Symbols + (header.Preview?.Symbols ?? 0) > bodySymbols)
        {
            throw new PictureLostException("the header's sizes do not fit the burst");
        }

        return SchemeTable.ModelProblem(header.Scheme, model) is { } unsuited ? throw new PictureLostException(unsuited) : model;
    }

    /// <summary>The model that the header names: the receiver's own, or one that its policy finds. With no policy, a built-in one.</summary>
    private Model ModelFor(PictureHeader header)
    {
        Model own = resources.Model;
        if (own.IsNamedBy(header.Model) || !SchemeTable.UsesModel(header.Scheme))
        {
            return own;
        }

        string made = $"the burst was made with model {header.Model}";
        try
        {
            return (policy is null ? Model.BuiltIn : policy.FindModel)?.Invoke(header.Model)
                ?? throw new PictureLostException($"{made}, and this receiver has {own.Identity}: use the sender's model");
        }
        catch (InvalidDataException e)
        {
            throw new PictureLostException($"{made}, which cannot be loaded: {e.Message}");
        }
    }

    /// <summary>Null if the control section, which describes the payload, failed its check or was not sent.</summary>
    private static ReceivedPayload? ReadPayload(ReceivedBurst burst, PictureHeader header, IPictureDecoder decoder)
    {
        int end = burst.Header!.BodySymbols - (header.Preview?.Symbols ?? 0);
        if (header.Control.Symbols == 0 || header.Control.Decode(burst.Cells, end, LdpcDecoder.OfThisThread) is not { } message)
        {
            return burst.Cells.Cipher is { HasMetForgery: true }
                ? throw new PictureLostException("the burst's body is not the one that its header was sent with")
                : null;
        }

        var (description, side) = PayloadDescription.Read(header, message, placement =>
            decoder.LayoutBytes(burst.Cells.Grid, placement)
        );
        (int, int) size = description.CodedSize ?? (header.Width, header.Height);
        return new ReceivedPayload(description, size, side, burst.Cells, header.Control.Symbols, end - header.Control.Symbols)
        {
            SnrDb = burst.Measurement.SnrDb,
            HasErasures = Diagnosis.HasErasures(burst.Measurement),
        };
    }

    /// <exception cref="PictureLostException">The burst has no preview, or that failed too.</exception>
    private DecodedPicture DecodePreview(Model model, ReceivedBurst burst, PictureHeader header, BurstInsight? insight)
    {
        TimeSpan started = Clock.Now;
        if (ReadPreview(model, header, burst) is not { } preview)
        {
            throw new PictureLostException(Diagnosis.Explain(SideFailure, burst));
        }

        insight?.TakeCells(burst, header.Control.On(burst.Cells.Grid));
        return new DecodedPicture(PictureResampler.Enlarge(preview.Small, header.Width, header.Height), started)
        {
            Layers = Layers.Preview,
            Warning = $"only the preview arrived: {WhyNoPayload(burst, header)}",
            ExpectedMse = preview.FullMse,
        };
    }

    /// <summary>A frame of a video is made from the one before it, and from its preview if that came.</summary>
    private DecodedPicture? Conceal(Model model, ReceivedBurst burst, PictureHeader header)
    {
        if (_videos.Find(header) is not { } video || video.Conceal(header) is not { } concealed)
        {
            return null;
        }

        concealed = concealed with { Warning = $"concealed from motion: {WhyNoPayload(burst, header)}" };
        return ReadPreview(model, header, burst) is { } preview
            ? Repaired(concealed, preview, video) with
            {
                Layers = Layers.Preview,
            }
            : concealed;
    }

    private static DecodedPicture Repaired(DecodedPicture damaged, DecodedPreview preview, IVideoDecoder? video)
    {
        Picture repaired = preview.Repair(damaged.Picture);
        double leastMse = video?.Correct(damaged.Picture, repaired, preview.SmallMse) ?? 0;
        return damaged with
        {
            Picture = repaired,
            ExpectedMse = Math.Min(Math.Max(leastMse, damaged.ExpectedMse ?? double.MaxValue), preview.FullMse),
        };
    }

    private static string WhyNoPayload(ReceivedBurst burst, PictureHeader header) =>
        header.Control.Symbols == 0
            ? "the channel or the air time was too poor for more"
            : Diagnosis.ExplainChannel(SideFailure, burst.Measurement);

    /// <summary>Scales the picture back to its size, and lets the preview fill in for slices that failed.</summary>
    private DecodedPicture Restore(
        Model model,
        DecodedPicture decoded,
        ReceivedPayload payload,
        PictureHeader header,
        ReceivedBurst burst
    )
    {
        if (payload.Description.CodedSize is not null)
        {
            decoded = decoded with
            {
                Picture = PictureResampler.Enlarge(decoded.Picture, header.Width, header.Height),
                ExpectedMse = decoded.ExpectedMse + payload.Description.SenderMse,
            };
        }

        if (decoded.NeedsPreview && ReadPreview(model, header, burst) is { } preview)
        {
            decoded = Repaired(decoded, preview, payload.Description.Reference is null ? null : _videos.Find(header));
        }

        return decoded switch
        {
            { Layers: Layers.Partial, Warning: { } warning } => decoded with
            {
                Warning = Diagnosis.ExplainChannel(warning, burst.Measurement),
            },
            { HasDamagedReference: true } => decoded with { Warning = Diagnosis.Join(decoded.Warning, DamagedReference) },
            _ => decoded,
        };
    }
}
