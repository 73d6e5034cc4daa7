namespace RobustNtc.Link;

/// <summary>A burst that was received cannot be decoded. The link goes on, and the message is the reason in its report.</summary>
internal sealed class PictureLostException(string reason) : Exception(reason)
{
    public static PictureLostException Inconsistent() => new("the burst's layout does not fit it");

    public static PictureLostException Mismatch() => new("the bit allocation does not match the sender's");
}
