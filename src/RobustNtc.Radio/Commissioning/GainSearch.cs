namespace RobustNtc.Radio.Commissioning;

/// <summary>The gains that a search may use, in the driver's dB.</summary>
internal readonly record struct GainSpan(double LowestDb, double HighestDb);

/// <summary>Why a <see cref="GainSearch"/> stopped.</summary>
internal enum SearchEnd
{
    /// <summary>The SNR reached <see cref="GainSearch.TargetSnrDb"/>.</summary>
    TargetReached,

    /// <summary>Bursts come through, short of the target, with the TX gain at its ceiling.</summary>
    AtCeiling,

    /// <summary>Bursts come through, and more TX gain no longer raises the SNR: distortion or interference limits it.</summary>
    NoFurtherGain,

    /// <summary>The receiver clips at the lowest gains.</summary>
    Overdriven,

    /// <summary>Sending does not raise the receiver's level, even at the ceiling.</summary>
    NothingArrives,

    /// <summary>Sending raises the level, and yet no burst can be read.</summary>
    Unreadable,
}

/// <summary>Finds working gains for a link, with as little TX gain as will do.</summary>
/// <remarks>
/// The TX gain starts at its lowest and only ever rises, a step at a time, until the SNR is enough. At each step the RX gain first
/// brings the level to where the converter neither clips nor adds much noise.
/// </remarks>
/// <param name="measure">Sets a TX gain and an RX gain, and sends the test bursts.</param>
internal sealed class GainSearch(Func<double, double, Reading> measure, GainSpan tx, GainSpan rx)
{
    /// <summary>Past this, pictures gain little.</summary>
    public const double TargetSnrDb = 25;

    // The level to aim for, and the lowest to accept: an 8-bit converter's noise is then still 20 dB below the signal.
    private const double TargetDbfs = -20;
    private const double LowestDbfs = -30;

    // A signal too weak to read is far from harming a receiver, so the steps are larger until the first burst comes.
    private const double BlindStepDb = 10;
    private const double StepDb = 5;
    private const double LargestRxStepDb = 20;

    // A step that adds less than this share of itself to the SNR has gained nothing.
    private const double LeastReturn = 0.2;

    // The level must rise this far above the noise to show that something arrives.
    private const double VisibleDb = 3;

    // No search needs so many, but a radio whose readings jump about must not keep it going.
    private const int MaxReadings = 60;

    /// <summary>Returns the reading to keep, or the last one if none works.</summary>
    public (Reading Reading, SearchEnd End) Run(double firstRxGainDb)
    {
        double txDb = tx.LowestDb;
        double rxDb = Math.Clamp(firstRxGainDb, rx.LowestDb, rx.HighestDb);
        double rxCeilingDb = rx.HighestDb;
        Reading? best = null;
        for (int readings = 1; ; readings++)
        {
            Reading now = measure(txDb, rxDb);
            bool mayGoOn = readings < MaxReadings;
            double belowTargetDb = TargetDbfs - now.Level.Dbfs;
            if (now.IsOverdriven && rxDb > rx.LowestDb && mayGoOn)
            {
                rxDb = Math.Max(rx.LowestDb, rxDb + Math.Min(-StepDb, Math.Round(belowTargetDb)));
                rxCeilingDb = rxDb;
                continue;
            }

            if (now.IsOverdriven)
            {
                return best is null ? (now, SearchEnd.Overdriven) : (best, SearchEnd.NoFurtherGain);
            }

            if (now.Level.Dbfs < LowestDbfs && rxDb < rxCeilingDb && mayGoOn)
            {
                rxDb = Math.Min(rxCeilingDb, rxDb + Math.Min(LargestRxStepDb, Math.Round(belowTargetDb)));
                continue;
            }

            // A radio whose gain comes in coarse steps may not have moved at all.
            double risenDb = now.TxGainDb - best?.TxGainDb ?? 0;
            if (best is not null && risenDb >= 1 && now.SnrDb - best.SnrDb < LeastReturn * risenDb)
            {
                return (best, SearchEnd.NoFurtherGain);
            }

            best = now.BurstsHeard > 0 ? now : best;
            if (now.SnrDb >= TargetSnrDb)
            {
                return (now, SearchEnd.TargetReached);
            }

            bool strongYetUnread = now.BurstsHeard == 0 && now.Level.Dbfs > now.NoiseDbfs + TargetSnrDb;
            if (txDb >= tx.HighestDb || strongYetUnread || !mayGoOn)
            {
                return best is null ? (now, WhyNoBurst(now)) : (best, SearchEnd.AtCeiling);
            }

            double stepDb = Math.Min(IsVisible(now) || best is not null ? StepDb : BlindStepDb, tx.HighestDb - txDb);
            txDb += stepDb;
            if (IsVisible(now))
            {
                // The level will rise with the step, so make room for it first.
                rxDb = Math.Max(rx.LowestDb, rxDb - Math.Max(0, Math.Round(stepDb - belowTargetDb)));
            }
        }
    }

    private static bool IsVisible(Reading reading) => reading.Level.Dbfs > reading.NoiseDbfs + VisibleDb;

    private static SearchEnd WhyNoBurst(Reading last) => IsVisible(last) ? SearchEnd.Unreadable : SearchEnd.NothingArrives;
}
