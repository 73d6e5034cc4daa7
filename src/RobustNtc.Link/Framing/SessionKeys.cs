using System.Buffers.Binary;
using System.Runtime.InteropServices;
using System.Security.Cryptography;
using RobustNtc.Phy;
using RobustNtc.Phy.Framing;

namespace RobustNtc.Link.Framing;

/// <summary>The keys of one run of one station, from the link's key and that run's salt. docs/keys.md gives the construction.</summary>
internal sealed class SessionKeys(LinkKey key, byte[] salt)
{
    public const int SaltBytes = 16,
        HeaderTagBytes = 8;

    // The link and the run stay in the clear, so that a receiver can pass over other links, and say whose key is wrong.
    private const int AddressBytes = 3;

    // These stand for a section's first symbol in a nonce.
    private const int HeaderPart = -1,
        DatagramPart = -2;

    private readonly byte[] _blockKey = key.Derive(salt, "rntc 3 blocks"u8),
        _streamKey = key.Derive(salt, "rntc 3 keystream"u8),
        _headerKey = key.Derive(salt, "rntc 3 header"u8);

    public byte[] Salt => salt;

    /// <summary>A value that only this run has. A peer that repeats it has heard this run, and is no recording.</summary>
    public ulong Name => BinaryPrimitives.ReadUInt64LittleEndian(salt);

    public IBodyCipher Body(uint counter) => new BodyCipher(this, counter);

    public ISectionCipher Datagram(uint counter) => Body(counter).For(DatagramPart);

    /// <summary>Encrypts a header's content, or decrypts it.</summary>
    public byte[] Toggle(byte[] content, uint counter)
    {
        byte[] toggled = [.. content];
        Body(counter).For(HeaderPart).ApplyKeystream(toggled.AsSpan(AddressBytes));
        return toggled;
    }

    /// <summary>Covers every field of a header whose content is encrypted.</summary>
    public byte[] Tag(BurstHeader header, uint counter)
    {
        var (grid, robustness) = header.Shape;
        ReadOnlySpan<int> fields =
        [
            (int)counter,
            header.Version,
            grid.Size,
            robustness.Level,
            (int)grid.Density,
            (int)grid.PrefixKind,
            (int)grid.Mode,
            header.BodySymbols,
        ];
        byte[] covered =
        [
            .. MemoryMarshal.AsBytes(fields),
            .. header.Content,
            .. header.Precoder?.Packed[..BurstHeader.SealBytes] ?? [],
        ];
        return HMACSHA256.HashData(_headerKey, covered)[..HeaderTagBytes];
    }

    private sealed class BodyCipher(SessionKeys keys, uint counter) : IBodyCipher
    {
        public bool HasMetForgery { get; set; }

        public ISectionCipher For(int firstSymbol) => new SectionCipher(this, keys, counter, firstSymbol);
    }

    private sealed class SectionCipher(BodyCipher body, SessionKeys keys, uint counter, int part) : ISectionCipher
    {
        public void Seal(int block, Span<byte> message, Span<byte> tag)
        {
            using var aes = new AesGcm(keys._blockKey, ISectionCipher.TagBytes);
            aes.Encrypt(Nonce(block), message, message, tag);
        }

        public bool Open(int block, Span<byte> message, ReadOnlySpan<byte> tag)
        {
            using var aes = new AesGcm(keys._blockKey, ISectionCipher.TagBytes);
            try
            {
                aes.Decrypt(Nonce(block), message, tag, message);
                return true;
            }
            catch (AuthenticationTagMismatchException)
            {
                body.HasMetForgery = true;
                return false;
            }
        }

        /// <summary>GCM without its tag is AES in counter mode.</summary>
        public void ApplyKeystream(Span<byte> bytes)
        {
            using var aes = new AesGcm(keys._streamKey, ISectionCipher.TagBytes);
            aes.Encrypt(Nonce(block: 0), bytes, bytes, stackalloc byte[ISectionCipher.TagBytes]);
        }

        private byte[] Nonce(int block) => MemoryMarshal.AsBytes<int>([(int)counter, part, block]).ToArray();
    }
}
