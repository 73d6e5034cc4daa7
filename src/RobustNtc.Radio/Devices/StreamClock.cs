using RobustNtc.Link;

namespace RobustNtc.Radio.Devices;

/// <summary>Ties the time of a radio's received samples to the host's clock, and to the radio's own if it has timestamps.</summary>
/// <remarks>The radio's thread sets it, and any other may read it.</remarks>
internal sealed class StreamClock
{
    // The two clocks may drift apart so fast.
    private const double MaxDrift = 2e-4;

    private volatile Reading _last = new(Time: TimeSpan.Zero, Offset: null, LastGap: TimeSpan.Zero, HardwareNs: null);

    public bool HasTimestamps => _last.HardwareNs is not null;

    /// <summary>The samples have come up to a time.</summary>
    /// <param name="hardwareNs">The same by the radio's timestamps, if those are to be trusted.</param>
    public void Reached(TimeSpan time, long? hardwareNs)
    {
        // Samples that come late have waited in the driver, so the promptest show best where the air is.
        TimeSpan offset = Clock.Now - time;
        TimeSpan? earlier = _last.Offset + ((time - _last.Time) * MaxDrift);
        _last = _last with { Time = time, Offset = earlier < offset ? earlier : offset, HardwareNs = hardwareNs };
    }

    /// <summary>Samples were lost at a time.</summary>
    public void Broke(TimeSpan time) => _last = _last with { Offset = null, LastGap = time };

    /// <inheritdoc cref="Link.Access.IRadioPort.NowAfter"/>
    public TimeSpan? NowAfter(TimeSpan earlier) => _last is var last && last.LastGap <= earlier ? Clock.Now - last.Offset : null;

    /// <summary>Null without timestamps.</summary>
    public long? HardwareNs(TimeSpan time) =>
        _last is var last ? last.HardwareNs + (long)(time - last.Time).TotalNanoseconds : null;

    /// <param name="Offset">The host's clock less the samples' time. Null just after a gap.</param>
    private sealed record Reading(TimeSpan Time, TimeSpan? Offset, TimeSpan LastGap, long? HardwareNs);
}
