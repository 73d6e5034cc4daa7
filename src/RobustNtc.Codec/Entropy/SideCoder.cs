using System.Numerics.Tensors;
using RobustNtc.Codec.Storage;

namespace RobustNtc.Codec.Entropy;

/// <summary>Range-codes z, position by position, under tables of integer frequencies.</summary>
/// <remarks>
/// A channel has one table. With a <see cref="SidePredictor"/> it has one for each context, and what is coded is the value less
/// its guess.
/// </remarks>
internal sealed class SideCoder
{
    public const int MaxMagnitude = 31;
    public const int Symbols = (2 * MaxMagnitude) + 1;

    public const string ArrayName = "side_frequencies";
    private const string ContextArrayName = "side_context_frequencies";
    private const int Total = 1 << RangeEncoder.FrequencyBits;

    private readonly SidePredictor? _predictor;
    private readonly float[] _frequencies;
    private readonly int[][] _cumulative;
    private readonly int[] _likeliest;

    private SideCoder(float[] frequencies, SidePredictor? predictor)
    {
        (_frequencies, _predictor) = (frequencies, predictor);
        (_cumulative, _likeliest) = (new int[frequencies.Length / Symbols][], new int[frequencies.Length / Symbols]);
        for (int table = 0; table < _cumulative.Length; table++)
        {
            ReadOnlySpan<float> counts = frequencies.AsSpan(table * Symbols, Symbols);
            int[] sums = _cumulative[table] = new int[Symbols + 1];
            for (int symbol = 0; symbol < Symbols; symbol++)
            {
                sums[symbol + 1] = counts[symbol] is >= 1 and < Total and var count && float.IsInteger(count)
                    ? sums[symbol] + (int)count
                    : throw NotFrequencies();
                _likeliest[table] = counts[symbol] > counts[_likeliest[table]] ? symbol : _likeliest[table];
            }

            if (sums[Symbols] != Total)
            {
                throw NotFrequencies();
            }
        }

        static InvalidDataException NotFrequencies() => new("its side-information table is not a set of frequencies");
    }

    private int TablesPerChannel => _predictor is null ? 1 : SidePredictor.Contexts;

    public static SideCoder Read(TensorArchive model, int channels) =>
        SidePredictor.Read(model, channels) is { } predictor
            ? new(model.Values(ContextArrayName, channels * SidePredictor.Contexts, Symbols), predictor)
            : new(model.Values(ArrayName, channels, Symbols), null);

    /// <summary>The difference wraps around, so that every guess leaves the same symbols.</summary>
    public static int Symbol(int value, int guess) => (value - guess + MaxMagnitude + Symbols) % Symbols;

    /// <param name="probabilities">[channel, any context, symbol]. Every symbol stays codable, however unlikely.</param>
    public static SideCoder FromProbabilities(float[] probabilities, SidePredictor? predictor = null) =>
        new([.. probabilities.Chunk(Symbols).SelectMany(Frequencies)], predictor);

    public void Write(TensorArchive model)
    {
        _predictor?.Write(model);
        model.Arrays[_predictor is null ? ArrayName : ContextArrayName] = new([_cumulative.Length, Symbols], _frequencies);
    }

    /// <param name="z">Whole numbers within ±<see cref="MaxMagnitude"/>, channels last.</param>
    /// <param name="columns">Its positions in a row.</param>
    public byte[] Encode(ReadOnlySpan<float> z, int columns)
    {
        var encoder = new RangeEncoder();
        SidePredictor.Scan scan = _predictor is null ? default : _predictor.Start(z, columns);
        for (int i = 0; i < z.Length;)
        {
            for (int first = 0; first < _cumulative.Length; first += TablesPerChannel)
            {
                var (guess, context) = _predictor is null ? default : scan.Next();
                var (table, symbol) = (_cumulative[first + context], Symbol((int)z[i++], guess));
                encoder.Put(table[symbol], table[symbol + 1] - table[symbol]);
            }
        }

        return encoder.Finish();
    }

    public void Decode(ReadOnlySpan<byte> bytes, Span<float> z, int columns)
    {
        var decoder = new RangeDecoder(bytes);
        SidePredictor.Scan scan = _predictor is null ? default : _predictor.Start(z, columns);
        for (int i = 0; i < z.Length;)
        {
            for (int first = 0; first < _cumulative.Length; first += TablesPerChannel)
            {
                var (guess, context) = _predictor is null ? default : scan.Next();
                int symbol = decoder.Take(_cumulative[first + context], _likeliest[first + context]);
                z[i++] = ((symbol + guess + Symbols) % Symbols) - MaxMagnitude;
            }
        }
    }

    private static float[] Frequencies(float[] probabilities)
    {
        float sum = probabilities.Sum();
        float[] counts = [.. probabilities.Select(p => 1 + MathF.Floor(p / sum * (Total - Symbols)))];
        counts[TensorPrimitives.IndexOfMax<float>(counts)] += Total - counts.Sum();
        return counts;
    }
}
