using RobustNtc.Link.Services.Control;

namespace RobustNtc.Link.Ends;

/// <summary>Closes the loop: it brings a <see cref="Transmitter"/> the channel reports and acknowledgements of a <see cref="Receiver"/>.</summary>
/// <remarks>The messages are the UDP datagrams that <c>rntc</c> uses for the same job, so either end may be that program.</remarks>
public sealed class ReturnPath
{
    internal ControlInbox Inbox { get; } = new();

    /// <summary>Takes a message of <see cref="Receiver.Feedback"/>, from any thread.</summary>
    /// <param name="message">One that is damaged, repeated, out of date or about another transmitter is ignored.</param>
    public void Deliver(byte[] message) => Inbox.Add(message);
}
