using System.Buffers.Binary;

namespace RobustNtc.Radio.Recordings;

/// <summary>Tells from the statistics of some bytes when they are plainly not in the sample format that was stated.</summary>
internal static class FormatGuess
{
    // Fewer 32-bit words that are not zero than this prove nothing.
    private const int LeastWords = 256;

    /// <summary>What the bytes look like, in words for a message; null if they may well be in the stated format.</summary>
    public static string? Instead(SampleFormat stated, ReadOnlySpan<byte> bytes)
    {
        int words = 0;
        int likelyFloats = 0;
        int nearMiddle = 0;
        for (int i = 0; i + sizeof(float) <= bytes.Length; i += sizeof(float))
        {
            float value = Math.Abs(BinaryPrimitives.ReadSingleLittleEndian(bytes[i..]));
            if (value != 0)
            {
                words++;

                // Samples as floats have a narrow range of exponents. Integers read as floats have any, and most are tiny or huge.
                likelyFloats += value is > 1e-12f and < 1e7f ? 1 : 0;

                // Unsigned 8-bit samples gather about 128, where signed ones are at full scale.
                nearMiddle += bytes[i] is >= 96 and < 160 ? 1 : 0;
            }
        }

        if (words < LeastWords)
        {
            return null;
        }

        double floatShare = likelyFloats / (double)words;
        double middleShare = nearMiddle / (double)words;
        return stated switch
        {
            _ when stated == SampleFormat.Cf32 && floatShare < 0.5 => "integers, such as ci16_le",
            { Kind: not 'f' } when floatShare > 0.995 => SampleFormat.Cf32.Name,
            _ when stated == SampleFormat.Ci8 && middleShare > 0.6 => SampleFormat.Cu8.Name,
            _ when stated == SampleFormat.Cu8 && middleShare < 0.01 => SampleFormat.Ci8.Name,
            _ => null,
        };
    }
}
