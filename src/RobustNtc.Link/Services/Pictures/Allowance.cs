using RobustNtc.Codec;
using RobustNtc.Link.Access;
using RobustNtc.Link.Streams;
using RobustNtc.Phy;
using RobustNtc.Radio;

namespace RobustNtc.Link.Services.Pictures;

/// <summary>What the settings allow a picture, or a stripe of it. Null is no limit.</summary>
/// <param name="LimitMs">The air time, or what the frame rate leaves, whichever is shorter.</param>
/// <param name="Cells">By the bandwidth ratio.</param>
internal readonly record struct Allowance(double? LimitMs, long? Cells)
{
    /// <inheritdoc cref="Schemes.BurstPlan.PictureOverStripe"/>
    public double PictureOverStripe { get; init; } = 1;

    /// <summary>How many the picture is sent in. Each is followed by a gap.</summary>
    public int Stripes { get; private init; } = 1;

    public static Allowance Of(SendSettings settings, Picture picture, BurstSlot slot, int stripes = 1)
    {
        double gapMs = (1000.0 * AirInterface.FrameGapSamples / slot.Channel.Grid.SampleRateHz) + slot.LeadInMs;
        double? frameMs = (1000 / settings.Fps) - slot.SpentMs - slot.ReservedMs - (stripes * gapMs);
        return new(
            frameMs is null || settings.AirTimeMs < frameMs ? settings.AirTimeMs : Math.Max(0, frameMs.Value),
            settings.CellsFor(picture)
        )
        {
            Stripes = stripes,
        };
    }

    /// <summary>About how long it lasts on a grid. With no limit, that is for ever.</summary>
    public double DurationMs(Grid grid) =>
        Math.Min(LimitMs ?? double.MaxValue, 1000.0 * Cells / (grid.Used * Grid.SpacingHz) ?? double.MaxValue);

    public Allowance Less(BurstFacts? sent) =>
        sent is null ? this : this with { LimitMs = LimitMs - sent.AirTimeMs, Cells = Cells - (long)sent.Cells };

    public Allowance Part(double share) => this with { LimitMs = share * LimitMs, Cells = (long?)(share * Cells) };
}
