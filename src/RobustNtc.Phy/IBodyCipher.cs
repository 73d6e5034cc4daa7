namespace RobustNtc.Phy;

/// <summary>The secrets of one keyed burst. They are new for each burst.</summary>
internal interface IBodyCipher
{
    /// <summary>Whether a block has passed its CRC and failed its tag. Noise does not do that, so the body is forged.</summary>
    bool HasMetForgery { get; }

    /// <summary>Those of the section that starts at a body symbol.</summary>
    ISectionCipher For(int firstSymbol);
}

/// <summary>Encrypts one section. Any thread may use it.</summary>
internal interface ISectionCipher
{
    /// <summary>What each coded block gains.</summary>
    const int TagBytes = 12;

    /// <summary>Encrypts a block's message in place, and writes its tag.</summary>
    void Seal(int block, Span<byte> message, Span<byte> tag);

    /// <summary>Decrypts it in place, or returns false if the tag is wrong.</summary>
    bool Open(int block, Span<byte> message, ReadOnlySpan<byte> tag);

    /// <summary>XORs the section's keystream onto what has no code, and so can have no tag.</summary>
    void ApplyKeystream(Span<byte> bytes);
}
