using RobustNtc.Link.Peers;
using RobustNtc.Link.Streams;
using RobustNtc.Phy.Transmit;

namespace RobustNtc.Link.Access;

/// <summary>Sets a sender's back-off, and converts between the channel at the reference level and the channel as its bursts meet it.</summary>
/// <remarks>The peer table holds every report as it would be at the reference level, so a change of the back-off spoils none.</remarks>
internal sealed class PowerControl
{
    private const double StepDb = 0.25,
        ReplyBackoffDb = 6;

    // A receiver counts the distortion as noise. A report is raised on that account by no more than this factor.
    private const double MostCorrection = 3;

    // The distortion comes in bursts, and a receiver takes it for even noise. So it counts more than its power says: by the first
    // factor when the back-off is chosen, and by the second when a burst is planned. Both were fitted on CLIC.
    private const double ChoiceWeight = 1.5,
        PlanWeight = 2;

    private const int RememberedChanges = 64;

    private readonly Backoff _range;
    private readonly double _referenceDb,
        _antennasDb;
    private readonly List<(TimeSpan From, double BackoffDb)> _changes = [];

    /// <param name="asked">Null takes the output's own. Its level is then the reference, and otherwise the default one is.</param>
    public PowerControl(AirInterface air, Backoff? asked)
    {
        asked ??= air.IsBackoffAuto ? Backoff.Auto : null;
        _range = asked ?? new Backoff(air.BackoffDb, air.BackoffDb);
        _referenceDb = asked is null ? air.BackoffDb : AirInterface.DefaultBackoffDb;
        _antennasDb = 10 * Math.Log10(air.Antennas);
        BackoffDb = _range.MostDb;
    }

    public double BackoffDb { get; private set; }

    /// <summary>Replies keep one level, and are planned on how the sender hears them. The automatic one suits any SNR that they need.</summary>
    public static double ForReplies(AirInterface air, Backoff? asked) =>
        (asked?.IsAuto ?? air.IsBackoffAuto) ? ReplyBackoffDb : asked?.LeastDb ?? air.BackoffDb;

    /// <summary>Chooses the back-off for a channel at the reference level, and returns the channel that a burst then meets.</summary>
    /// <param name="now">The time from which bursts have that back-off.</param>
    public ChannelReport Adapt(ChannelReport channel, TimeSpan now)
    {
        if (_range.IsAuto)
        {
            Change(Best(channel), now);
        }

        return Met(channel);
    }

    /// <summary>A message whose report is brought to the reference level.</summary>
    public ControlMessage Normalise(ControlMessage message, TimeSpan arrival) =>
        message switch
        {
            ChannelReport report => ToReference(report, arrival - report.Age),
            Reply { Body: { } body } reply => reply with { Body = body with { Report = ToReference(body.Report, arrival) } },
            _ => message,
        };

    private static double Linear(double decibels) => Math.Pow(10, decibels / 10);

    /// <summary>Bursts have a back-off from now on.</summary>
    public void Change(double backoffDb, TimeSpan now)
    {
        if (_changes.Count == 0 || backoffDb != BackoffDb)
        {
            _changes.Add((now, BackoffDb = backoffDb));
            _changes.RemoveRange(0, Math.Max(0, _changes.Count - RememberedChanges));
        }
    }

    /// <returns>The power over the reference's, and the distortion over the signal.</returns>
    private (double Gain, double Distortion) At(double backoffDb) =>
        (Linear(_referenceDb - backoffDb), PeakReducer.Distortion(backoffDb + _antennasDb));

    /// <summary>The back-off that gives the most capacity over all the receivers' channels.</summary>
    private double Best(ChannelReport channel)
    {
        // Sixteen quantiles stand for a channel well enough.
        double[] snrs =
        [
            .. (channel.Receivers ?? [channel]).SelectMany(one =>
                ChannelForecast.From(one, burstMs: 0).CodingSnr.Order().Chunk(one.Snr.Length / 16).Select(part => part.Average())
            ),
        ];
        double Capacity(double backoffDb)
        {
            var (gain, distortion) = At(backoffDb);
            return snrs.Sum(snr => Math.Log(1 + (1 / ((1 / (gain * snr)) + (ChoiceWeight * distortion)))));
        }

        int steps = (int)((_range.MostDb - _range.LeastDb) / StepDb);
        return Enumerable.Range(0, steps + 1).Select(step => _range.MostDb - (step * StepDb)).MaxBy(Capacity);
    }

    /// <summary>The distortion is white, and fades with the signal.</summary>
    private ChannelReport Met(ChannelReport channel)
    {
        var (gain, distortion) = At(BackoffDb);
        if (gain == 1 && distortion == 0)
        {
            return channel;
        }

        double Sinr(double snr) => 1 / ((1 / (gain * snr)) + (PlanWeight * distortion));
        double occupancy = channel.Grid.OccupancyGain;
        return channel with
        {
            Snr = Array.ConvertAll(channel.Snr, Sinr),
            LongTermSnrDb = channel.LongTermSnrDb is { } meanDb
                ? 10 * Math.Log10(Sinr(Linear(meanDb) * occupancy) / occupancy)
                : null,
            Receivers = channel.Receivers?.Select(Met).ToList(),
        };
    }

    public ChannelReport ToReference(ChannelReport report, TimeSpan measured)
    {
        // A stored report does not say how loud its burst was. Taking it as the loudest that it can have been is safe.
        double backoffDb = _changes.FindLast(change => change.From <= measured) is { BackoffDb: > 0 } inForce
            ? inForce.BackoffDb
            : Loudest(report);
        var (gain, distortion) = At(backoffDb);
        double scale = 1 / Math.Max(1 / MostCorrection, 1 - (distortion * report.Snr.Average())) / gain;
        return scale == 1 ? report : report with { Snr = Array.ConvertAll(report.Snr, snr => scale * snr) };
    }

    private double Loudest(ChannelReport report) =>
        _range.IsAuto
            ? Best(report with { Snr = Array.ConvertAll(report.Snr, snr => snr / At(_range.LeastDb).Gain) })
            : _range.LeastDb;
}
