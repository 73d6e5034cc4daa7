using RobustNtc.Codec;
using RobustNtc.Codec.Video;
using RobustNtc.Link.Framing;
using RobustNtc.Link.Peers;
using RobustNtc.Link.Schemes.Previews;
using RobustNtc.Phy.Framing;

namespace RobustNtc.Link.Schemes;

/// <summary>Uncoded bits, kept so that a link with both ends can count its errors.</summary>
/// <param name="Packed">Both ends pack and pad them alike.</param>
internal sealed record RawBits(byte[] Packed, long Count)
{
    /// <summary>
    /// At a receiver: encodes a picture as this payload was described, and so gives the bits that were sent if it is the original.
    /// It gives null for a picture whose side information is not the burst's.
    /// </summary>
    public Func<Picture, byte[]?>? EncodeAgain { get; init; }

    /// <summary>Those of two stripes, one after the other.</summary>
    public static RawBits? Join(RawBits? first, RawBits? second) =>
        first is null || second is null ? first ?? second : new([.. first.Packed, .. second.Packed], first.Count + second.Count);
}

/// <summary>A payload, ready for the modulator.</summary>
internal sealed record Payload(PayloadDescription Description, IReadOnlyList<ICellSource> Sections, int Symbols, RawBits? Bits)
{
    /// <summary>Work for the next picture, once this burst is sure to leave. It may run while the burst is modulated.</summary>
    public Action? Sent { get; init; }
}

/// <summary>A payload as it arrived.</summary>
/// <param name="Size">Of the picture that was coded, which may be smaller than the one that was sent.</param>
/// <param name="Side">The side information.</param>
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

    /// <summary>A complete model is to leave out its post-filter, which saves half the work for about 0.4 dB.</summary>
    public bool IsHurried { get; init; }

    /// <summary>Of the whole band during the burst, as the receiver measured it.</summary>
    public double SnrDb { get; init; }

    /// <summary>The receiver found cells that tell nothing: they were under interference, or never came.</summary>
    public bool HasErasures { get; init; }

    /// <summary>Decodes the burst's preview, and gives null if it has none or that failed.</summary>
    public Func<DecodedPreview?>? ReadPreview { get; init; }

    /// <summary>For the unquantised values of a frame of a video.</summary>
    public ResidualPrior? ResidualPrior { get; init; }

    /// <summary>All its symbols, under the loading that its layout starts with.</summary>
    public Section Loaded() =>
        new(
            Loading.Unpack(Cells.Grid, Description.Layout)
                ?? throw new PictureLostException("the burst's loading names no known modulation"),
            FirstSymbol,
            Symbols
        );
}

/// <summary>How much of its burst a picture was made from.</summary>
internal enum Layers
{
    All,

    /// <summary>The side information, and a payload of which some coded slices failed; or a frame that is predicted from a damaged one.</summary>
    Partial,

    /// <summary>The preview alone.</summary>
    Preview,

    /// <summary>Nothing but the header: the frame before it, moved on.</summary>
    Concealed,
}

/// <summary>What a scheme made of a payload.</summary>
/// <param name="Decoded">When the bits were done with and the synthesis began, by <see cref="Clock"/>.</param>
/// <param name="Failure">
/// If set, the picture is lost, and <paramref name="Picture"/> is what the scheme shows in its place.
/// </param>
internal sealed record DecodedPicture(Picture Picture, TimeSpan Decoded, RawBits? Bits = null, string? Failure = null)
{
    public Layers Layers { get; init; }

    /// <summary>What went wrong with part of the picture.</summary>
    public string? Warning { get; init; }

    /// <summary>The burst came whole, but its frame is predicted from one that did not.</summary>
    public bool HasDamagedReference { get; init; }

    /// <summary>So much is missing that the preview should correct the picture.</summary>
    public bool NeedsPreview { get; init; }

    /// <summary>The squared error that the receiver expects per 8-bit value, if the scheme can tell.</summary>
    public double? ExpectedMse { get; init; }

    /// <summary>The part of the payload that is QAM, to show.</summary>
    public Section? Qam { get; init; }

    /// <summary>For the sender of a video.</summary>
    public Acknowledgement? Acknowledgement { get; init; }
}
