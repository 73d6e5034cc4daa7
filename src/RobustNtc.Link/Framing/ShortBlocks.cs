namespace RobustNtc.Link.Framing;

/// <summary>What an LDPC block loses by being short.</summary>
/// <remarks>
/// By the normal approximation (Polyanskiy, Poor and Verdú, 2010), a code of n bits falls short of capacity in proportion to
/// 1/√n. The constants are fits to this project's decoder.
/// </remarks>
internal static class ShortBlocks
{
    /// <summary>From about this many message bits, a message is cut into several blocks and gains no more from its length.</summary>
    public const int LongBlockBits = 4000;

    /// <summary>The SNR that a message of so many bits needs beyond an endless one: 35/√n dB.</summary>
    public static double PenaltyDb(long messageBits) => 35 / Math.Sqrt(Math.Min(messageBits, LongBlockBits));

    /// <summary>The same as extra coded bits: 12·n·(1/√n − 1/√N) lets a block of n bits decode where one of N does.</summary>
    public static double ExtraBits(double bits, int wholeBlockBits) =>
        12 * (Math.Sqrt(bits) - (bits / Math.Sqrt(wholeBlockBits)));
}
