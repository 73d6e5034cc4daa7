using RobustNtc.Codec;
using RobustNtc.Codec.Baselines;
using RobustNtc.Link.Framing;
using RobustNtc.Link.Schemes;
using RobustNtc.Link.Schemes.User;
using RobustNtc.Phy;
using RobustNtc.Phy.Framing;
using RobustNtc.Radio.Schemes;

namespace RobustNtc.Link.Services.Pictures;

/// <summary>What both ends know of a burst, or of all the stripes of a picture, for the report.</summary>
/// <param name="Symbols">Every OFDM symbol after the preamble.</param>
/// <param name="SideSymbols">Those that carry the payload's description and the side information.</param>
internal sealed record BurstFacts(Scheme Scheme, int Symbols, int SideSymbols, long SideBits, double AirTimeMs)
{
    /// <summary>Null for a scheme with one rate, and until the payload's description is known.</summary>
    public double? Quality { get; init; }

    /// <summary>The bit error rate that an uncoded payload was loaded for.</summary>
    public double? BerTarget { get; init; }

    /// <summary>The size that the picture was scaled down to; null if it was not.</summary>
    public (int Width, int Height)? CodedSize { get; init; }

    /// <summary>On the paper grid: the symbols, with the side information's not rounded up.</summary>
    public double? ChargedSymbols { get; init; }

    /// <inheritdoc cref="PayloadDescription.Due"/>
    public ClockStamp? Due { get; init; }

    public AntennaMode AntennaMode { get; init; }

    /// <summary>Those of the payload, the side information and the preview.</summary>
    public double Cells { get; init; }

    /// <summary>Three for each pixel of the picture.</summary>
    public long Values { get; init; }

    /// <summary>The bandwidth ratio. Null for a header that names no size.</summary>
    public double? Cbr => Values > 0 ? Cells / Values : null;

    /// <summary>How much the SNR of a cell lies above that of the whole band.</summary>
    public double CellGainDb { get; init; }

    /// <summary>Only the sender knows it.</summary>
    public double? BackoffDb { get; init; }

    public int Stripes { get; init; } = 1;

    /// <summary>What the header alone says.</summary>
    public static BurstFacts Of(BurstHeader burst, PictureHeader header) =>
        new(
            header.Scheme,
            burst.Shape.HeaderSymbols + burst.Shape.Padded(burst.BodySymbols),
            header.Control.Symbols,
            8L * header.Control.Bytes,
            burst.AirTimeMs
        )
        {
            AntennaMode = burst.Shape.Grid.Mode,
            Cells = Budget.Cells(burst.Shape.Grid, burst.BodySymbols),
            Values = 3L * header.Width * header.Height,
            Stripes = header.Stripes,
            CellGainDb = 10 * Math.Log10(burst.Shape.Grid.Base.OccupancyGain),
        };

    /// <summary>The bit error rate that a description's index stands for in a model.</summary>
    public static double? TargetOf(Model model, int target) =>
        model.Codec switch
        {
            // Through decimal, so that a float's 0.01 stays 0.01.
            NtcCodec { Library.BitErrorRates: var rates } when target < rates.Count => (double)(decimal)rates[target],
            IFixedQuantCodec network when target == 0 => network.Baseline.FlipRate,
            _ => null,
        };

    /// <summary>Adds what the payload's description says, if there is one.</summary>
    public BurstFacts With(PayloadDescription? description, Model model) =>
        description is null
            ? this
            : this with
            {
                Quality = SchemeTable.HasQuality(Scheme) ? description.Quality.Value : null,
                BerTarget = TargetOf(model, description.Target),
                CodedSize = description.CodedSize,
                Due = description.Due,
                Cells = Scheme == Scheme.Python ? UserScheme.CellsOf(description) : Cells,
            };

    /// <summary>Adds a stripe to those before it. What cannot be summed is that of the first, but the quality is a mean.</summary>
    public static BurstFacts Join(BurstFacts? before, BurstFacts stripe) =>
        before is null
            ? stripe
            : before with
            {
                Symbols = before.Symbols + stripe.Symbols,
                SideSymbols = before.SideSymbols + stripe.SideSymbols,
                SideBits = before.SideBits + stripe.SideBits,
                AirTimeMs = before.AirTimeMs + stripe.AirTimeMs,
                Cells = before.Cells + stripe.Cells,
                Values = before.Values + stripe.Values,
                Quality =
                    ((before.Quality * before.Values) + (stripe.Quality * stripe.Values)) / (before.Values + stripe.Values)
                    ?? before.Quality
                    ?? stripe.Quality,
                CodedSize = (before.CodedSize, stripe.CodedSize) is ({ } upper, { } lower)
                    ? (upper.Width, upper.Height + lower.Height)
                    : before.CodedSize ?? stripe.CodedSize,
                Due = before.Due ?? stripe.Due,
            };

    /// <summary>Whether the two agree on all that a header says. Stripes may be missing, so their sums are not compared.</summary>
    public bool HasHeaderOf(BurstFacts? other) =>
        Stripes == other?.Stripes
        && (
            Stripes > 1
            || (Scheme, Symbols, SideSymbols, SideBits) == (other.Scheme, other.Symbols, other.SideSymbols, other.SideBits)
        );
}
