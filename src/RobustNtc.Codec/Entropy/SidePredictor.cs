using System.Numerics;
using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using RobustNtc.Codec.Storage;

namespace RobustNtc.Codec.Entropy;

/// <summary>Linear prediction with context modelling for the hyper-latents z, as in lossless picture coding.</summary>
/// <remarks>
/// A value is predicted from its own channel at the positions to the left and above. The arithmetic is in integers, so both ends
/// agree on any processor.
/// </remarks>
/// <param name="weights">[channel, <see cref="Terms"/>], in units of 1/<see cref="Unit"/>.</param>
internal sealed class SidePredictor(int[] weights)
{
    /// <summary>Left, above, above left, above right, and a constant.</summary>
    public const int Terms = 5;
    public const int Unit = 256,
        LargestWeight = 32 * Unit;

    /// <summary>
    /// A context picks a frequency table. It pairs the prediction's fractional part, in quarters, with a class for the size of
    /// the recent prediction errors.
    /// </summary>
    public const int Contexts = 4 * Classes;

    // The running error decays by one part in 2⁵ at each value. Its classes are half an octave wide, from 2^(13/2).
    private const int Classes = 8,
        DecayBits = 5,
        LowestHalfOctave = 13;
    private const string ArrayName = "side_predictor";

    // [term, channel]. Every sum is a whole number under 2²⁴, so floats are exact.
    private readonly float[] _byTerm =
    [
        .. Enumerable
            .Range(0, Terms)
            .SelectMany(term => weights.Where((_, i) => i % Terms == term))
            .Select(weight => (float)weight),
    ];

    public int Channels => weights.Length / Terms;

    /// <summary>Null if the model has none.</summary>
    public static SidePredictor? Read(TensorArchive model, int channels)
    {
        if (!model.Arrays.ContainsKey(ArrayName))
        {
            return null;
        }

        float[] values = model.Values(ArrayName, channels, Terms);
        return values.All(value => float.IsInteger(value) && Math.Abs(value) <= LargestWeight)
            ? new SidePredictor(Array.ConvertAll(values, value => (int)value))
            : throw new InvalidDataException("its side-information predictor is not in small whole numbers");
    }

    /// <summary>The causal neighbours of a position, in raster order.</summary>
    /// <remarks>One that lies outside the plane is replaced by one inside. The first position has none, and gets −1.</remarks>
    public static (int Left, int Above, int AboveLeft, int AboveRight) Neighbours(int position, int columns)
    {
        int left = position - 1;
        int above = position - columns;
        if (above < 0)
        {
            return (left, left, left, left);
        }

        int column = position % columns;
        int aboveRight = column < columns - 1 ? above + 1 : above;
        return column == 0 ? (above, above, above, aboveRight) : (left, above, above - 1, aboveRight);
    }

    public void Write(TensorArchive model) =>
        model.Arrays[ArrayName] = new NamedArray([Channels, Terms], Array.ConvertAll(weights, weight => (float)weight));

    /// <param name="z">Whole numbers, channels last. A decoder fills it in as the scan goes.</param>
    public Scan Start(ReadOnlySpan<float> z, int columns) => new(_byTerm, z, columns);

    /// <summary>Goes through z in order, and reads only what is behind it.</summary>
    public ref struct Scan(float[] weights, ReadOnlySpan<float> z, int columns)
    {
        private readonly ReadOnlySpan<float> _z = z;
        private readonly int _channels = weights.Length / Terms;

        // The predictions for each channel of this position, in 256ths.
        private readonly float[] _sums = new float[weights.Length / Terms];
        private int _index;
        private int _channel;

        // The last prediction, in quarters of a step of z.
        private int _quarters;

        // A leaky sum of |z − prediction|, in 64ths of a step: e ← e·(1 − 2⁻⁵) + 64·|z − prediction|.
        private int _error;

        /// <summary>The next value's prediction, rounded down, and its context.</summary>
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public (int Prediction, int Context) Next()
        {
            if (_index > 0)
            {
                int missedQuarters = Math.Abs((4 * float.ConvertToIntegerNative<int>(_z[_index - 1])) - _quarters);
                _error += (16 * missedQuarters) - (_error >> DecayBits);
            }

            if (_channel == 0)
            {
                Predict(weights, _z, Neighbours(_index / _channels, columns), _sums);
            }

            int sum = float.ConvertToIntegerNative<int>(_sums[_channel]);

            // From 256ths to the nearest quarter.
            _quarters = Math.Clamp((sum + (Unit / 8)) >> 6, -4 * SideCoder.MaxMagnitude, 4 * SideCoder.MaxMagnitude);
            _index++;
            _channel = _channel + 1 == _channels ? 0 : _channel + 1;

            // ⌊log₂ e²⌋ counts the half octaves of e.
            int halfOctave = BitOperations.Log2((ulong)_error * (ulong)_error);
            int errorClass = Math.Clamp(halfOctave - LowestHalfOctave, 0, Classes - 1);
            return (_quarters >> 2, (4 * errorClass) + (_quarters & 3));
        }

        private static void Predict(
            ReadOnlySpan<float> weights,
            ReadOnlySpan<float> z,
            (int Left, int Above, int AboveLeft, int AboveRight) near,
            Span<float> sums
        )
        {
            weights[^sums.Length..].CopyTo(sums);
            foreach (int position in (ReadOnlySpan<int>)[near.Left, near.Above, near.AboveLeft, near.AboveRight])
            {
                if (position >= 0)
                {
                    TensorPrimitives.MultiplyAdd(
                        z.Slice(position * sums.Length, sums.Length),
                        weights[..sums.Length],
                        sums,
                        sums
                    );
                }

                weights = weights[sums.Length..];
            }
        }
    }
}
