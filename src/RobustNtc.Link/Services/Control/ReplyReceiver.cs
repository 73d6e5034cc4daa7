using RobustNtc.Link.Access;
using RobustNtc.Link.Framing;
using RobustNtc.Link.Peers;
using RobustNtc.Link.Services.Bytes;

namespace RobustNtc.Link.Services.Control;

/// <summary>At a sender that polls: reads the replies, on the thread that decodes the bytes which come before them.</summary>
/// <param name="cipher">The sender's own, if the link is keyed.</param>
/// <param name="received">Takes the receivers' bytes.</param>
internal sealed class ReplyReceiver(SenderId self, LinkCipher? cipher, ByteReceiver received, Action<ControlMessage> replied) : IBurstSink
{
    public void Start(ReceiveContext context) => received.Start(context);

    public bool TryTake(HeardBurst heard)
    {
        if (heard.Header is null)
        {
            replied(new Garbled());
            return false;
        }

        if (heard.Header is not ReplyHeader header || header.To != self.Run)
        {
            return received.TryTake(heard);
        }

        received.Later(() => Read(heard, header), heard.Burst);
        return true;
    }

    public void Close() => received.Close();

    private void Read(HeardBurst heard, ReplyHeader header)
    {
        ReplyBody? body = MessagePlan.Decode(heard.Burst, header.Body) is { } message
            ? ReplyMessage.Read(message, heard.Burst.Cells.Grid.Base)
            : null;
        if (heard.Session is { } session)
        {
            session.IsFresh |= body?.Proof == cipher!.Name;
            if (!session.IsFresh)
            {
                return;
            }
        }

        replied(
            new Reply(header, heard.Burst.Measurement.SnrDb, received.Acknowledge(heard, header.NextMessage), body)
            {
                About = self,
            }
        );
    }
}
