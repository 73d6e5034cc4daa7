using System.Runtime.CompilerServices;

namespace RobustNtc.Codec.Entropy;

/// <summary>Reads what <see cref="RangeEncoder"/> wrote. Any bytes at all decode to some symbols.</summary>
internal ref struct RangeDecoder
{
    private readonly ReadOnlySpan<byte> _bytes;
    private int _position;

    // The code value less the low end of the current interval, and that interval's width.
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

    /// <summary>Whether all of the bytes have been read, so that zeros come next.</summary>
    public readonly bool IsSpent => _position == _bytes.Length;

    /// <summary>Decodes one symbol.</summary>
    /// <param name="cumulative">Rises strictly from 0 to 2¹⁶, with one entry more than there are symbols.</param>
    /// <param name="likeliest">The symbol at which the linear search starts.</param>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int Take(scoped ReadOnlySpan<int> cumulative, int likeliest)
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

        Narrow(unit, cumulative[symbol], cumulative[symbol + 1] - cumulative[symbol]);
        return symbol;
    }

    /// <summary>Decodes the next symbol only if it is the one that owns [start, start + frequency).</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool TryTake(int start, int frequency)
    {
        uint unit = _range >> RangeEncoder.FrequencyBits;
        if (_offset < unit * (uint)start || _offset >= unit * (uint)(start + frequency))
        {
            return false;
        }

        Narrow(unit, start, frequency);
        return true;
    }

    /// <summary>Decodes one of two symbols: false, which comes first and has this frequency, or true.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool TakeBit(int frequency)
    {
        uint unit = _range >> RangeEncoder.FrequencyBits;
        bool bit = _offset >= unit * (uint)frequency;
        Narrow(unit, bit ? frequency : 0, bit ? (1 << RangeEncoder.FrequencyBits) - frequency : frequency);
        return bit;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Narrow(uint unit, int start, int frequency)
    {
        _offset -= unit * (uint)start;
        _range = unit * (uint)frequency;

        // Renormalise: move on by a byte while the range has fewer than 24 bits.
        while (_range < 1 << 24)
        {
            Shift();
            _range <<= 8;
        }
    }

    /// <summary>Takes in the next byte, or zero past the end.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Shift()
    {
        _offset <<= 8;
        if (_position < _bytes.Length)
        {
            _offset |= _bytes[_position];
            _position++;
        }
    }
}
