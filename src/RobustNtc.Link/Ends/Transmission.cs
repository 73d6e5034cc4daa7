using RobustNtc.Codec;
using RobustNtc.Codec.Baselines;
using RobustNtc.Codec.Quantisation;
using RobustNtc.Link.Format;
using RobustNtc.Link.Schemes;
using RobustNtc.Phy;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Receive;
using RobustNtc.Radio.Schemes;

namespace RobustNtc.Link.Ends;

/// <summary>What both ends know of a burst, as its header says it.</summary>
/// <param name="Symbols">Every OFDM symbol after the preamble.</param>
/// <param name="SideSymbols">Those that carry the loading and the side information.</param>
internal sealed record BurstFacts(
    Scheme Scheme,
    double? Quality,
    double? BerTarget,
    int Symbols,
    int SideSymbols,
    long SideBits,
    double AirTimeMs
)
{
    /// <summary>On the paper grid: the symbols, with the side information's not rounded up.</summary>
    public double? ChargedSymbols { get; init; }

    public static BurstFacts Of(BurstHeader burst, PictureHeader header, Grid grid, Model model)
    {
        return new BurstFacts(
            header.Scheme,
            QualityOf(header.Scheme, header.Quality),
            header.Fingerprint == model.Fingerprint ? TargetOf(model, header.Target) : null,
            burst.Shape.HeaderSymbols + burst.BodySymbols,
            header.Control.Symbols,
            8L * header.Control.Bytes,
            Budget.AirTimeMs(grid, burst.BodySymbols)
        );
    }

    public static double? QualityOf(Scheme scheme, Quality quality) => SchemeTable.HasQuality(scheme) ? quality.Value : null;

    public static double? TargetOf(Model model, int target) =>
        model.Codec switch
        {
            NtcCodec { Library.BitErrorRates: var rates } when target < rates.Count => (double)(decimal)rates[target],
            IFixedQuantCodec network when target == 0 => network.Baseline.FlipRate,
            _ => null,
        };
}

/// <summary>What the transmitter knows of one picture. Times are by <see cref="Clock"/>.</summary>
internal sealed record Transmission(uint Sequence, string Name, Picture Original)
{
    public BurstFacts? Burst { get; init; }

    public RawBits? Bits { get; init; }

    public TimeSpan Due { get; init; }

    public TimeSpan Started { get; init; }

    public TimeSpan Analysed { get; init; }

    public TimeSpan Planned { get; init; }
}

/// <summary>What the receiver knows of one burst. With no header, it has no sequence number.</summary>
internal sealed record Reception(uint? Sequence)
{
    public BurstFacts? Burst { get; init; }

    public BurstMeasurement? Measurement { get; init; }

    /// <summary>Where the burst began in the received samples.</summary>
    public TimeSpan StreamTime { get; init; }

    /// <summary>Known on the paper grid only.</summary>
    public double? TrueSnrDb { get; init; }

    public Picture? Picture { get; init; }

    /// <summary>What a scheme shows for a lost picture, in place of flat grey.</summary>
    public Picture? StandIn { get; init; }

    /// <summary>Why there is no picture.</summary>
    public string? Reason { get; init; }

    /// <summary>What went wrong with part of the picture.</summary>
    public string? Warning { get; init; }

    public RawBits? Bits { get; init; }

    /// <summary>That, or else a fault of the radio that the picture came through.</summary>
    public string? Fault => Warning ?? (Picture is not null && Measurement is not null ? Diagnosis.Warning(Measurement) : null);

    /// <summary>Set when the decoder is to fill it in.</summary>
    public BurstInsight? Insight { get; init; }

    public TimeSpan Demodulated { get; init; }

    public TimeSpan Decoded { get; init; }

    public TimeSpan Ready { get; init; }

    /// <summary>The same burst, once its scheme has decoded it.</summary>
    public Reception With(DecodedPicture decoded) =>
        decoded.Failure is null
            ? this with
            {
                Picture = decoded.Picture,
                Bits = decoded.Bits,
                Warning = decoded.Warning,
                Decoded = decoded.Decoded,
                Ready = Clock.Now,
            }
            : this with
            {
                Reason = decoded.Failure,
                StandIn = decoded.Picture,
            };
}
