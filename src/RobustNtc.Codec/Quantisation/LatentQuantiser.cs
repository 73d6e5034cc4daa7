using System.Buffers.Binary;
using System.IO.Hashing;
using System.Numerics;
using System.Runtime.Intrinsics;

namespace RobustNtc.Codec.Quantisation;

/// <summary>Latents to codewords and back under one allocation. Codewords follow one another, lowest bit first.</summary>
internal sealed class LatentQuantiser : IDisposable
{
    private readonly QuantiserLibrary _library;
    private readonly Prior _prior;
    private readonly int _target;
    private readonly Rented<byte> _depths;

    public LatentQuantiser(QuantiserLibrary library, Prior prior, BitAllocation allocation)
    {
        (_library, _prior, _target, _depths) = (library, prior, allocation.Target, new(prior.Count));
        allocation.Depths(prior.Levels.Span, _depths.Span);
    }

    /// <summary>Covers every latent's depth.</summary>
    public ushort Checksum => (ushort)XxHash3.HashToUInt64(_depths.Span);

    public ReadOnlySpan<byte> Depths => _depths.Span;

    /// <param name="bits">Zeroed, with eight bytes to spare after the last codeword.</param>
    public void Quantise(ReadOnlySpan<float> latents, Span<byte> bits)
    {
        ReadOnlySpan<byte> depths = _depths.Span,
            levels = _prior.Levels.Span;
        ReadOnlySpan<float> means = _prior.Means.Span;
        float[] inverse = Array.ConvertAll(_prior.Sigmas, sigma => 1 / sigma);
        var (word, held, at) = (0UL, 0, 0);
        for (int start = 0; start < depths.Length; start += 16)
        {
            for (uint sent = Sent(depths[start..]); sent != 0; sent &= sent - 1)
            {
                int i = start + BitOperations.TrailingZeroCount(sent);
                word |=
                    (ulong)(uint)_library.Encoder(_target, depths[i]).Encode((latents[i] - means[i]) * inverse[levels[i]])
                    << held;
                held += depths[i];
                BinaryPrimitives.WriteUInt64LittleEndian(bits[at..], word);
                (word, at, held) = (word >> (held & ~7), at + (held >> 3), held & 7);
            }
        }
    }

    /// <summary>The levels are conditional means, so this is the paper's MMSE refinement too.</summary>
    /// <param name="bits">With eight bytes to spare after the last codeword.</param>
    public void Dequantise(ReadOnlySpan<byte> bits, LatentEstimate estimate)
    {
        ReadOnlySpan<byte> depths = _depths.Span,
            levels = _prior.Levels.Span;
        Span<float> values = estimate.Values.Span,
            deviations = estimate.Deviations.Span;
        float[] deviation = Array.ConvertAll(_library.Distortion(_target).ToArray(), MathF.Sqrt);
        long position = 0;
        for (int start = 0; start < depths.Length; start += 16)
        {
            for (uint sent = Sent(depths[start..]); sent != 0; sent &= sent - 1)
            {
                int i = start + BitOperations.TrailingZeroCount(sent),
                    depth = depths[i];
                uint word = BinaryPrimitives.ReadUInt32LittleEndian(bits[(int)(position >> 3)..]) >> (int)(position & 7);
                values[i] += _prior.Sigmas[levels[i]] * _library.Levels(_target, depth)[(int)word & ((1 << depth) - 1)];
                deviations[i] *= deviation[depth];
                position += depth;
            }
        }
    }

    public void Dispose() => _depths.Dispose();

    /// <summary>A bit for each of the next 16 latents that is sent at all. Most are not.</summary>
    private static uint Sent(ReadOnlySpan<byte> depths) =>
        (~Vector128.IsZero(Vector128.Create(depths))).ExtractMostSignificantBits();
}
