namespace RobustNtc.Link;

/// <summary>One picture cannot be sent or decoded. The link goes on, and the message is the reason in its report.</summary>
internal sealed class PictureLostException(string reason) : Exception(reason)
{
    /// <summary>The air-time budget was at fault.</summary>
    public bool OverBudget { get; init; }

    /// <summary>The transmitter fell behind its frame rate, and passed the picture over.</summary>
    public bool Dropped { get; init; }

    public static PictureLostException Inconsistent() => new("the burst's layout does not fit it");

    public static PictureLostException Mismatch() => new("the bit allocation does not match the sender's");

    public static PictureLostException PoorChannel() => new("the channel is too poor to carry anything: raise the SNR");
}
