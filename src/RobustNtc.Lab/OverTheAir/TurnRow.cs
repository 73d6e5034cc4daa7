using RobustNtc.Radio.Reports;

namespace RobustNtc.Lab.OverTheAir;

/// <summary>A finished turn (one picture, from one sender, at one gain), as it is stored. Its file's name says which turn it is.</summary>
/// <param name="SoundingSnrDb">On the sounding just before it; null if that was not heard.</param>
/// <param name="PlanMs">How much older that sounding had grown by the time the burst was ready.</param>
/// <param name="Attempts">More than 1 if a host lost samples, and the picture was sent again.</param>
internal sealed record TurnRow(
    PictureResult Result,
    SenderState Sender,
    string? RxSerial,
    double? SoundingSnrDb,
    double PlanMs,
    int Attempts
)
{
    public const int CurrentVersion = 1;

    /// <summary>Whether the receiver's converter clipped enough to matter. Earlier releases' rows do not say.</summary>
    public bool? Clipped { get; init; }

    public int FormatVersion { get; init; } = CurrentVersion;
}
