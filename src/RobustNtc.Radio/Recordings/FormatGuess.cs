using System.Numerics.Tensors;

namespace RobustNtc.Radio.Recordings;

/// <summary>Tells from the statistics of some bytes when they are plainly not in the sample format that was stated.</summary>
internal static class FormatGuess
{
    private const int BytesToRead = 1 << 16;

    // The size of the widest sample, so that every format finds its samples whole.
    private const int Alignment = 16;

    // Integers with the wrong sign or byte order fill their whole range, which gives an rms of 0.58 or more.
    // A signal leaves headroom.
    private const double ScrambledRms = 0.5;
    private const double SoundRms = 0.3;

    /// <summary>What the bytes look like, in words for a message; null if they may well be in the stated format.</summary>
    /// <param name="bytes">A few thousand of them must be other than zero.</param>
    public static string? Instead(SampleFormat stated, ReadOnlySpan<byte> bytes)
    {
        bytes = bytes[(bytes.IndexOfAnyExcept((byte)0) / Alignment * Alignment)..];
        byte[] head = [.. bytes[..(Math.Min(bytes.Length, BytesToRead) / Alignment * Alignment)]];
        if (SampleFormat.All.FirstOrDefault(format => format.Kind == 'f' && AreFloats(Decode(format, head))) is { } floats)
        {
            return floats == stated ? null : floats.Name;
        }

        if (stated.Kind == 'f')
        {
            return LikelyShare(Decode(stated, head)) < 0.5 ? "integers, such as ci16_le" : null;
        }

        IEnumerable<SampleFormat> sameWidth = SampleFormat.All.Where(format =>
            format.Kind != 'f' && format.Width == stated.Width
        );
        return Rms(stated) > ScrambledRms ? sameWidth.FirstOrDefault(format => Rms(format) < SoundRms)?.Name : null;

        double Rms(SampleFormat format)
        {
            float[] values = Decode(format, head);
            return Math.Sqrt(TensorPrimitives.SumOfSquares<float>(values) / values.Length);
        }
    }

    private static float[] Decode(SampleFormat format, byte[] bytes)
    {
        var values = new float[bytes.Length / format.Width];
        format.Decode([.. bytes], values);
        return values;
    }

    /// <summary>Doubles that were made from integers read as floats too, but then every I or every Q is zero.</summary>
    private static bool AreFloats(float[] values) =>
        LikelyShare(values) > 0.995
        && values.Where((_, index) => index % 2 == 0).Any(value => value != 0)
        && values.Where((_, index) => index % 2 == 1).Any(value => value != 0);

    /// <summary>Samples as floats have a narrow range of exponents. Other bytes read as floats have any, and most are tiny or huge.</summary>
    private static double LikelyShare(float[] values) =>
        values.Count(value => Math.Abs(value) is > 1e-12f and < 1e10f) / Math.Max(1.0, values.Count(value => value != 0));
}
