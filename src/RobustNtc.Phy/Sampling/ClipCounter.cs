using System.Numerics.Tensors;
using System.Runtime.InteropServices;

namespace RobustNtc.Phy.Sampling;

/// <summary>Measures clipping in a stretch of samples that is given in parts, whatever their scale.</summary>
/// <remarks>
/// A converter that clips gives exactly its highest or its lowest value again and again. A signal that was not clipped reaches each
/// of its extremes about once, however loud it is.
/// </remarks>
internal sealed class ClipCounter
{
    // Whole numbers repeat by chance, so it takes this many values at the extremes to show a limit.
    private const int FewestClipped = 8;

    private float _highest,
        _lowest;
    private long _atHighest,
        _atLowest,
        _values;

    /// <summary>The share of I and Q values that were clipped.</summary>
    public double Share => _atHighest + _atLowest < FewestClipped ? 0 : (_atHighest + _atLowest) / (double)_values;

    /// <summary>The largest magnitude of any I or Q value.</summary>
    public float Peak => Math.Max(_highest, -_lowest);

    public void Reset() => (_highest, _lowest, _atHighest, _atLowest, _values) = (0, 0, 0, 0, 0);

    /// <param name="samples">They must be finite.</param>
    public void Add(ReadOnlySpan<Iq> samples)
    {
        ReadOnlySpan<float> values = MemoryMarshal.Cast<Iq, float>(samples);
        if (values.IsEmpty)
        {
            return;
        }

        _values += values.Length;
        float highest = TensorPrimitives.Max(values);
        if (highest > 0 && highest >= _highest)
        {
            _atHighest = (highest > _highest ? 0 : _atHighest) + Occurrences(values, highest);
            _highest = highest;
        }

        float lowest = TensorPrimitives.Min(values);
        if (lowest < 0 && lowest <= _lowest)
        {
            _atLowest = (lowest < _lowest ? 0 : _atLowest) + Occurrences(values, lowest);
            _lowest = lowest;
        }
    }

    /// <summary>Compares the bits, because counting is vectorised for integers and not for floats.</summary>
    private static int Occurrences(ReadOnlySpan<float> values, float value) =>
        MemoryMarshal.Cast<float, int>(values).Count(BitConverter.SingleToInt32Bits(value));
}
