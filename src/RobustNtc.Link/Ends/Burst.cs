using RobustNtc.Link.Format;
using RobustNtc.Link.Schemes;
using RobustNtc.Phy;
using RobustNtc.Phy.Framing;

namespace RobustNtc.Link.Ends;

/// <summary>A burst, ready for the modulator.</summary>
/// <param name="Picture">What the header says of the picture.</param>
internal sealed record Burst(BurstShape Shape, int BodySymbols, PictureHeader Picture, IReadOnlyList<ICellSource> Sections)
{
    // A sounding goes out when least is known, so it is made for a deep fade.
    private const double SoundingSnrDb = -5;

    /// <summary>The body of a sounding from two antennas: one batch of dense pilots, as the header shows only the first port.</summary>
    public const int SoundingSymbols = 16;

    public BurstHeader Header => new(Shape, BodySymbols, Picture.Write()) { Precoder = Precoder };

    /// <inheritdoc cref="BurstHeader.Precoder"/>
    public Precoder? Precoder { get; init; }

    /// <summary>Null if the burst has no payload.</summary>
    public PayloadDescription? Description { get; init; }

    /// <summary>The payload's uncoded bits, if it has any.</summary>
    public RawBits? Bits { get; init; }

    /// <inheritdoc cref="Payload.Sent"/>
    public Action? Sent { get; init; }

    /// <summary>A preamble and a header: enough for the receiver to report on the channel.</summary>
    /// <param name="identity">Holds the sequence number, the link and the run.</param>
    public static Burst Sounding(Grid grid, PictureHeader identity)
    {
        var shape = BurstShape.Choose(grid, SoundingSnrDb, dopplerHz: 0, SoundingSnrDb, CyclicPrefix.Normal);
        return grid.Ports == 1
            ? new Burst(shape, 0, identity, [])
            : new Burst(
                shape with
                {
                    Grid = grid.ForBody(PilotDensity.Dense, CyclicPrefix.Normal, grid.Mode),
                },
                SoundingSymbols,
                identity,
                []
            );
    }
}
