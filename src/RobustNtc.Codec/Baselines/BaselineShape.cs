using System.Globalization;
using RobustNtc.Codec.Storage;

namespace RobustNtc.Codec.Baselines;

/// <summary>Which of the paper's learned baselines a Swin backbone is made into, with its settings. MDJCM has none.</summary>
/// <param name="Latents">Values sent for each position of y.</param>
/// <param name="Bits">Bits for each value: of fixed-quant's quantiser, or of each axis of e2e-qam's constellation.</param>
/// <param name="FlipRate">The bit error rate that fixed-quant trains at, and that its bit and power loading aims for.</param>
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

    /// <summary>The settings that matter to this family, as text. A checkpoint resumes only under the same text.</summary>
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
        archive.Text["architecture"] = Family;
        archive.Text["flip_rate"] = FlipRate.ToString(CultureInfo.InvariantCulture);
        archive.Set("latents", Latents);
        archive.Set("bits", Bits);
    }
}
