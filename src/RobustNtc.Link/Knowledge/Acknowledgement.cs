namespace RobustNtc.Link.Knowledge;

/// <summary>What a receiver tells the sender of a video once it has decoded a frame.</summary>
/// <param name="Heard">That frame's sequence number.</param>
/// <param name="Intact">The newest frame that it holds just as the sender does; null if it holds none.</param>
/// <param name="Adrift">Its picture is so far from the sender's that a frame coded alone would be better.</param>
internal sealed record Acknowledgement(int RunId, uint Heard, uint? Intact, bool Adrift);

/// <summary>The way that acknowledgements reach a transmitter.</summary>
internal interface IAcknowledgementPath
{
    /// <summary>The last to have arrived, if any has. It is asked once before each picture.</summary>
    Acknowledgement? Newest();
}

/// <summary>Hands acknowledgements from any thread to the transmitter's.</summary>
internal sealed class AcknowledgementInbox : IAcknowledgementPath
{
    private volatile Acknowledgement? _newest;

    public void Add(Acknowledgement acknowledgement) => _newest = acknowledgement;

    public Acknowledgement? Newest() => _newest;
}
