using System.Security.Cryptography;
using RobustNtc.Phy;
using RobustNtc.Phy.Framing;

namespace RobustNtc.Link.Framing;

/// <summary>Encrypts and authenticates what one station sends. One thread at a time calls it.</summary>
/// <remarks>Its keys come from a fresh salt, and each burst or datagram takes the next count. So no nonce repeats, in any run.</remarks>
/// <param name="salt">Null draws one. Only a test vector has a given one.</param>
internal sealed class LinkCipher(LinkKey key, byte[]? salt = null)
{
    private volatile SessionKeys _keys = new(key, salt ?? NewSalt());
    private uint _counter;

    public LinkKey Key => key;

    /// <inheritdoc cref="SessionKeys.Name"/>
    public ulong Name => _keys.Name;

    /// <summary>The same burst as it goes on air.</summary>
    public (BurstHeader Header, ICellSource[] Sections) Seal(BurstHeader header, IEnumerable<ICellSource> sections)
    {
        uint counter = Next();
        IBodyCipher body = _keys.Body(counter);
        header = header with { Content = _keys.Toggle(header.Content, counter) };
        return (
            header with
            {
                Seal = [.. _keys.Salt, .. BitConverter.GetBytes(counter), .. _keys.Tag(header, counter)],
            },
            [.. sections.Select(source => source.Encrypt(body.For(source.Section.FirstSymbol)))]
        );
    }

    /// <summary>The salt, the count, the encrypted message and its tag.</summary>
    public byte[] Seal(ReadOnlySpan<byte> message)
    {
        uint counter = Next();
        byte[] datagram = [.. _keys.Salt, .. BitConverter.GetBytes(counter), .. message, .. new byte[ISectionCipher.TagBytes]];
        _keys
            .Datagram(counter)
            .Seal(0, datagram.AsSpan(Keyring.PrefixBytes, message.Length), datagram.AsSpan(^ISectionCipher.TagBytes));
        return datagram;
    }

    private static byte[] NewSalt() => RandomNumberGenerator.GetBytes(SessionKeys.SaltBytes);

    private uint Next()
    {
        if (_counter == uint.MaxValue)
        {
            (_keys, _counter) = (new SessionKeys(key, NewSalt()), 0);
        }

        return _counter++;
    }
}
