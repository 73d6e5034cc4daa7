using RobustNtc.Codec;
using RobustNtc.Link.Schemes;
using RobustNtc.Link.Services.Pictures;
using RobustNtc.Link.Streams;
using RobustNtc.Loopback;
using RobustNtc.Radio.Reports;

namespace RobustNtc.Radio;

/// <summary>What became of one picture.</summary>
public sealed class Delivery
{
    internal Delivery(PictureResult result, Picture? picture)
    {
        Picture = picture;
        Reason = result.Reason;
        PsnrDb = result.PsnrDb ?? 0;
        AirTimeMs = result.AirTimeMs ?? 0;
    }

    /// <summary>Null if it was lost.</summary>
    public Picture? Picture { get; }

    /// <summary>Why it was lost; null if it arrived.</summary>
    public string? Reason { get; }

    /// <summary>Over 8-bit RGB. A lost picture counts as flat grey.</summary>
    public double PsnrDb { get; }

    /// <summary>Of its whole burst; 0 if it could not be sent.</summary>
    public double AirTimeMs { get; }
}

/// <summary>The transmitter and the receiver that go on air, joined by the channel emulator, as in <c>rntc loopback</c>.</summary>
public sealed class LoopbackLink
{
    /// <summary>The model at both ends.</summary>
    public Model Model { get; init; } = Model.Default;

    /// <summary>How the pictures are sent.</summary>
    public SendSettings Sending { get; init; } = new();

    /// <summary>What they go through.</summary>
    public ChannelSettings Channel { get; init; } = new();

    /// <summary>Gives a delivery for each picture, in their order. Every call starts the channel anew from its seed.</summary>
    /// <exception cref="ArgumentException">A setting is out of range, or the model does not suit the scheme or a picture.</exception>
    /// <exception cref="OperationCanceledException">It was cancelled.</exception>
    public IReadOnlyList<Delivery> Send(IEnumerable<Picture> pictures, CancellationToken cancel = default)
    {
        ArgumentNullException.ThrowIfNull(pictures);
        Sending.Validate();
        if (SchemeTable.ModelProblem(Sending, Model) is { } unsuited)
        {
            throw new ArgumentException(unsuited);
        }

        List<Delivery> deliveries = [];
        var recorder = new RunRecorder(LinkEnds.Both)
        {
            Settled = (result, fate) => deliveries.Add(new Delivery(result, fate.Received?.Picture)),
        };
        IEnumerable<Frame> frames = pictures.Select(picture => new Frame("", picture));
        Simulation.Run(Model, Sending, Channel, AirInterface.Default, frames, recorder, cancel: cancel);
        return deliveries;
    }
}
