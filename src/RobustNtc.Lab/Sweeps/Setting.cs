using RobustNtc.Link.Streams;
using RobustNtc.Loopback;

namespace RobustNtc.Lab.Sweeps;

/// <summary>
/// Everything that decides a trial's result, apart from the seed and the code. It is stored in each row, and its properties are
/// columns of the CSV files.
/// </summary>
/// <param name="Data">The name of the pictures' folder or file.</param>
/// <param name="DataDigest">A hash of their pixels.</param>
/// <param name="ChannelKnowledge">What the receiver has of the channel: "perfect" or "estimated".</param>
/// <param name="ModelIdentity">A hash of the model, of a plug-in's assembly, or of a Python file and what it loads.</param>
internal sealed record Setting(
    string Data,
    string DataDigest,
    int Pictures,
    string Grid,
    string ChannelKnowledge,
    string Scheme,
    string? Model,
    string? ModelIdentity,
    double? Quality,
    double? AirTimeBudgetMs,
    int? Qam,
    string Channel,
    double SnrDb,
    double SnrStepDb,
    double DelaySpreadNs,
    double DopplerHz,
    int FadeEvery
)
{
    /// <summary>Rows of release 0.1 lack it, and were made with its defaults.</summary>
    public LinkSetting Link { get; init; } = new();

    /// <summary>The SNR over the used subcarriers, however it was given.</summary>
    internal double CellSnrDb =>
        Link.CellSnrDb ?? SnrDb + (Grid == "paper" ? 0 : 10 * Math.Log10(AirInterface.For(Link.RateHz).Grid.OccupancyGain));

    public static Setting Of(Trial trial)
    {
        ChannelSettings channel = trial.Channel;
        bool paper = trial.Grid == GridKind.Paper;
        var setting = new Setting(
            trial.Data.Name,
            trial.Data.Digest,
            trial.Data.PicturesInWhole,
            paper ? "paper" : "air",
            paper ? "perfect" : "estimated",
            trial.Scheme,
            trial.UsesModel ? trial.Model.Name : null,
            trial.UsesModel ? trial.Model.Model.Identity : trial.Plugin?.Identity ?? trial.Python?.Digest[..8],
            trial.Sending.Quality,
            trial.Sending.AirTimeMs,
            trial.Sending.Qam,
            channel.Name,
            channel.SnrDb,
            channel.SnrStepDb,
            channel.DelaySpreadNs,
            channel.DopplerHz,
            channel.FadeEvery
        )
        {
            Link = new LinkSetting
            {
                RateHz = (int)trial.Air.SampleRateHz,
                OpenLoop = channel.OpenLoop,
                PlanSnrDb = channel.PlanSnrDb,
                FeedbackDelayMs = channel.FeedbackDelayMs,
                SnrTrace = channel.SnrTrace?.Name,
                SnrTraceDigest = channel.SnrTrace?.Digest,
                ChannelDigest = channel.Replay?.Digest,
                EchoDelayUs = channel.EchoDelayUs,
                EchoLevelDb = channel.EchoDelayUs is null ? null : channel.EchoLevelDb,
                TxAntennas = channel.TxAntennas,
                RxAntennas = channel.RxAntennas,
                AntennaCorrelation = channel.TxAntennas * channel.RxAntennas > 1 ? Word(channel.AntennaCorrelation) : null,
                AntennaMode = trial.Sending.AntennaMode is { } mode ? Word(mode) : null,
                InterferenceDb = channel.InterferenceDb,
                InterFrame = trial.Sending.InterFrame,
                Fps = trial.Sending.Fps,
                Feedback = channel.FeedbackByAir ? "air" : null,
                Keyed = trial.Key is not null,
                BackoffDb = trial.Sending.BackoffName,
                Amplifier = channel.AmplifierSmoothness,
                CbrBudget = trial.Sending.Cbr,
                CellSnrDb = channel.CellSnrDb,
                MetricDigest = trial.Metric?.Digest[..8],
            },
        };
        return setting.WithPrintableNames();
    }

    /// <summary>With ? for each control character in the user's names, which would break a table's rows or drive a terminal.</summary>
    public Setting WithPrintableNames() =>
        this with
        {
            Data = Printable(Data)!,
            Scheme = Printable(Scheme)!,
            Channel = Printable(Channel)!,
            Model = Printable(Model),
            Link = Link with { SnrTrace = Printable(Link.SnrTrace) },
        };

    /// <summary>A choice as files and flags name it.</summary>
    public static string Word<T>(T choice)
        where T : struct, Enum => $"{choice}".ToLowerInvariant();

    public static string? Printable(string? name) =>
        name is null ? null : string.Concat(name.Select(c => char.IsControl(c) ? '?' : c));
}

/// <summary>The rest of a trial's setting: the grid's rate, the return path, an SNR trace, an extra echo, the antennas and video.</summary>
/// <remarks>A key that is added to sweeps goes here, with the default that earlier rows were made with. So they still merge.</remarks>
internal sealed record LinkSetting
{
    public int RateHz { get; init; } = (int)AirInterface.Default.SampleRateHz;

    public bool OpenLoop { get; init; }

    /// <summary>Null if the transmitter assumes the true mean SNR.</summary>
    public double? PlanSnrDb { get; init; }

    public double FeedbackDelayMs { get; init; }

    /// <summary>The name of the trace's file.</summary>
    public string? SnrTrace { get; init; }

    /// <summary>A hash of the trace's points.</summary>
    public string? SnrTraceDigest { get; init; }

    public double? EchoDelayUs { get; init; }

    public double? EchoLevelDb { get; init; }

    /// <summary>A hash of the fades, where the channel is a file.</summary>
    public string? ChannelDigest { get; init; }

    public int TxAntennas { get; init; } = 1;

    public int RxAntennas { get; init; } = 1;

    /// <summary>Null with one antenna at each end.</summary>
    public string? AntennaCorrelation { get; init; }

    /// <summary>Null if the transmitter chooses.</summary>
    public string? AntennaMode { get; init; }

    public double? InterferenceDb { get; init; }

    public bool InterFrame { get; init; }

    /// <summary>Null sends each burst as soon as the last has ended.</summary>
    public double? Fps { get; init; }

    /// <summary>"air", or null where the emulator itself hands the reports over.</summary>
    public string? Feedback { get; init; }

    /// <summary>Which key it was changes no result, and is not stored.</summary>
    public bool Keyed { get; init; }

    /// <summary>A number or "auto". Null is the default.</summary>
    public string? BackoffDb { get; init; }

    public double? Amplifier { get; init; }

    public double? CbrBudget { get; init; }

    /// <summary>Null unless the SNR was given so.</summary>
    public double? CellSnrDb { get; init; }

    public string? MetricDigest { get; init; }
}
