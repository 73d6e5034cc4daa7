using RobustNtc.Codec.Quantisation;
using RobustNtc.Loopback;
using RobustNtc.Radio.Schemes;

namespace RobustNtc.Radio;

/// <summary>How pictures are sent.</summary>
public sealed record SendSettings
{
    /// <summary>How the latents cross the channel.</summary>
    public Scheme Scheme { get; init; } = Scheme.RobustNtc;

    /// <summary>From 0 to 100; twenty points halve the step of the quantisers. Null takes the model's default.</summary>
    public double? Quality { get; init; }

    /// <summary>In place of a quality: the best picture whose whole burst lasts at most this long.</summary>
    public double? AirTimeMs { get; init; }

    /// <summary>Pictures per second. Null sends them as fast as they can be made.</summary>
    public double? Fps { get; init; }

    internal void Validate()
    {
        if (Quality is not null && AirTimeMs is not null)
        {
            throw new ArgumentException("give a quality or an air time, not both");
        }

        Limits.Require("the quality", Quality ?? 0, 0, 100, "");
        Limits.Require("the air time", AirTimeMs ?? 1, 0.001, 9000, "ms");
        Limits.Require("the frame rate", Fps ?? 1, 0.01, 10_000, "per second");
    }

    /// <summary>Null when the air time decides.</summary>
    internal Quality? QualityFor(Codec.Model model) =>
        AirTimeMs is not null ? null
        : Quality is { } value ? Codec.Quantisation.Quality.From(value)
        : model.DefaultQuality;
}
