using RobustNtc.Link.Framing;

namespace RobustNtc.Link.Services.Control;

/// <summary>One end's encryption of <see cref="ControlDatagrams"/>. Any thread may use it.</summary>
/// <remarks>A receiver's also repeat the name of the sender's run, so that those of an earlier run are worth nothing.</remarks>
internal sealed class SealedDatagrams(LinkKey key)
{
    /// <summary>The most that sealing adds.</summary>
    public const int OverheadBytes = 64;

    private const byte FromReceiver = 0,
        FromSender = 1;

    private const int FeedbackPrefixBytes = 1 + (2 * sizeof(ulong));

    private readonly Lock _lock = new();
    private readonly LinkCipher _cipher = new(key);
    private readonly Keyring _keyring = new(key);

    private static ReadOnlySpan<byte> Tag => "RNTCk\u0001"u8;

    /// <param name="sender">The run that it answers. Its challenge goes along until it has been repeated.</param>
    public byte[] SealFeedback(byte[] datagram, KeySession sender) =>
        Seal([
            FromReceiver,
            .. BitConverter.GetBytes(sender.Keys.Name),
            .. BitConverter.GetBytes(sender.IsFresh ? 0 : sender.Challenge),
            .. datagram,
        ]);

    public byte[] SealAnswer(byte[] datagram) => Seal([FromSender, .. datagram]);

    /// <summary>Null for anything but a receiver's datagram that is authentic and new.</summary>
    public (ulong Proof, ulong? Challenge, byte[] Datagram)? OpenFeedback(ReadOnlySpan<byte> datagram) =>
        Open(datagram) is [FromReceiver, ..] and { Length: >= FeedbackPrefixBytes } message
            ? (
                BitConverter.ToUInt64(message, 1),
                BitConverter.ToUInt64(message, 1 + sizeof(ulong)) is not 0 and var challenge ? challenge : null,
                message[FeedbackPrefixBytes..]
            )
            : null;

    /// <summary>The same for a sender's.</summary>
    public byte[]? OpenAnswer(ReadOnlySpan<byte> datagram) => Open(datagram) is [FromSender, .. var answer] ? answer : null;

    private byte[] Seal(byte[] message)
    {
        lock (_lock)
        {
            return [.. Tag, .. _cipher.Seal(message)];
        }
    }

    private byte[]? Open(ReadOnlySpan<byte> datagram)
    {
        lock (_lock)
        {
            return datagram.StartsWith(Tag) ? _keyring.Open(datagram[Tag.Length..]) : null;
        }
    }
}
