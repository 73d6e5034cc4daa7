using System.Text.Json.Serialization;
using RobustNtc.Codec;
using RobustNtc.Codec.Quantisation;
using RobustNtc.Link;
using RobustNtc.Link.Streams;
using RobustNtc.Phy;
using RobustNtc.Radio.Schemes;

namespace RobustNtc.Radio;

/// <summary>How pictures are sent.</summary>
public sealed record SendSettings
{
    internal const int DefaultQam = 64;

    // The budget of a Python scheme that is given none.
    private const double DefaultPythonCbr = 1 / 24.0;

    /// <summary>The choices of <see cref="AntennaMode"/>, by name.</summary>
    internal static IReadOnlyDictionary<string, AntennaMode?> AntennaModes { get; } =
        new Dictionary<string, AntennaMode?>
        {
            ["auto"] = null,
            ["alamouti"] = Phy.AntennaMode.Alamouti,
            ["beamforming"] = Phy.AntennaMode.Beamforming,
            ["eigenmodes"] = Phy.AntennaMode.Eigenmodes,
        };

    /// <summary>How the picture crosses the channel.</summary>
    public Scheme Scheme { get; init; } = Scheme.Default;

    /// <summary>From 0 to 100; twenty points halve the step of the quantisers. Null takes the model's default.</summary>
    public double? Quality { get; init; }

    /// <summary>In place of a quality: the best picture whose whole burst lasts at most this long.</summary>
    public double? AirTimeMs { get; init; }

    /// <summary>Pictures per second. Null sends them as fast as they can be made.</summary>
    public double? Fps { get; init; }

    /// <summary>Predicts each picture from earlier ones, as a video. It goes with <c>auto</c>, <c>hybrid</c> and <c>coded</c>.</summary>
    /// <remarks>With a frame rate and no quality or air time, each burst fills its frame's time.</remarks>
    public bool InterFrame { get; init; }

    /// <summary>Sends each picture as so many horizontal bands, each in a burst of its own, so that the stages of the link overlap.</summary>
    /// <remarks>From 1 to 15. A picture that is too low for so many takes fewer.</remarks>
    public int Stripes { get; init; } = 1;

    /// <summary>In place of a quality or an air time: the cells that a picture may take, over three times its pixels.</summary>
    [JsonInclude]
    internal double? Cbr { get; init; }

    /// <summary>Runs <see cref="Scheme.Python"/>.</summary>
    internal IUserCodec? UserCodec { get; init; }

    /// <summary>The points of MDJCM's constellation.</summary>
    internal int? Qam { get; init; }

    /// <summary>A longer cyclic prefix takes in longer echoes, for some of the air time.</summary>
    internal CyclicPrefix Prefix { get; init; }

    /// <summary>What two antennas do while a report is fresh. Null takes whichever carries the most.</summary>
    [JsonInclude]
    internal AntennaMode? AntennaMode { get; init; }

    /// <summary>Null takes the radio's own, which is 12 dB unless its profile says otherwise.</summary>
    internal Backoff? Backoff { get; init; }

    /// <summary>How long a signal goes before each burst, to open an amplifier that the signal itself keys.</summary>
    [JsonInclude]
    internal double? LeadInUs { get; init; }

    internal TimeSpan LeadIn => TimeSpan.FromMicroseconds(LeadInUs ?? 0);

    [JsonInclude]
    [JsonPropertyName("backoff")]
    internal string? BackoffName => Backoff?.ToString();

    /// <summary>Each picture depends on those before it.</summary>
    internal bool IsVideo => InterFrame || Scheme == Scheme.X265Ldpc;

    /// <summary>The link does the predicting, as x265 does its own.</summary>
    internal bool Predicts => InterFrame && Scheme != Scheme.X265Ldpc;

    private double? Ratio => Cbr ?? (Scheme == Scheme.Python && AirTimeMs is null ? DefaultPythonCbr : null);

    /// <summary>Null without a bandwidth ratio.</summary>
    internal long? CellsFor(Picture picture) => Ratio is { } ratio ? (long)((ratio * picture.Rgb.Length) + 1e-6) : null;

    /// <summary>Null when a budget decides.</summary>
    internal Quality? QualityFor(Model model) =>
        (AirTimeMs ?? Ratio) is not null || (IsVideo && Fps is not null && Quality is null) ? null
        : Quality is { } value ? Codec.Quantisation.Quality.From(value)
        : (model.Codec as NtcCodec)?.DefaultQuality ?? default;
}
