namespace RobustNtc.Codec.Entropy;

/// <summary>Reads what <see cref="RangeEncoder"/> wrote. Any bytes at all decode to some symbols.</summary>
internal ref struct RangeDecoder
{
    private readonly ReadOnlySpan<byte> _bytes;
    private int _position;
    private uint _offset;
    private uint _range = uint.MaxValue;

    public RangeDecoder(ReadOnlySpan<byte> bytes)
    {
        _bytes = bytes;
        for (int i = 0; i < 4; i++)
        {
            Shift();
        }
    }

    /// <summary>Decodes one symbol.</summary>
    /// <param name="cumulative">Rises strictly from 0 to 2¹⁶, with one entry more than there are symbols.</param>
    /// <param name="likeliest">Where the search starts.</param>
    public int Take(ReadOnlySpan<int> cumulative, int likeliest)
    {
        uint unit = _range >> RangeEncoder.FrequencyBits;
        int symbol = likeliest;
        while (_offset < unit * (uint)cumulative[symbol])
        {
            symbol--;
        }

        while (symbol + 2 < cumulative.Length && _offset >= unit * (uint)cumulative[symbol + 1])
        {
            symbol++;
        }

        _offset -= unit * (uint)cumulative[symbol];
        for (_range = unit * (uint)(cumulative[symbol + 1] - cumulative[symbol]); _range < 1 << 24; _range <<= 8)
        {
            Shift();
        }

        return symbol;
    }

    private void Shift() => _offset = (_offset << 8) | (_position < _bytes.Length ? _bytes[_position++] : 0u);
}
