using System.Numerics;
using System.Numerics.Tensors;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;

namespace RobustNtc.Phy.Modulation;

/// <summary>Hides unquantised values by a secret orthogonal transform of each 32 of them, so that only their total energy shows.</summary>
/// <remarks>
/// The transform is three rounds of keyed signs and a Walsh-Hadamard transform, which is close to a random rotation (Andoni and
/// others, 2015). The values of one block lie on neighbouring cells, which meet the same channel. So the mixing costs no quality.
/// </remarks>
internal sealed class KeyedMixing
{
    private const int BlockValues = 32,
        Rounds = 3;

    private readonly List<int> _starts = [];
    private readonly int _size;
    private readonly byte[] _signs;

    /// <param name="stretches">The lengths of the runs of neighbouring values, in order. A short one is joined to the next.</param>
    public KeyedMixing(IEnumerable<int> stretches, int count, ISectionCipher cipher)
    {
        _size = Math.Min(BlockValues, 1 << BitOperations.Log2((uint)count));
        int start = 0,
            end = 0;
        foreach (int length in stretches)
        {
            end += length;
            if (end > start && (end - start >= _size || end == count))
            {
                // The last block of a stretch overlaps the one before it.
                for (; start < end; start += _size)
                {
                    _starts.Add(Math.Min(start, end - _size));
                }

                start = end;
            }
        }

        _signs = new byte[_starts.Count * Rounds * sizeof(uint)];
        cipher.ApplyKeystream(_signs);
    }

    public void Mix(Span<float> values)
    {
        ReadOnlySpan<uint> signs = MemoryMarshal.Cast<byte, uint>(_signs);
        for (int block = 0; block < _starts.Count; block++)
        {
            Span<float> own = values.Slice(_starts[block], _size);
            for (int round = 0; round < Rounds; round++)
            {
                Flip(own, signs[(block * Rounds) + round]);
                Hadamard(own);
            }
        }
    }

    /// <param name="noise">The variance on each value, before and after.</param>
    public void Unmix(Span<float> values, Span<float> noise)
    {
        ReadOnlySpan<uint> signs = MemoryMarshal.Cast<byte, uint>(_signs);
        for (int block = _starts.Count - 1; block >= 0; block--)
        {
            Span<float> own = values.Slice(_starts[block], _size),
                variances = noise.Slice(_starts[block], _size);
            for (int round = Rounds - 1; round >= 0; round--)
            {
                Hadamard(own);
                Flip(own, signs[(block * Rounds) + round]);
            }

            variances.Fill(TensorPrimitives.Sum<float>(variances) / _size);
        }
    }

    /// <summary>Also scales the values, so that <see cref="Hadamard"/> keeps their energy.</summary>
    private static void Flip(Span<float> values, uint signs)
    {
        float scale = 1 / MathF.Sqrt(values.Length);
        Span<Vector128<float>> fours = MemoryMarshal.Cast<float, Vector128<float>>(values);
        var toTop = Vector128.Create(1u << 31, 1 << 30, 1 << 29, 1 << 28);
        for (int i = 0; i < fours.Length; i++, signs >>= 4)
        {
            fours[i] = (fours[i] * scale) ^ (toTop * signs >>> 31 << 31).AsSingle();
        }

        for (int i = 4 * fours.Length; i < values.Length; i++, signs >>= 1)
        {
            values[i] *= (signs & 1) == 0 ? scale : -scale;
        }
    }

    /// <summary>In natural order, and not scaled.</summary>
    private static void Hadamard(Span<float> values)
    {
        if (values is [var first, var second])
        {
            (values[0], values[1]) = (first + second, first - second);
        }

        Span<Vector128<float>> fours = MemoryMarshal.Cast<float, Vector128<float>>(values);
        foreach (ref Vector128<float> four in fours)
        {
            four = Vector128.Shuffle(four, Vector128.Create(1, 0, 3, 2)) + (four * Vector128.Create(1f, -1, 1, -1));
            four = Vector128.Shuffle(four, Vector128.Create(2, 3, 0, 1)) + (four * Vector128.Create(1f, 1, -1, -1));
        }

        for (int half = 1; half < fours.Length; half *= 2)
        {
            for (int i = 0; i < fours.Length; i = (i + half + 1) & ~half)
            {
                (fours[i], fours[i + half]) = (fours[i] + fours[i + half], fours[i] - fours[i + half]);
            }
        }
    }
}
