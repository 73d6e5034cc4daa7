using RobustNtc.Codec.Quantisation;
using RobustNtc.Link.Framing;
using RobustNtc.Phy;
using RobustNtc.Phy.Framing;
using RobustNtc.Radio;
using RobustNtc.Radio.Schemes;

namespace RobustNtc.Link.Schemes;

/// <summary>Where a payload goes, the channel that it will meet, and what it aims for.</summary>
/// <param name="Snr">Each subcarrier's linear SNR when all have the same power. Under <see cref="Placement.Spread"/>, their mean.</param>
/// <param name="FirstSymbol">The body symbols that come before it.</param>
/// <param name="Quality">Null asks for the best that fits in <see cref="MaxSymbols"/>.</param>
internal sealed record PayloadRequest(Scheme Scheme, Budget Budget, double[] Snr, int FirstSymbol, Quality? Quality)
{
    public Grid Grid => Budget.Grid;

    /// <summary>The body symbols that must be left after it.</summary>
    public int ReservedSymbols { get; init; }

    public int MaxSymbols => Budget.MaxBodySymbols - FirstSymbol - ReservedSymbols;

    public Placement Placement { get; init; }

    /// <summary>The SNRs to choose a code rate by. They show the fading that a flat <see cref="Snr"/> stands for.</summary>
    public double[] CodingSnr { get; init; } = Snr;

    /// <summary>The SNRs to load uncoded bits by.</summary>
    public double[] UncodedSnr => Placement == Placement.Ranked ? Snr : Array.ConvertAll(Snr, LessFadingLoss);

    /// <summary>The share of <see cref="Snr"/> that unquantised values keep in fading that is not known.</summary>
    /// <remarks>
    /// Values that are spread over SNRs γ and despread by linear MMSE see the SNR 1/E[1/(1 + γ)] − 1. A burst meets only a few fades,
    /// so it has three quarters of that loss in decibels. That share was fitted on CLIC, so that a quality gives the PSNR that it gives
    /// with a report.
    /// </remarks>
    public double SpreadEfficiency =>
        Placement == Placement.Spread && Snr[0] > 0
            ? Math.Pow(((1 / CodingSnr.Average(snr => 1 / (1 + snr))) - 1) / Snr[0], 0.75)
            : 1;

    /// <summary>How far the SNR may fall before a coded part is to fail.</summary>
    public double MarginDb { get; init; }

    /// <summary>The points of MDJCM's constellation.</summary>
    public int Qam { get; init; } = SendSettings.DefaultQam;

    /// <summary>The symbols that hold so many bits under a loading.</summary>
    public Planned<Section> Fit(Loading loading, long bits)
    {
        if (loading.BitsPerSymbol == 0)
        {
            return Refusal.PoorChannel;
        }

        int symbols = loading.SymbolsFor(FirstSymbol, bits);
        return symbols <= MaxSymbols ? new Section(loading, FirstSymbol, symbols) : Exceeded(symbols);
    }

    /// <summary>The reason to give when the payload needs so many symbols, and may not have them.</summary>
    public Refusal Exceeded(int payloadSymbols) => Budget.Exceeded(FirstSymbol + payloadSymbols + ReservedSymbols);

    /// <summary>
    /// Uncoded QAM errs more in Rayleigh fading than in white noise of the same mean, and the more so the higher the SNR. Loading for
    /// 4.5 dB less at 10 dB, and 6.5 dB less at 20, gave the best pictures on CLIC.
    /// </summary>
    private static double LessFadingLoss(double meanSnr) =>
        meanSnr * Math.Pow(10, -Math.Clamp(2.3 + (2 * Math.Log10(meanSnr)), 2, 7) / 10);
}
