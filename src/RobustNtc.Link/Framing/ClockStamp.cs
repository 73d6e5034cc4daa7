namespace RobustNtc.Link.Framing;

/// <summary>A time as a burst states it: in ticks of 50 µs, which wrap after 52 seconds.</summary>
internal readonly record struct ClockStamp(int Ticks)
{
    public const int Bits = 20;

    private static readonly TimeSpan Tick = TimeSpan.FromMicroseconds(50);

    public static ClockStamp Of(TimeSpan time) => new((int)((long)(time / Tick) & ((1 << Bits) - 1)));

    /// <summary>The shortest time from an earlier stamp to this one. It is negative if this one is the earlier.</summary>
    public TimeSpan Since(ClockStamp other) => ((Ticks - other.Ticks) << (32 - Bits) >> (32 - Bits)) * Tick;
}
