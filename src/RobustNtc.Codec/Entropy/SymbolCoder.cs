using System.Numerics;

namespace RobustNtc.Codec.Entropy;

/// <summary>Writes or reads adaptively coded symbols, so that one piece of code states a syntax for both ends.</summary>
/// <remarks>Each method is given the value to write, which a reader ignores, and returns the value that the message holds.</remarks>
internal ref struct SymbolCoder
{
    /// <summary>The symbols of a table for <see cref="Signed"/>: magnitudes of up to 15 bits.</summary>
    public const int Magnitudes = 16;

    private static readonly int[] Even = [0, 1 << (RangeEncoder.FrequencyBits - 1), 1 << RangeEncoder.FrequencyBits];

    private readonly RangeEncoder? _encoder;
    private RangeDecoder _decoder;

    public SymbolCoder(RangeEncoder encoder) => _encoder = encoder;

    public SymbolCoder(ReadOnlySpan<byte> message) => _decoder = new RangeDecoder(message);

    public int Symbol(AdaptiveTable table, int symbol)
    {
        symbol = Code(table.Cumulative(), symbol);
        table.Count(symbol);
        return symbol;
    }

    /// <summary>So many bits of even odds, from the highest.</summary>
    public int Bits(int count, int value)
    {
        int result = 0;
        for (int bit = count - 1; bit >= 0; bit--)
        {
            result = (2 * result) + Code(Even, (value >> bit) & 1);
        }

        return result;
    }

    /// <summary>The bit length of the magnitude by the table, then its bits below the highest, then the sign.</summary>
    public int Signed(AdaptiveTable lengths, int value)
    {
        int length = Symbol(lengths, BitLength(value));
        if (length == 0)
        {
            return 0;
        }

        int magnitude = (1 << (length - 1)) | Bits(length - 1, Math.Abs(value));
        return Bits(1, value < 0 ? 1 : 0) == 1 ? -magnitude : magnitude;
    }

    public static int BitLength(int value) => 32 - BitOperations.LeadingZeroCount((uint)Math.Abs(value));

    private int Code(scoped ReadOnlySpan<int> cumulative, int symbol)
    {
        if (_encoder is null)
        {
            return _decoder.Take(cumulative, likeliest: 0);
        }

        _encoder.Put(cumulative[symbol], cumulative[symbol + 1] - cumulative[symbol]);
        return symbol;
    }
}
