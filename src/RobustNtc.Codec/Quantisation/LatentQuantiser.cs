using System.Buffers.Binary;
using System.IO.Hashing;
using System.Numerics;

namespace RobustNtc.Codec.Quantisation;

/// <summary>
/// Quantises each (y − μ)/σ at the bit depth that an allocation gives it, and back. Codewords are packed one after another,
/// lowest bit first.
/// </summary>
internal sealed class LatentQuantiser : IDisposable
{
    private readonly QuantiserLibrary _library;
    private readonly Prior _prior;
    private readonly int _target;
    private readonly Rented<byte> _depths;

    public LatentQuantiser(QuantiserLibrary library, Prior prior, BitAllocation allocation)
    {
        _library = library;
        _prior = prior;
        _target = allocation.Target;
        _depths = new Rented<byte>(prior.Count);
        allocation.Depths(prior.Levels.Span, _depths.Span);
    }

    /// <summary>A hash of every latent's depth, by which the receiver checks that it derived the sender's allocation.</summary>
    public ushort Checksum => (ushort)XxHash3.HashToUInt64(_depths.Span);

    public ReadOnlySpan<byte> Depths => _depths.Span;

    /// <param name="bits">Zeroed, with eight bytes to spare after the last codeword.</param>
    public void Quantise(ReadOnlySpan<float> latents, Span<byte> bits)
    {
        ReadOnlySpan<byte> depths = _depths.Span,
            sigmaLevels = _prior.Levels.Span;
        ReadOnlySpan<float> means = _prior.Means.Span;
        float[] inverseSigmas = Array.ConvertAll(_prior.Sigmas, sigma => 1 / sigma);
        var encoders = new Quantiser?[_library.MaxDepth + 1];

        // The bits that do not yet fill a byte, how many they are, and the byte that they belong to.
        ulong word = 0;
        int pendingBits = 0;
        int byteIndex = 0;
        for (int start = 0; start < depths.Length; start += 64)
        {
            for (ulong sent = LatentOrder.AtLeast(depths[start..], 1); sent != 0; sent &= sent - 1)
            {
                int i = start + BitOperations.TrailingZeroCount(sent);
                float normalised = (latents[i] - means[i]) * inverseSigmas[sigmaLevels[i]];
                uint codeword = (uint)(encoders[depths[i]] ??= _library.Encoder(_target, depths[i])).Encode(normalised);
                word |= (ulong)codeword << pendingBits;
                pendingBits += depths[i];
                BinaryPrimitives.WriteUInt64LittleEndian(bits[byteIndex..], word);
                word >>= pendingBits & ~7;
                byteIndex += pendingBits >> 3;
                pendingBits &= 7;
            }
        }
    }

    /// <summary>
    /// The quantiser's reconstruction levels are conditional means, so this is the paper's MMSE refinement too.
    /// </summary>
    /// <param name="bits">With eight bytes to spare after the last codeword.</param>
    public void Dequantise(ReadOnlySpan<byte> bits, LatentEstimate estimate)
    {
        ReadOnlySpan<byte> depths = _depths.Span,
            sigmaLevels = _prior.Levels.Span;
        Span<float> values = estimate.Values.Span,
            deviations = estimate.Deviations.Span;
        float[] deviation = Array.ConvertAll(_library.Distortion(_target).ToArray(), MathF.Sqrt);
        ReadOnlySpan<float> sigmas = _prior.Sigmas,
            levels = _library.Levels(_target);
        long position = 0;
        for (int start = 0; start < depths.Length; start += 64)
        {
            for (ulong sent = LatentOrder.AtLeast(depths[start..], 1); sent != 0; sent &= sent - 1)
            {
                int i = start + BitOperations.TrailingZeroCount(sent),
                    depth = depths[i];
                uint word = BinaryPrimitives.ReadUInt32LittleEndian(bits[(int)(position >> 3)..]) >> (int)(position & 7);
                int last = (1 << depth) - 1;
                float sigma = sigmas[sigmaLevels[i]];
                values[i] += sigma * levels[last + ((int)word & last)];
                deviations[i] = sigma * deviation[depth];
                position += depth;
            }
        }
    }

    /// <summary>The same where some bits are unknown. A latent that has any becomes its mean over the codewords that it may have had.</summary>
    /// <param name="erased">A 1 for each unknown bit, packed as <paramref name="bits"/> is.</param>
    public void Dequantise(ReadOnlySpan<byte> bits, ReadOnlySpan<byte> erased, LatentEstimate estimate)
    {
        // The estimate may hold the prior's own means, so these are worked out before it changes.
        List<(int Index, float Value, float Sigma, float Spread)> guesses = [];
        long position = 0;
        for (int i = 0; i < _prior.Count; position += _depths.Span[i], i++)
        {
            int depth = _depths.Span[i];
            int unknown = depth == 0 ? 0 : Field(erased, position, depth);
            if (unknown != 0)
            {
                var (mean, variance) = Marginalise(_library.Levels(_target, depth), Field(bits, position, depth), unknown);
                float sigma = _prior.Sigmas[_prior.Levels.Span[i]];
                guesses.Add((i, _prior.Means.Span[i] + (sigma * mean), sigma, sigma * MathF.Sqrt(variance)));
            }
        }

        Dequantise(bits, estimate);
        foreach (var (i, value, sigma, spread) in guesses)
        {
            estimate.Values.Span[i] = value;
            estimate.Deviations.Span[i] = Math.Min(sigma, float.Hypot(estimate.Deviations.Span[i], spread));
        }
    }

    public void Dispose() => _depths.Dispose();

    private static int Field(ReadOnlySpan<byte> bits, long position, int depth) =>
        (int)(BinaryPrimitives.ReadUInt32LittleEndian(bits[(int)(position >> 3)..]) >> (int)(position & 7)) & ((1 << depth) - 1);

    /// <summary>
    /// The mean and variance of the levels whose codewords agree with this one outside the unknown bits. A level x is used about in
    /// proportion to exp(−x²/3): the Gaussian's density over that of an optimal quantiser's levels, which is its cube root.
    /// </summary>
    private static (float Mean, float Variance) Marginalise(ReadOnlySpan<float> levels, int codeword, int unknown)
    {
        const int MaxUnknownBits = 6;
        if (BitOperations.PopCount((uint)unknown) > MaxUnknownBits)
        {
            return (0, 1);
        }

        float mass = 1e-30f,
            first = 0,
            second = 0;
        int guess = 0;
        do
        {
            float level = levels[(codeword & ~unknown) | guess];
            float weight = MathF.Exp(-level * level / 3);
            mass += weight;
            first += weight * level;
            second += weight * level * level;

            // The next subset of the unknown bits.
            guess = (guess - unknown) & unknown;
        } while (guess != 0);

        float mean = first / mass;
        return (mean, Math.Max(0, (second / mass) - (mean * mean)));
    }
}
