namespace RobustNtc.Lab.Signals;

/// <summary>Counts samples by their power, to within 0.02 dB.</summary>
internal sealed class PowerHistogram
{
    // A bin is the exponent of a float and the top eight bits of its mantissa.
    private const int Shift = 15;

    private readonly long[] _counts = new long[1 << (31 - Shift)];
    private long _samples;

    public double Energy { get; private set; }

    public double Mean => Energy / _samples;

    public static PowerHistogram Of(IEnumerable<PowerHistogram> parts)
    {
        var whole = new PowerHistogram();
        foreach (PowerHistogram part in parts)
        {
            System.Numerics.Tensors.TensorPrimitives.Add<long>(whole._counts, part._counts, whole._counts);
            (whole._samples, whole.Energy) = (whole._samples + part._samples, whole.Energy + part.Energy);
        }

        return whole;
    }

    public void Add(float power)
    {
        _counts[BitConverter.SingleToInt32Bits(power) >> Shift]++;
        _samples++;
        Energy += power;
    }

    /// <summary>The power that this share of the samples exceeds, over the mean.</summary>
    public double ExceededDb(double share)
    {
        int bin = _counts.Length;
        for (long above = 0; above <= share * _samples && bin > 0; above += _counts[bin])
        {
            bin--;
        }

        return 10 * Math.Log10(BitConverter.Int32BitsToSingle((bin << Shift) | (1 << (Shift - 1))) / Mean);
    }
}
