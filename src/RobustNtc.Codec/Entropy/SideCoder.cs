using System.Numerics.Tensors;
using RobustNtc.Codec.Storage;

namespace RobustNtc.Codec.Entropy;

/// <summary>Range-codes z, position by position, with one table of integer frequencies per channel.</summary>
internal sealed class SideCoder
{
    public const int MaxMagnitude = 31;
    public const int Symbols = (2 * MaxMagnitude) + 1;

    public const string ArrayName = "side_frequencies";
    private const int Total = 1 << RangeEncoder.FrequencyBits;

    private readonly float[] _frequencies;
    private readonly int[][] _cumulative;
    private readonly int[] _likeliest;

    private SideCoder(float[] frequencies)
    {
        _frequencies = frequencies;
        float[][] channels = [.. frequencies.Chunk(Symbols)];
        if (channels.Any(c => c.Sum() != Total || c.Any(f => f < 1 || !float.IsInteger(f))))
        {
            throw new InvalidDataException("its side-information table is not a set of frequencies");
        }

        _cumulative = [.. channels.Select(c => Enumerable.Range(0, Symbols + 1).Select(n => (int)c.Take(n).Sum()).ToArray())];
        _likeliest = [.. channels.Select(c => TensorPrimitives.IndexOfMax<float>(c))];
    }

    public static SideCoder Read(TensorArchive model, int channels) => new(model.Values(ArrayName, channels, Symbols));

    /// <param name="probabilities">[channel, symbol]. Every symbol stays codable, however unlikely.</param>
    public static SideCoder FromProbabilities(float[] probabilities) =>
        new([
            .. probabilities
                .Chunk(Symbols)
                .SelectMany(channel =>
                {
                    float sum = channel.Sum();
                    float[] counts = [.. channel.Select(p => 1 + MathF.Floor(p / sum * (Total - Symbols)))];
                    counts[TensorPrimitives.IndexOfMax<float>(counts)] += Total - counts.Sum();
                    return counts;
                }),
        ]);

    public void Write(TensorArchive model) =>
        model.Arrays[ArrayName] = new NamedArray([_cumulative.Length, Symbols], _frequencies);

    /// <param name="z">Whole numbers within ±<see cref="MaxMagnitude"/>, channels last.</param>
    public byte[] Encode(ReadOnlySpan<float> z)
    {
        var encoder = new RangeEncoder();
        for (int i = 0; i < z.Length;)
        {
            foreach (int[] table in _cumulative)
            {
                int symbol = (int)z[i++] + MaxMagnitude;
                encoder.Put(table[symbol], table[symbol + 1] - table[symbol]);
            }
        }

        return encoder.Finish();
    }

    public void Decode(ReadOnlySpan<byte> bytes, Span<float> z)
    {
        var decoder = new RangeDecoder(bytes);
        for (int i = 0; i < z.Length;)
        {
            for (int channel = 0; channel < _cumulative.Length; channel++)
            {
                z[i++] = decoder.Take(_cumulative[channel], _likeliest[channel]) - MaxMagnitude;
            }
        }
    }
}
