using RobustNtc.Phy;
using RobustNtc.Phy.Framing;

namespace RobustNtc.Link.Framing;

/// <summary>A burst, ready for the modulator.</summary>
/// <param name="Contents">What its header says of it.</param>
internal sealed record Burst(BurstShape Shape, int BodySymbols, LinkHeader Contents, IReadOnlyList<ICellSource> Sections)
{
    // A sounding goes out when least is known, so it is made for a deep fade.
    private const double SoundingSnrDb = -5;

    /// <summary>The body of a sounding from two antennas: one batch of dense pilots, as the header shows only the first port.</summary>
    public const int SoundingSymbols = 16;

    public BurstHeader Header => new(Shape, BodySymbols, Contents.Write()) { Precoder = Precoder };

    /// <inheritdoc cref="BurstHeader.Precoder"/>
    public Precoder? Precoder { get; init; }

    public TimeSpan AirTime => TimeSpan.FromMilliseconds(AirTimeMs);

    public double AirTimeMs => Shape.Samples(BodySymbols) * 1000.0 / Shape.Grid.SampleRateHz;

    /// <summary>What it holds, for a recording's annotation.</summary>
    public string Label { get; init; } = "";

    /// <summary>When its picture was due, by <see cref="Clock"/>. Null for other kinds.</summary>
    public TimeSpan? Due { get; init; }

    /// <summary>Work for the next burst, which may run while this one is modulated.</summary>
    public Action? WhileSending { get; init; }

    /// <summary>A preamble and a header: enough for the receiver to report on the channel.</summary>
    /// <param name="header">A sounding's or a poll's.</param>
    /// <param name="lowestSnrDb">Of the worst fade that it is to get through, if that is worse than usual.</param>
    public static Burst Sounding(Grid grid, LinkHeader header, bool isKeyed, double lowestSnrDb = SoundingSnrDb)
    {
        var shape = BurstShape.Choose(
            grid,
            Math.Min(SoundingSnrDb, lowestSnrDb),
            dopplerHz: 0,
            SoundingSnrDb,
            CyclicPrefix.Normal
        );
        bool hasBody = grid.Ports > 1;
        shape = hasBody ? shape with { Grid = grid.ForBody(PilotDensity.Dense, CyclicPrefix.Normal, grid.Mode) } : shape;
        return new Burst(shape with { IsKeyed = isKeyed }, hasBody ? SoundingSymbols : 0, header, [])
        {
            Label = header is PollHeader ? "poll" : "sounding",
        };
    }
}
