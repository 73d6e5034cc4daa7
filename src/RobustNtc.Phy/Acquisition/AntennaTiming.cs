using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Sampling;

namespace RobustNtc.Phy.Acquisition;

/// <summary>Gives each antenna a lock of its own where one will not do for both: its samples are late, or its Q is.</summary>
/// <remarks>
/// A preamble that only one of two antennas shows is awaited on the other. Nothing else is kept from burst to burst, so a skew
/// may change at any time, and a station's own bursts teach nothing.
/// </remarks>
internal sealed class AntennaTiming(Grid grid, Preamble preamble, Synchroniser synchroniser, WindowReader[] antennas)
{
    /// <summary>The most samples by which one antenna may be behind the other.</summary>
    public const int LargestSkew = 16_384;

    // From this clarity on, noise cannot move a preamble's end by a period.
    private const float Clear = 40;

    // Another station can mimic a lag of Q. Taking out a true one leaves the preamble at least about as clear.
    private const float AsClear = 0.9f;

    // One preamble gives two antennas the same carrier offset, to within a quarter of a bin.
    private const double SameCarrier = 0.5 * Math.PI / Preamble.Period;

    private readonly IqSkewMeter _meter = new(grid, preamble);
    private int _early;

    /// <summary>The last burst's lock, while its preamble may yet come on the other antenna.</summary>
    public BurstLock? Awaited { get; private set; }

    /// <summary>How many samples the second antenna is behind the first, or 0 if echoes could explain it.</summary>
    public static int SkewOf(Grid grid, BurstLock first, BurstLock second)
    {
        int skew = (int)(second.HeaderStart - first.HeaderStart);
        bool overlap =
            skew + second.Echoes.Earliest <= first.Echoes.Latest && first.Echoes.Earliest <= skew + second.Echoes.Latest;
        return overlap || Math.Abs(skew) <= 2 * grid.WindowLead ? 0 : skew;
    }

    public void StopWaiting() => Awaited = null;

    /// <summary>What each antenna shows alone of a preamble that was found, with any lag of its Q; null where it shows none.</summary>
    public BurstLock?[] LockEach(Candidate candidate, BurstLock found)
    {
        var locks = new BurstLock?[antennas.Length];
        for (int i = 0; i < locks.Length; i++)
        {
            Candidate alone = candidate with { Antennas = i..(i + 1) };
            BurstLock? own = alone.Antennas.Equals(candidate.Antennas) ? found : synchroniser.Time(alone, found.Tuning);
            locks[i] = own is null ? null : WithQLag(antennas[i], alone, own);
        }

        return locks;
    }

    /// <summary>The awaited lock and its copy, by antenna, if these locks are that copy alone. The wait is then over.</summary>
    public BurstLock[]? MatchAwaited(BurstLock?[] own)
    {
        if (Awaited is not { } early || own[1 - _early] is not { } late)
        {
            return null;
        }

        bool isNewOnBoth = own[_early]?.HeaderStart > early.HeaderStart + (2 * Preamble.Period);
        if (isNewOnBoth || Math.Abs(late.Tuning.RadiansPerSample - early.Tuning.RadiansPerSample) > SameCarrier)
        {
            return null;
        }

        Awaited = null;
        return _early == 0 ? OnOneCarrier(early, late) : OnOneCarrier(late, early);
    }

    /// <summary>The lock for each antenna of a new burst.</summary>
    public BurstLock[] Choose(BurstLock found, BurstLock?[] own)
    {
        Awaited = null;
        switch (own)
        {
            case [{ } only]:
                return [only];
            case [{ } first, { } second]:
                return AreApart(first, second) ? OnOneCarrier(first, second) : [found, found];
            case [null, null]:
                return [found, found];
            default:
                _early = own[0] is null ? 1 : 0;
                Awaited = own[_early]!;
                return AreApart(Awaited, found) ? [Awaited, Awaited] : [found, found];
        }
    }

    /// <summary>Whether one timing would not do for two locks.</summary>
    public bool AreApart(BurstLock first, BurstLock second)
    {
        long skew = second.HeaderStart - first.HeaderStart;
        bool isSure =
            Math.Abs(Math.IEEERemainder(skew, Preamble.Period)) > grid.WindowLead
            || Math.Min(first.Clarity, second.Clarity) > Clear;
        return (Math.Abs(skew) > grid.WindowLead && isSure) || first.Tuning.QLag != 0 || second.Tuning.QLag != 0;
    }

    /// <summary>An interferer can be nulled only if both antennas are tuned alike.</summary>
    private static BurstLock[] OnOneCarrier(BurstLock first, BurstLock second)
    {
        Tuning best = (first.Clarity > second.Clarity ? first : second).Tuning;
        return [Tuned(first), Tuned(second)];

        BurstLock Tuned(BurstLock own) =>
            own.Tuning.Inverted == best.Inverted
                ? own with
                {
                    Tuning = own.Tuning with { RadiansPerSample = best.RadiansPerSample },
                }
                : own;
    }

    /// <summary>A lag hides the sense of the spectrum and splits each echo in two, so the preamble is acquired again without it.</summary>
    private BurstLock WithQLag(WindowReader antenna, Candidate candidate, BurstLock found)
    {
        float lag = _meter.Detect(antenna, found);
        if (lag == 0)
        {
            return found;
        }

        // The offset that was found may be the image's, which is the signal's negated.
        double fraction = Math.IEEERemainder(found.Tuning.RadiansPerSample, 2 * Math.PI / Preamble.Period);
        BurstLock? aligned = new[] { fraction, -fraction }
            .Select(offset => synchroniser.Acquire(candidate with { RadiansPerSample = offset }, lag))
            .MaxBy(trial => trial?.Clarity);
        if (aligned is null || aligned.Clarity < AsClear * found.Clarity)
        {
            return found;
        }

        return aligned with
        {
            Tuning = aligned.Tuning with { QLag = _meter.Improve(antenna, aligned) },
        };
    }
}
