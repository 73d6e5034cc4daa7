using System.Numerics;
using RobustNtc.Codec.Storage;

namespace RobustNtc.Codec.Entropy;

/// <summary>Guesses each value of z from its channel's neighbours to the left and above, in integers.</summary>
/// <param name="weights">[channel, <see cref="Terms"/>], in units of 1/<see cref="Unit"/>.</param>
internal sealed class SidePredictor(int[] weights)
{
    /// <summary>Left, above, above left, above right, and a constant.</summary>
    public const int Terms = 5;
    public const int Unit = 256,
        LargestWeight = 32 * Unit;

    /// <summary>A context is the quarter that a guess ends in, with a class for how far the recent guesses were out.</summary>
    public const int Contexts = 4 * Classes;

    // The running error fades by one part in 2⁵ at each value. Its classes are half an octave wide, from 2^(13/2).
    private const int Classes = 8,
        FadeBits = 5,
        LowestHalfOctave = 13;
    private const string ArrayName = "side_predictor";

    public int Channels => weights.Length / Terms;

    /// <summary>Null if the model has none.</summary>
    public static SidePredictor? Read(TensorArchive model, int channels) =>
        !model.Arrays.ContainsKey(ArrayName) ? null
        : model.Values(ArrayName, channels, Terms) is var values
        && values.All(value => float.IsInteger(value) && Math.Abs(value) <= LargestWeight)
            ? new SidePredictor(Array.ConvertAll(values, value => (int)value))
        : throw new InvalidDataException("its side-information predictor is not in small whole numbers");

    /// <summary>The positions that predict a position. One beyond the edge gives way to another; the first has −1.</summary>
    public static (int Left, int Above, int AboveLeft, int AboveRight) Neighbours(int position, int columns)
    {
        int column = position % columns,
            above = position - columns;
        return above < 0 ? (position - 1, position - 1, position - 1, position - 1)
            : column == 0 ? (above, above, above, above + Math.Min(1, columns - 1))
            : (position - 1, above, above - 1, column < columns - 1 ? above + 1 : above);
    }

    public void Write(TensorArchive model) =>
        model.Arrays[ArrayName] = new NamedArray([Channels, Terms], Array.ConvertAll(weights, weight => (float)weight));

    /// <param name="z">Whole numbers, channels last. A decoder fills it in as the scan goes.</param>
    public Scan Start(ReadOnlySpan<float> z, int columns) => new(weights, z, columns);

    /// <summary>Goes through z in order, and reads only what is behind it.</summary>
    public ref struct Scan(int[] weights, ReadOnlySpan<float> z, int columns)
    {
        private readonly ReadOnlySpan<float> _z = z;
        private readonly int _channels = weights.Length / Terms;
        private (int Left, int Above, int AboveLeft, int AboveRight) _near;
        private int _index,
            _channel,
            _quarters,
            _error;

        /// <summary>The whole part of the next value's guess, and its context.</summary>
        public (int Guess, int Context) Next()
        {
            _error += _index == 0 ? 0 : (16 * Math.Abs((4 * (int)_z[_index - 1]) - _quarters)) - (_error >> FadeBits);
            _near = _channel == 0 ? Neighbours(_index / _channels, columns) : _near;
            ReadOnlySpan<int> w = weights.AsSpan(_channel * Terms, Terms);
            int sum = (w[0] * At(_near.Left)) + (w[1] * At(_near.Above));
            sum += (w[2] * At(_near.AboveLeft)) + (w[3] * At(_near.AboveRight));
            _quarters = Math.Clamp((sum + w[4] + (Unit / 8)) >> 6, -4 * SideCoder.MaxMagnitude, 4 * SideCoder.MaxMagnitude);
            (_index, _channel) = (_index + 1, _channel + 1 == _channels ? 0 : _channel + 1);
            int size = Math.Clamp(BitOperations.Log2((ulong)_error * (ulong)_error) - LowestHalfOctave, 0, Classes - 1);
            return (_quarters >> 2, (4 * size) + (_quarters & 3));
        }

        private readonly int At(int position) => position < 0 ? 0 : (int)_z[(position * _channels) + _channel];
    }
}
