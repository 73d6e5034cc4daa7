using System.IO.Hashing;
using RobustNtc.Codec;
using RobustNtc.Codec.Quantisation;
using RobustNtc.Phy;
using RobustNtc.Phy.Framing;
using RobustNtc.Radio;
using RobustNtc.Radio.Schemes;

namespace RobustNtc.Link.Schemes;

/// <summary>Where a payload goes and what it aims for.</summary>
/// <param name="Snr">Each subcarrier's linear SNR under a flat spectrum, with any margin already taken off.</param>
/// <param name="Quality">Null asks for the best that fits in <paramref name="MaxSymbols"/>.</param>
internal sealed record PayloadRequest(Scheme Scheme, Grid Grid, double[] Snr, int FirstSymbol, int MaxSymbols, Quality? Quality)
{
    /// <summary>How much further the SNR may fall before a coded part is to fail.</summary>
    public double MarginDb { get; init; }

    /// <summary>The points of MDJCM's constellation.</summary>
    public int Qam { get; init; } = SendSettings.DefaultQam;

    /// <summary>What the settings ask of a payload that starts after <paramref name="firstSymbol"/> symbols.</summary>
    public static PayloadRequest For(SendSettings settings, Model model, Grid grid, double[] snr, int firstSymbol) =>
        new(
            settings.Scheme,
            grid,
            snr,
            firstSymbol,
            Budget.BodySymbols(grid, settings.AirTimeMs) - firstSymbol,
            settings.QualityFor(model)
        )
        {
            Qam = settings.Qam ?? SendSettings.DefaultQam,
        };

    /// <summary>The symbols that hold so many bits under a loading.</summary>
    /// <exception cref="PictureLostException">Nothing is loaded, or they are past the budget.</exception>
    public Section Fit(Loading loading, long bits) =>
        loading.BitsPerSymbol == 0 ? throw PictureLostException.PoorChannel()
        : loading.SymbolsFor(FirstSymbol, bits) is var symbols && symbols <= MaxSymbols
            ? new Section(loading, FirstSymbol, symbols)
        : throw Budget.Exceeded(this, symbols);
}

/// <summary>What the receiver must be told of a payload.</summary>
/// <param name="Target">The index of the BER target, or <see cref="NoTarget"/>.</param>
/// <param name="Checksum">Covers what both ends derive from σ.</param>
/// <param name="Layout">The loading, and anything else of the scheme's own.</param>
internal sealed record PayloadDescription(Scheme Scheme, Quality Quality, int Target, ushort Checksum, byte[] Layout)
{
    public const int NoTarget = byte.MaxValue;

    /// <summary>For a scheme that has no one BER target, and derives all else from the σ levels.</summary>
    public static PayloadDescription Of(Scheme scheme, Quality quality, Prior prior, byte[] layout) =>
        new(scheme, quality, NoTarget, ChecksumOf(prior), layout);

    /// <exception cref="PictureLostException">The sender had other σ levels.</exception>
    public void Check(Prior prior)
    {
        if (Checksum != ChecksumOf(prior))
        {
            throw PictureLostException.Mismatch();
        }
    }

    private static ushort ChecksumOf(Prior prior) => (ushort)XxHash3.HashToUInt64(prior.Levels.Span);
}

/// <summary>Uncoded bits, kept so that a link with both ends can count its errors.</summary>
/// <param name="Packed">Both ends pack and pad them alike.</param>
internal sealed record RawBits(byte[] Packed, long Count);

/// <summary>A payload, ready for the modulator.</summary>
internal sealed record Payload(PayloadDescription Description, IReadOnlyList<ICellSource> Sections, int Symbols, RawBits? Bits);

/// <summary>A payload as it arrived.</summary>
internal sealed record ReceivedPayload(
    PayloadDescription Description,
    (int Width, int Height) Size,
    byte[] Side,
    CellStore Cells,
    int FirstSymbol,
    int Symbols
)
{
    public BurstInsight? Insight { get; init; }

    /// <summary>All its symbols, under the loading that its layout starts with.</summary>
    public Section Loaded() =>
        new(
            Loading.Unpack(Cells.Grid, Description.Layout)
                ?? throw new PictureLostException("the burst's loading names no known modulation"),
            FirstSymbol,
            Symbols
        );
}

/// <summary>What a scheme made of a payload.</summary>
/// <param name="Decoded">When the bits were done with and the synthesis began, by <see cref="Clock"/>.</param>
/// <param name="Failure">
/// If set, the picture is lost, and <paramref name="Picture"/> is what the scheme shows in its place.
/// </param>
internal sealed record DecodedPicture(Picture Picture, TimeSpan Decoded, RawBits? Bits = null, string? Failure = null)
{
    public string? Warning { get; init; }

    /// <summary>The part of the payload that is QAM, to show.</summary>
    public Section? Qam { get; init; }
}
