using RobustNtc.Phy.Coding;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Modulation;

/// <summary>A section whose bits are a message under a <see cref="BlockCode"/>.</summary>
internal static class CodedSection
{
    /// <param name="isKeyed">Leaves room for a tag in each block. The cells then exist only once they are encrypted.</param>
    public static ICellSource Map(Section section, byte[] message, bool isKeyed) =>
        Map(section, isKeyed, cipher => new BlockCode(message.Length, section.Bits, isKeyed) { Cipher = cipher }.Encode(message));

    /// <param name="encode">Gives the section's bits, under a cipher if the burst is keyed.</param>
    public static ICellSource Map(Section section, bool isKeyed, Func<ISectionCipher?, byte[]> encode) =>
        isKeyed ? new Unsealed(section, encode) : new QamMapper(section, encode(null));

    /// <summary>The code that decodes and, in a keyed burst, decrypts a message of so many bytes.</summary>
    public static BlockCode CodeOf(CellStore cells, Section section, int messageBytes) =>
        new(messageBytes, section.Bits, cells.Cipher is not null) { Cipher = cells.Cipher?.For(section.FirstSymbol) };

    private sealed class Unsealed(Section section, Func<ISectionCipher?, byte[]> encode) : ICellSource
    {
        public Section Section => section;

        public ICellSource Encrypt(ISectionCipher cipher) => new QamMapper(section, encode(cipher));

        public void AddTo(int batch, Span<IqLanes> cells) =>
            throw new InvalidOperationException("a keyed section was not encrypted");
    }
}
