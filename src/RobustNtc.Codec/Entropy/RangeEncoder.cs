namespace RobustNtc.Codec.Entropy;

/// <summary>A byte-wise range coder with carry propagation, over frequencies that sum to 2¹⁶.</summary>
internal sealed class RangeEncoder
{
    public const int FrequencyBits = 16;

    private readonly List<byte> _bytes = [];
    private ulong _low;
    private uint _range = uint.MaxValue;

    /// <summary>The bytes so far. <see cref="Finish"/> adds at most one.</summary>
    public int Length => _bytes.Count;

    public void Put(int start, int frequency)
    {
        uint unit = _range >> FrequencyBits;
        _low += (ulong)unit * (uint)start;
        for (_range = unit * (uint)frequency; _range < 1 << 24; _range <<= 8)
        {
            Shift();
        }
    }

    /// <summary>Ends the message. Trailing zeros are left out, as the decoder reads zeros past the end.</summary>
    public byte[] Finish()
    {
        _low = (_low + 0xFF_FFFF) & ~0xFF_FFFFUL;
        Shift();
        return [.. _bytes.Take(_bytes.FindLastIndex(value => value != 0) + 1)];
    }

    private void Shift()
    {
        if (_low >> 32 != 0)
        {
            for (int i = _bytes.Count - 1; ++_bytes[i] == 0;)
            {
                i--;
            }
        }

        _bytes.Add((byte)(_low >> 24));
        _low = (_low & 0xFF_FFFF) << 8;
    }
}
