using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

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

    /// <summary>Codes the symbol that owns [start, start + frequency) of the cumulative frequencies.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Put(int start, int frequency)
    {
        uint unit = _range >> FrequencyBits;
        _low += (ulong)unit * (uint)start;
        _range = unit * (uint)frequency;

        // Renormalise: move on by a byte while the range has fewer than 24 bits.
        while (_range < 1 << 24)
        {
            Shift();
            _range <<= 8;
        }
    }

    /// <param name="frequency">That of false, which comes first.</param>
    public void PutBit(bool bit, int frequency) => Put(bit ? frequency : 0, bit ? (1 << FrequencyBits) - frequency : frequency);

    /// <summary>Ends the message. Trailing zeros are left out, as the decoder reads zeros past the end.</summary>
    public byte[] Finish()
    {
        // Round up to the value in the interval that needs only one more byte.
        _low = (_low + 0xFF_FFFF) & ~0xFF_FFFFUL;
        Shift();
        return [.. CollectionsMarshal.AsSpan(_bytes).TrimEnd((byte)0)];
    }

    /// <summary>Writes the top byte of the low end of the interval.</summary>
    private void Shift()
    {
        if (_low >> 32 != 0)
        {
            // Carry into the bytes already written, through any run of 0xFF.
            int i = _bytes.Count - 1;
            while (_bytes[i] == 0xFF)
            {
                _bytes[i] = 0;
                i--;
            }

            _bytes[i]++;
        }

        _bytes.Add((byte)(_low >> 24));
        _low = (_low & 0xFF_FFFF) << 8;
    }
}
