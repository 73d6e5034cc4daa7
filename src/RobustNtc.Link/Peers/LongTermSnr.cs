namespace RobustNtc.Link.Peers;

/// <summary>The SNR averaged over fading: a moving average of the linear SNRs that were reported in the last seconds.</summary>
/// <remarks>
/// The window ends at the newest report, not at the present, so the mean outlasts a break in the reports. It is not thread-safe.
/// </remarks>
internal sealed class LongTermSnr
{
    // Fewer reports say little more than the last one does. So many are kept even if they are older than the window.
    private const int MinReports = 4;

    // Some tens of fades at walking speed (5 Hz of Doppler), and short enough to follow a walker's path loss.
    private static readonly TimeSpan Window = TimeSpan.FromSeconds(2);

    private readonly Queue<(TimeSpan Time, double Snr)> _reports = new();

    /// <summary>Over the whole sampled band; null until there are a few reports.</summary>
    public double? MeanDb => _reports.Count < MinReports ? null : 10 * Math.Log10(_reports.Average(report => report.Snr));

    /// <param name="time">When the report came, by any clock that does not go back.</param>
    public void Add(double snrDb, TimeSpan time)
    {
        _reports.Enqueue((time, Math.Pow(10, snrDb / 10)));
        while (_reports.Count > MinReports && time - _reports.Peek().Time > Window)
        {
            _reports.Dequeue();
        }
    }
}
