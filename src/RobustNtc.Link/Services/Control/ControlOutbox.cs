using RobustNtc.Link.Peers;

namespace RobustNtc.Link.Services.Control;

/// <summary>The receiver's end of a return path of datagrams. Any thread may add to it.</summary>
/// <param name="send">Is called for one datagram at a time, in the order of their counts.</param>
internal sealed class ControlOutbox(LinkKey? key, Action<byte[]> send)
{
    private readonly Lock _lock = new();
    private readonly SealedDatagrams? _sealed = key is null ? null : new(key);

    /// <summary>A report on a burst whose header failed may be of anyone's, and is left out.</summary>
    /// <param name="now">By the receiver's clock.</param>
    public void Add(ControlMessage message, TimeSpan now)
    {
        if (message.About is not null)
        {
            byte[] datagram = ControlDatagrams.Write(message, now);
            lock (_lock)
            {
                send(_sealed?.SealFeedback(datagram, message.Session!) ?? datagram);
            }
        }
    }

    /// <inheritdoc cref="ControlDatagrams.ReadReply"/>
    public ClockReply? ReadReply(byte[] datagram) =>
        ControlDatagrams.ReadReply(_sealed is null ? datagram : _sealed.OpenAnswer(datagram));
}
