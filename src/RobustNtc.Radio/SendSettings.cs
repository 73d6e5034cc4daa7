using RobustNtc.Codec;
using RobustNtc.Codec.Quantisation;
using RobustNtc.Loopback;
using RobustNtc.Phy;
using RobustNtc.Radio.Schemes;

namespace RobustNtc.Radio;

/// <summary>How pictures are sent.</summary>
public sealed record SendSettings
{
    internal const int DefaultQam = 64;

    /// <summary>How the picture crosses the channel.</summary>
    public Scheme Scheme { get; init; } = Scheme.RobustNtc;

    /// <summary>From 0 to 100; twenty points halve the step of the quantisers. Null takes the model's default.</summary>
    public double? Quality { get; init; }

    /// <summary>In place of a quality: the best picture whose whole burst lasts at most this long.</summary>
    public double? AirTimeMs { get; init; }

    /// <summary>Pictures per second. Null sends them as fast as they can be made.</summary>
    public double? Fps { get; init; }

    /// <summary>The points of MDJCM's constellation.</summary>
    internal int? Qam { get; init; }

    internal void Validate()
    {
        if (!Enum.IsDefined(Scheme))
        {
            throw new ArgumentException($"there is no {SchemeTable.Name(Scheme)}");
        }

        if (Quality is not null && !SchemeTable.HasQuality(Scheme))
        {
            throw new ArgumentException(
                $"{SchemeTable.Name(Scheme)} has the one rate that it was trained for, and takes no quality"
            );
        }

        if (
            Qam is not null
            && (Scheme is not (Scheme.MdjcmEqual or Scheme.MdjcmOpt) || Qam is not (4 or 16 or 64 or 256 or 1024))
        )
        {
            throw new ArgumentException("only mdjcm-equal and mdjcm-opt take a constellation, of 4, 16, 64, 256 or 1024 points");
        }

        if (Quality is not null && AirTimeMs is not null)
        {
            throw new ArgumentException("give a quality or an air time, not both");
        }

        Limits.Require("the quality", Quality ?? 0, 0, 100, "");
        Limits.Require("the air time", AirTimeMs ?? 1, 0.001, 9000, "ms");
        Limits.Require("the frame rate", Fps ?? 1, 0.01, 10_000, "per second");
    }

    /// <summary>Null when the air time decides.</summary>
    internal Quality? QualityFor(Model model) =>
        AirTimeMs is not null ? null
        : Quality is { } value ? Codec.Quantisation.Quality.From(value)
        : (model.Codec as NtcCodec)?.DefaultQuality ?? default;

    /// <summary>What is asked of a payload that starts after so many symbols.</summary>
    internal PayloadRequest Request(Model model, Grid grid, double[] snr, int firstSymbol) =>
        new(Scheme, grid, snr, firstSymbol, Budget.BodySymbols(grid, AirTimeMs) - firstSymbol, QualityFor(model))
        {
            Qam = Qam ?? DefaultQam,
        };
}
