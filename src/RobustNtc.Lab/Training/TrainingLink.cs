using RobustNtc.Codec;
using RobustNtc.Link.Schemes;
using RobustNtc.Loopback;
using RobustNtc.Phy.Framing;
using RobustNtc.Radio;
using RobustNtc.Radio.Emulation;
using RobustNtc.Radio.Hevc;
using RobustNtc.Radio.Schemes;

namespace RobustNtc.Lab.Training;

/// <summary>A scheme of the real link on one fade of the paper's grid, so that a decoder is trained on the errors that it will meet.</summary>
internal sealed record TrainingLink(Scheme Scheme, double Quality, double SnrDb, int Seed)
{
    /// <summary>Mostly <c>hybrid</c>, which <c>auto</c> picks, at the qualities in common use.</summary>
    public static TrainingLink Draw(Random random)
    {
        Scheme scheme = random.Next(5) switch
        {
            0 => Scheme.RobustNtc,
            1 => Scheme.Coded,
            _ => Scheme.Hybrid,
        };
        double quality = random.Next(8) == 0 ? 100 * random.NextDouble() : 25 + (50 * random.NextDouble());
        return new TrainingLink(scheme, quality, SnrDb: 2 + (18 * random.NextDouble()), random.Next());
    }

    /// <summary>What the receiver knows of the latents: only their prior, if the fade cannot carry them.</summary>
    public LatentEstimate Carry(AnalysedPicture picture)
    {
        // The schemes take nothing from the model but its quantiser library, and the real-time models' differ little.
        Model model = Model.RealTime;
        var scheme = (NtcScheme)SchemeTable.CreateEncoder(Scheme, new SchemeResources(model, FfmpegHevc.Instance));
        var link = new PaperLink(
            model,
            new SendSettings { Scheme = Scheme, Quality = Quality },
            new ChannelSettings { SnrDb = SnrDb, Seed = Seed }
        );
        var estimate = new LatentEstimate(picture.Prior);

        // A picture that is refused leaves the estimate as the prior.
        if (link.Carry(new NtcPicture(scheme, model.Ntc, picture)) is { Refusal: null } carried)
        {
            ReceivedPayload received = carried.Value.Received;
            using CellStore cells = received.Cells;
            scheme.Recover(model.Ntc, picture.Prior, received, estimate);
        }

        return estimate;
    }
}
