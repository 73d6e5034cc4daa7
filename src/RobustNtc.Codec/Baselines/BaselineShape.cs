using System.Globalization;
using RobustNtc.Codec.Storage;

namespace RobustNtc.Codec.Baselines;

/// <summary>Which learned baseline a Swin backbone is made into. MDJCM uses none of the numbers.</summary>
/// <param name="Latents">Values sent for each position of y.</param>
/// <param name="Bits">Of fixed-quant's quantiser, or of each axis of e2e-qam's constellation.</param>
/// <param name="FlipRate">The bit error rate that fixed-quant trains at, and is loaded for.</param>
/// <param name="SnrDb">The mean SNR that e2e-qam trains at.</param>
internal sealed record BaselineShape(string Family, int Latents = 16, int Bits = 4, double FlipRate = 0.05, double SnrDb = 10)
{
    public const string FixedQuant = "fixed-quant",
        E2eQam = "e2e-qam",
        Mdjcm = "mdjcm";
    public const int MaxLatents = 256,
        MaxBits = 8;
    public const double LowestFlipRate = 1e-6,
        HighestFlipRate = 0.1;

    public static IReadOnlyList<string> Families { get; } = [FixedQuant, E2eQam, Mdjcm];

    /// <summary>The numbers that matter to this family.</summary>
    public string Recipe =>
        Family switch
        {
            FixedQuant => FormattableString.Invariant($"{Family}, {Latents} latents of {Bits} bits, flip rate {FlipRate}"),
            E2eQam => FormattableString.Invariant($"{Family}, {Latents} latents on {1 << (2 * Bits)}-QAM, {SnrDb} dB"),
            _ => Family,
        };

    public static BaselineShape Read(TensorArchive archive) =>
        double.TryParse(archive.Field("flip_rate"), CultureInfo.InvariantCulture, out double rate)
        && rate is >= LowestFlipRate and <= HighestFlipRate
            ? new(
                archive.Field("architecture"),
                archive.Integer("latents", 1, MaxLatents),
                archive.Integer("bits", 1, MaxBits),
                rate
            )
            : throw new InvalidDataException("its flip rate is out of range");

    public void Write(TensorArchive archive)
    {
        (archive.Text["architecture"], archive.Text["flip_rate"]) = (Family, FlipRate.ToString(CultureInfo.InvariantCulture));
        archive.Set("latents", Latents);
        archive.Set("bits", Bits);
    }
}
