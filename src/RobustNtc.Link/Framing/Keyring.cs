using System.Security.Cryptography;
using RobustNtc.Phy;
using RobustNtc.Phy.Framing;

namespace RobustNtc.Link.Framing;

/// <summary>Why a station turned a burst away.</summary>
internal enum Rejection
{
    /// <summary>The burst is keyed, and the station is not.</summary>
    NoKey,

    /// <summary>The station is keyed, and the burst is not.</summary>
    NotKeyed,

    /// <summary>Its tag is wrong: the keys differ, or it is forged.</summary>
    WrongTag,

    /// <summary>Its count has been passed already.</summary>
    Replayed,
}

/// <summary>One run of another keyed station, from its first authentic burst on.</summary>
internal sealed class KeySession(SessionKeys keys)
{
    private volatile bool _isFresh;

    public SessionKeys Keys => keys;

    /// <summary>What that run is asked to repeat. It is never 0.</summary>
    public ulong Challenge { get; } = BitConverter.ToUInt64(RandomNumberGenerator.GetBytes(sizeof(ulong))) | 1;

    /// <summary>Whether it has shown that it runs now, and is not a recording.</summary>
    public bool IsFresh
    {
        get => _isFresh;
        set => _isFresh = value;
    }

    public long HighestCounter { get; set; } = -1;
}

/// <summary>Authenticates and decrypts what other stations send, and drops what it has had before. One thread at a time calls it.</summary>
internal sealed class Keyring(LinkKey key)
{
    /// <summary>The salt and the count, with which a seal and a datagram begin.</summary>
    public const int PrefixBytes = SessionKeys.SaltBytes + sizeof(uint);

    // Only a holder of the key, or a recording of one, can add a session. The one that was heard longest ago is forgotten past this.
    private const int MaxSessions = 4096;

    // The most recently heard is last.
    private readonly OrderedDictionary<Guid, KeySession> _sessions = [];

    /// <summary>Gives the header with its content decrypted, and the cipher of its body; or the reason to turn it away.</summary>
    public Rejection? Open(BurstHeader header, out (BurstHeader Header, IBodyCipher Body, KeySession Session) opened)
    {
        opened = default;
        if (header.Seal is not { } seal)
        {
            return Rejection.NotKeyed;
        }

        var (session, counter) = Find(seal);
        if (!CryptographicOperations.FixedTimeEquals(session.Keys.Tag(header, counter), seal.AsSpan(PrefixBytes)))
        {
            return Rejection.WrongTag;
        }

        opened = (header with { Content = session.Keys.Toggle(header.Content, counter) }, session.Keys.Body(counter), session);
        return Admit(session, counter) ? null : Rejection.Replayed;
    }

    /// <summary>The message of a datagram that is authentic and new; otherwise null.</summary>
    public byte[]? Open(ReadOnlySpan<byte> datagram)
    {
        if (datagram.Length < PrefixBytes + ISectionCipher.TagBytes)
        {
            return null;
        }

        var (session, counter) = Find(datagram);
        byte[] message = datagram[PrefixBytes..^ISectionCipher.TagBytes].ToArray();
        return session.Keys.Datagram(counter).Open(0, message, datagram[^ISectionCipher.TagBytes..]) && Admit(session, counter)
            ? message
            : null;
    }

    private (KeySession Session, uint Counter) Find(ReadOnlySpan<byte> prefix)
    {
        ReadOnlySpan<byte> salt = prefix[..SessionKeys.SaltBytes];
        return (
            _sessions.GetValueOrDefault(new Guid(salt)) ?? new KeySession(new SessionKeys(key, salt.ToArray())),
            BitConverter.ToUInt32(prefix[SessionKeys.SaltBytes..])
        );
    }

    /// <summary>The air keeps bursts in order, so any count up to the highest is a replay.</summary>
    private bool Admit(KeySession session, uint counter)
    {
        if (counter <= session.HighestCounter)
        {
            return false;
        }

        session.HighestCounter = counter;
        var salt = new Guid(session.Keys.Salt);
        if (!_sessions.Remove(salt) && _sessions.Count == MaxSessions)
        {
            _sessions.RemoveAt(0);
        }

        _sessions.Add(salt, session);
        return true;
    }
}
