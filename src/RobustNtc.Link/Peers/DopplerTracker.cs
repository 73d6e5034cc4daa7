using RobustNtc.Link.Framing;
using RobustNtc.Phy.Receive;

namespace RobustNtc.Link.Peers;

/// <summary>The Doppler shift to report to the transmitter, which picks its pilots and how far to trust a report by it.</summary>
/// <remarks>
/// A burst resolves a shift only in proportion to its length. So a sounding, which lasts a fraction of a millisecond, never overrides
/// what a picture's burst showed, and before the first picture it counts only if the motion is unmistakable.
/// </remarks>
internal sealed class DopplerTracker
{
    // The cycles of the shift that must fit in a sounding.
    private const double UnmistakableCycles = 0.15;

    private double? _fromBodyHz;

    public double Update(ReceivedBurst burst)
    {
        double? measuredHz = burst.Measurement.DopplerHz;
        int soundingSymbols = burst.Stokes is null ? 0 : Burst.SoundingSymbols;
        if (burst.Header?.BodySymbols > soundingSymbols && burst.Fault == BurstFault.None)
        {
            _fromBodyHz = measuredHz ?? _fromBodyHz;
        }

        double seconds = (burst.Header?.AirTimeMs ?? 0) / 1000;
        return _fromBodyHz ?? (measuredHz * seconds > UnmistakableCycles ? measuredHz!.Value : 0);
    }
}
