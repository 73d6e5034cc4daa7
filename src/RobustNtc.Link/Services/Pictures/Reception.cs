using RobustNtc.Codec;
using RobustNtc.Link.Framing;
using RobustNtc.Link.Peers;
using RobustNtc.Link.Schemes;
using RobustNtc.Phy.Receive;

namespace RobustNtc.Link.Services.Pictures;

/// <summary>What the receiver knows of one burst. With no header, it has no sequence number.</summary>
internal sealed record Reception(uint? Sequence)
{
    public BurstFacts? Burst { get; init; }

    public SenderId? Sender { get; init; }

    /// <summary>Of a keyed burst.</summary>
    public KeySession? Session { get; init; }

    /// <summary>It was never sent, as a later header says.</summary>
    public bool IsSkipped { get; init; }

    /// <summary>It was lost because the receiver fell behind a live source.</summary>
    public bool IsDropped { get; init; }

    /// <summary>The receiver's own estimate of the picture's quality, if its scheme can tell.</summary>
    public double? EstimatedPsnrDb { get; init; }

    /// <summary>How much of the burst the picture was made from; null if there is no picture.</summary>
    public Layers? Layers { get; init; }

    public BurstMeasurement? Measurement { get; init; }

    /// <summary>Where the burst began in the received samples.</summary>
    public TimeSpan StreamTime { get; init; }

    /// <summary>The same as a sample's number, at the stream's own rate.</summary>
    public long? SampleIndex { get; init; }

    /// <summary>See <see cref="ErrorVector"/>.</summary>
    public double? EvmDb { get; init; }

    /// <summary>Known on the paper grid only.</summary>
    public double? TrueSnrDb { get; init; }

    public Picture? Picture { get; init; }

    /// <summary>What a scheme shows for a lost picture, in place of flat grey.</summary>
    public Picture? StandIn { get; init; }

    /// <summary>Why there is no picture.</summary>
    public string? Reason { get; init; }

    /// <summary>What went wrong with part of the picture.</summary>
    public string? Warning { get; init; }

    public RawBits? Bits { get; init; }

    /// <summary>Null unless the burst is a frame of a video.</summary>
    public Acknowledgement? Acknowledgement { get; init; }

    /// <summary>A frame of a video that is made in part from other frames than the sender meant, so it may resemble any picture.</summary>
    public bool IsDamagedFrame => Acknowledgement is not null && Layers != Link.Schemes.Layers.All;

    /// <summary>What the receiver found wrong with the samples, if anything.</summary>
    public string? SignalWarning { get; init; }

    /// <summary>All that is to be said against a picture that arrived.</summary>
    public string? Fault => Picture is null ? null : Diagnosis.Join(Warning, SignalWarning);

    /// <summary>Set when the decoder is to fill it in.</summary>
    public BurstInsight? Insight { get; init; }

    public TimeSpan Demodulated { get; init; }

    public TimeSpan Decoded { get; init; }

    public TimeSpan Ready { get; init; }

    /// <summary>The same burst, once its scheme has decoded it.</summary>
    public Reception With(DecodedPicture decoded) =>
        decoded.Failure is null
            ? this with
            {
                Picture = decoded.Picture,
                Bits = decoded.Bits,
                Warning = decoded.Warning,
                EstimatedPsnrDb = decoded.ExpectedMse is { } mse ? Psnr.FromMse(mse) : null,
                Layers = decoded.Layers,
                Acknowledgement = decoded.Acknowledgement,
                Decoded = decoded.Decoded,
                Ready = Clock.Now,
            }
            : this with
            {
                Reason = decoded.Failure,
                StandIn = decoded.Picture,
                Acknowledgement = decoded.Acknowledgement,
            };
}
