using System.Numerics.Tensors;
using RobustNtc.Codec.Storage;

namespace RobustNtc.Codec.Entropy;

/// <summary>Range-codes the hyper-latents z, position by position, under tables of integer frequencies.</summary>
/// <remarks>
/// Each channel has one table. With a <see cref="SidePredictor"/> it has one for each context, and what is coded is the
/// prediction error.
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

    // Nearly every symbol is its table's likeliest. These few bytes stay in the cache, where the whole tables do not.
    private readonly (ushort Start, ushort Frequency, byte Symbol)[] _likeliest;

    private SideCoder(float[] frequencies, SidePredictor? predictor)
    {
        _frequencies = frequencies;
        _predictor = predictor;
        float[][] tables = [.. frequencies.Chunk(Symbols)];
        _cumulative = Array.ConvertAll(tables, Accumulate);
        _likeliest =
        [
            .. tables.Select(
                (counts, table) =>
                {
                    int symbol = Array.IndexOf(counts, counts.Max());
                    return ((ushort)_cumulative[table][symbol], (ushort)counts[symbol], (byte)symbol);
                }
            ),
        ];
    }

    private int TablesPerChannel => _predictor is null ? 1 : SidePredictor.Contexts;

    public static SideCoder Read(TensorArchive model, int channels) =>
        SidePredictor.Read(model, channels) is { } predictor
            ? new(model.Values(ContextArrayName, channels * SidePredictor.Contexts, Symbols), predictor)
            : new(model.Values(ArrayName, channels, Symbols), null);

    /// <summary>
    /// The prediction error as a symbol. It is taken modulo the alphabet, as in JPEG-LS, so that it needs no more symbols than z.
    /// </summary>
    public static int Symbol(int value, int prediction) => (int)((uint)(value - prediction + MaxMagnitude + Symbols) % Symbols);

    /// <param name="probabilities">
    /// [channel, symbol], or [channel, context, symbol] with a predictor. Every symbol stays codable, however unlikely.
    /// </param>
    public static SideCoder FromProbabilities(float[] probabilities, SidePredictor? predictor = null) =>
        new([.. probabilities.Chunk(Symbols).SelectMany(Frequencies)], predictor);

    public void Write(TensorArchive model)
    {
        _predictor?.Write(model);
        model.Arrays[_predictor is null ? ArrayName : ContextArrayName] = new([_cumulative.Length, Symbols], _frequencies);
    }

    /// <summary>Rounds h_a's output to the nearest values that can be coded, in place.</summary>
    public static void Round(Span<float> z)
    {
        foreach (ref float value in z)
        {
            value = MathF.Round(Clamp(value));
        }
    }

    /// <summary>Rounds z in place with rate-distortion optimised quantisation, as video encoders do.</summary>
    /// <remarks>
    /// Each value in turn becomes the whole number q with the least (z − q)² + λ·bits(q), among its nearest and those on the way
    /// to the likeliest. Any z is a valid one, so the decoder need not know λ: the prior just fits the picture less closely.
    /// </remarks>
    public void Round(Span<float> z, int columns, float lambda)
    {
        SidePredictor.Scan scan = _predictor is null ? default : _predictor.Start(z, columns);
        for (int i = 0; i < z.Length;)
        {
            for (int firstTable = 0; firstTable < _cumulative.Length; firstTable += TablesPerChannel, i++)
            {
                var (prediction, context) = _predictor is null ? default : scan.Next();
                int table = firstTable + context;
                int likeliest = Math.Clamp(prediction + _likeliest[table].Symbol - MaxMagnitude, -MaxMagnitude, MaxMagnitude);
                float exact = Clamp(z[i]);
                int nearest = (int)MathF.Round(exact);
                float Cost(int value) =>
                    ((exact - value) * (exact - value))
                    - (lambda * MathF.Log2(_frequencies[(table * Symbols) + Symbol(value, prediction)]));

                int best = nearest;
                while (best != likeliest && Cost(best + Math.Sign(likeliest - best)) < Cost(best))
                {
                    best += Math.Sign(likeliest - best);
                }

                z[i] = best;
            }
        }
    }

    /// <param name="z">Whole numbers within ±<see cref="MaxMagnitude"/>, channels last.</param>
    /// <param name="columns">The positions in a row of z.</param>
    public byte[] Encode(ReadOnlySpan<float> z, int columns)
    {
        var encoder = new RangeEncoder();
        SidePredictor.Scan scan = _predictor is null ? default : _predictor.Start(z, columns);
        for (int i = 0; i < z.Length;)
        {
            for (int firstTable = 0; firstTable < _cumulative.Length; firstTable += TablesPerChannel, i++)
            {
                var (prediction, context) = _predictor is null ? default : scan.Next();
                int symbol = Symbol(float.ConvertToIntegerNative<int>(z[i]), prediction);
                (int start, int frequency, int likeliest) = _likeliest[firstTable + context];
                if (symbol != likeliest)
                {
                    int[] table = _cumulative[firstTable + context];
                    (start, frequency) = (table[symbol], table[symbol + 1] - table[symbol]);
                }

                encoder.Put(start, frequency);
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
            for (int firstTable = 0; firstTable < _cumulative.Length; firstTable += TablesPerChannel, i++)
            {
                var (prediction, context) = _predictor is null ? default : scan.Next();
                (int start, int frequency, int symbol) = _likeliest[firstTable + context];
                symbol = decoder.TryTake(start, frequency) ? symbol : decoder.Take(_cumulative[firstTable + context], symbol);
                z[i] = ((symbol + prediction + Symbols) % Symbols) - MaxMagnitude;
            }
        }
    }

    private static float Clamp(float value) => float.IsNaN(value) ? 0 : float.ClampNative(value, -MaxMagnitude, MaxMagnitude);

    private static int[] Accumulate(float[] counts)
    {
        if (!counts.All(count => count is >= 1 and < Total && float.IsInteger(count)) || counts.Sum() != Total)
        {
            throw new InvalidDataException("its side-information table is not a set of frequencies");
        }

        var cumulative = new int[Symbols + 1];
        for (int symbol = 0; symbol < Symbols; symbol++)
        {
            cumulative[symbol + 1] = cumulative[symbol] + (int)counts[symbol];
        }

        return cumulative;
    }

    /// <summary>Rounds to frequencies of at least 1 that sum to 2¹⁶. The likeliest symbol takes the remainder.</summary>
    private static float[] Frequencies(float[] probabilities)
    {
        float sum = probabilities.Sum();
        float[] counts = [.. probabilities.Select(p => 1 + MathF.Floor(p / sum * (Total - Symbols)))];
        counts[TensorPrimitives.IndexOfMax<float>(counts)] += Total - counts.Sum();
        return counts;
    }
}
