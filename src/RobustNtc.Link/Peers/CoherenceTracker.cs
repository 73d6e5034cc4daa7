namespace RobustNtc.Link.Peers;

/// <summary>How fast a channel changes from one report to the next, as the Doppler shift that would explain it.</summary>
/// <param name="SeenHz">What the reports have shown; 0 if they have shown no change.</param>
/// <param name="PossibleHz">The fastest change that may have gone unseen. A report is trusted only as long as this allows.</param>
internal readonly record struct Movement(double SeenHz, double PossibleHz)
{
    /// <summary>One burst cannot tell a still channel from one that moves this fast.</summary>
    public static Movement Unknown => new(SeenHz: 0, PossibleHz: 0.5);

    public static Movement None => default;
}

/// <summary>Learns from successive reports how long a channel holds. It is not thread-safe.</summary>
/// <remarks>
/// Each report is compared with an anchor, the oldest one that the channel still resembles. A report that differs gives the speed of
/// the change and becomes the anchor. While none differs, the anchor's age sets an upper limit on that speed.
/// </remarks>
internal sealed class CoherenceTracker
{
    // A loading is as good as new while 1 − ρ² stays under this.
    private const double LeastChange = 0.05;

    // Two unrelated fades give about 1, which says only that the channel moved at least this much.
    private const double LargestChange = 0.95;

    // The error of a sounding's estimate, relative to the noise. It adds about 2·ε·γ to the variance of an SNR γ.
    private const double EstimateError = 0.05;

    // A change counts as a single event once the channel has held so many times longer than its speed would allow.
    private const double ForgottenAfter = 4;

    private (double[] Snr, TimeSpan Time)? _anchor;
    private double _seenHz,
        _limitHz = double.PositiveInfinity;

    public Movement Movement => new(Math.Min(_seenHz, _limitHz), Math.Min(Movement.Unknown.PossibleHz, _limitHz));

    /// <param name="measured">When the channel was as the report says, by any clock that does not go back.</param>
    public void Add(ChannelReport report, TimeSpan measured)
    {
        if (_anchor is not var (snr, time))
        {
            _anchor = (report.Snr, measured);
            return;
        }

        double seconds = (measured - time).TotalSeconds;
        if (seconds <= 0)
        {
            return;
        }

        double change = Change(snr, report.Snr);
        if (change > LeastChange)
        {
            _seenHz = DopplerHz(Math.Min(change, LargestChange), seconds);
            _limitHz = double.PositiveInfinity;
            _anchor = (report.Snr, measured);
            return;
        }

        _limitHz = DopplerHz(LeastChange, seconds);
        _seenHz = _seenHz > ForgottenAfter * _limitHz ? 0 : _seenHz;
    }

    /// <summary>1 − ρ². For two Rayleigh fades with the powers a and b, it is 2·E[(a − b)²] / E[a² + b²].</summary>
    private static double Change(double[] before, double[] after)
    {
        double difference = 0,
            total = double.Epsilon;
        foreach (var (a, b) in before.Zip(after))
        {
            difference += ((a - b) * (a - b)) - (2 * EstimateError * (a + b));
            total += (a * a) + (b * b);
        }

        return 2 * difference / total;
    }

    /// <summary>The shift at which 1 − ρ² reaches a value after so long, under the forecast's model ρ² = exp(−2(π·f·t)²).</summary>
    private static double DopplerHz(double change, double seconds) => Math.Sqrt(-Math.Log(1 - change) / 2) / (Math.PI * seconds);
}
