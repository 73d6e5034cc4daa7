using System.Numerics;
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
        var (lowest, highest) = Extremes(values);
        if (highest > 0 && highest >= _highest)
        {
            _atHighest = (highest > _highest ? 0 : _atHighest) + Occurrences(values, highest);
            _highest = highest;
        }

        if (lowest < 0 && lowest <= _lowest)
        {
            _atLowest = (lowest < _lowest ? 0 : _atLowest) + Occurrences(values, lowest);
            _lowest = lowest;
        }
    }

    /// <summary>Of the values and zero, in one pass.</summary>
    private static (float Lowest, float Highest) Extremes(ReadOnlySpan<float> values)
    {
        ReadOnlySpan<Vector<float>> vectors = MemoryMarshal.Cast<float, Vector<float>>(values);
        Vector<float> lows = default,
            highs = default;
        int pairs = vectors.Length & -2;
        for (int i = 0; i + 1 < vectors.Length; i += 2)
        {
            lows = Vector.MinNative(lows, Vector.MinNative(vectors[i], vectors[i + 1]));
            highs = Vector.MaxNative(highs, Vector.MaxNative(vectors[i], vectors[i + 1]));
        }

        float lowest = 0,
            highest = 0;
        foreach (float value in values[(pairs * Vector<float>.Count)..])
        {
            (lowest, highest) = (float.MinNative(lowest, value), float.MaxNative(highest, value));
        }

        for (int lane = 0; lane < Vector<float>.Count; lane++)
        {
            (lowest, highest) = (float.MinNative(lowest, lows[lane]), float.MaxNative(highest, highs[lane]));
        }

        return (lowest, highest);
    }

    /// <summary>Compares the bits, because counting is vectorised for integers and not for floats.</summary>
    private static int Occurrences(ReadOnlySpan<float> values, float value) =>
        MemoryMarshal.Cast<float, int>(values).Count(BitConverter.SingleToInt32Bits(value));
}
