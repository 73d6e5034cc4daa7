using System.Security.Cryptography;

namespace RobustNtc.Link;

/// <summary>The secret that all stations of a keyed link share.</summary>
public sealed class LinkKey
{
    /// <summary>A key's length in bytes.</summary>
    public const int Length = 32;

    private readonly byte[] _secret;

    /// <param name="secret"><see cref="Length"/> random bytes, which are copied.</param>
    /// <exception cref="ArgumentException">It has another length.</exception>
    public LinkKey(ReadOnlySpan<byte> secret) =>
        _secret = secret.Length == Length ? secret.ToArray() : throw new ArgumentException($"a key has {Length} bytes");

    /// <summary>HKDF with SHA-256.</summary>
    /// <param name="purpose">Keys for different purposes are unrelated.</param>
    internal byte[] Derive(ReadOnlySpan<byte> salt, ReadOnlySpan<byte> purpose)
    {
        var derived = new byte[Length];
        HKDF.DeriveKey(HashAlgorithmName.SHA256, _secret, derived, salt, purpose);
        return derived;
    }
}
