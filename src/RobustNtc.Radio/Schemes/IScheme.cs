using RobustNtc.Codec;
using RobustNtc.Codec.Quantisation;
using RobustNtc.Phy;
using RobustNtc.Phy.Framing;

namespace RobustNtc.Radio.Schemes;

/// <summary>Where a payload goes and what it aims for.</summary>
/// <param name="Snr">Each subcarrier's linear SNR under a flat spectrum, with any margin already taken off.</param>
/// <param name="Quality">Null asks for the best that fits in <paramref name="MostSymbols"/>.</param>
internal sealed record PayloadRequest(Grid Grid, double[] Snr, int FirstSymbol, int MostSymbols, Quality? Quality);

/// <summary>What the receiver must be told of a payload.</summary>
/// <param name="Target">The index of the BER target.</param>
/// <param name="Checksum">Covers what both ends derive from σ.</param>
/// <param name="Layout">The loading, and anything else of the scheme's own.</param>
internal sealed record PayloadDescription(Scheme Scheme, Quality Quality, int Target, ushort Checksum, byte[] Layout);

/// <summary>Uncoded bits, kept so that a link with both ends can count its errors.</summary>
internal sealed record RawBits(byte[] Packed, long Count);

/// <summary>A payload, ready for the modulator.</summary>
internal sealed record Payload(PayloadDescription Description, IReadOnlyList<ICellSource> Sections, int Symbols, RawBits? Bits);

/// <summary>A payload as it arrived.</summary>
internal sealed record ReceivedPayload(PayloadDescription Description, CellStore Cells, int FirstSymbol, int Symbols);

/// <summary>One way to send the latents. The side information is sent for it.</summary>
internal interface IScheme
{
    /// <summary>The length of <see cref="PayloadDescription.Layout"/>.</summary>
    int LayoutBytes(Grid grid);

    /// <exception cref="PictureLostException">The channel or the budget cannot carry the picture.</exception>
    Payload Encode(Model model, AnalysedPicture picture, PayloadRequest request);

    /// <summary>Sharpens the estimate, and returns the uncoded bits if there are any.</summary>
    /// <exception cref="PictureLostException">The description does not hold together.</exception>
    RawBits? Decode(Model model, Prior prior, ReceivedPayload payload, LatentEstimate estimate);
}
