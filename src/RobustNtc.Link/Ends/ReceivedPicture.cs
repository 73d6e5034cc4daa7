using RobustNtc.Codec;
using RobustNtc.Link.Services.Pictures;

namespace RobustNtc.Link.Ends;

/// <summary>One burst that a <see cref="Receiver"/> heard: its picture or why it has none, and what was measured on it.</summary>
public sealed class ReceivedPicture
{
    internal ReceivedPicture(Reception reception) => Reception = reception;

    /// <summary>Null if it was lost.</summary>
    public Picture? Picture => Reception.Picture;

    /// <summary>Why it was lost; null if it arrived.</summary>
    public string? Reason => Reception.Reason;

    /// <summary>A fault that came with the picture, if any.</summary>
    public string? Warning => Reception.Fault;

    /// <summary>
    /// The sender's count, from 0; null if the header failed. A number that is skipped was never heard, or was dropped because
    /// the receiver fell behind a radio.
    /// </summary>
    public long? Sequence => Reception.Sequence;

    /// <summary>The sender's <see cref="Transmitter.LinkId"/>; null if the header failed.</summary>
    public int? LinkId => Reception.Sender?.Link;

    /// <summary>The receiver's own estimate of the picture's PSNR. Null if it was lost, and under the baselines.</summary>
    public double? EstimatedPsnrDb => Reception.EstimatedPsnrDb;

    /// <summary>Of the whole burst; null if the header failed.</summary>
    public double? AirTimeMs => Reception.Burst?.AirTimeMs;

    /// <summary>The signal over the noise in the whole sampled band, during this burst.</summary>
    public double SnrDb => Reception.Measurement!.SnrDb;

    /// <summary>The carrier frequency offset.</summary>
    public double CfoHz => Reception.Measurement!.CfoHz;

    /// <summary>The largest Doppler shift, from how fast the channel moved; null if the burst could not tell.</summary>
    public double? DopplerHz => Reception.Measurement!.DopplerHz;

    /// <summary>The received power, relative to a full-scale tone.</summary>
    public double LevelDbfs => Reception.Measurement!.LevelDb;

    internal Reception Reception { get; }
}
