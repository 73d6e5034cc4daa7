using RobustNtc.Codec;
using RobustNtc.Lab.Data;
using RobustNtc.Link;
using RobustNtc.Link.Schemes;
using RobustNtc.Link.Streams;
using RobustNtc.Loopback;
using RobustNtc.Radio;
using RobustNtc.Radio.Emulation;
using RobustNtc.Radio.Python;
using RobustNtc.Radio.Reports;

namespace RobustNtc.Lab.Sweeps;

/// <summary>The two layouts of subcarriers that a simulation can use.</summary>
internal enum GridKind
{
    /// <summary>The waveform that goes on air, with pilots, a header and an estimated channel.</summary>
    Air,

    /// <summary>The paper's: 512 subcarriers of data, no samples, and a channel that both ends know.</summary>
    Paper,
}

/// <summary>One point of a sweep: a test set through one scheme and one seeded channel.</summary>
internal sealed record Trial(TestSet Data, GridKind Grid)
{
    public SendSettings Sending { get; init; } = new();

    public ChannelSettings Channel { get; init; } = new();

    /// <summary>The sample rate and FFT size, on the air grid.</summary>
    public AirInterface Air { get; init; } = AirInterface.Default;

    /// <summary>Null sends in the clear.</summary>
    public LinkKey? Key { get; init; }

    /// <summary>Adds its scores to every picture.</summary>
    public PythonFile? Metric { get; init; }

    public PythonFile? Python => Sending.UserCodec as PythonFile;

    /// <summary>Stands in for the scheme and the model.</summary>
    public Plugin? Plugin { get; init; }

    /// <summary>With the name that the user gave it: a shipped model's, or a path.</summary>
    public (string Name, Model Model) Model { get; init; }

    /// <summary>The user named no model. Earlier releases then took the first real-time model.</summary>
    public bool HasDefaultModel { get; init; }

    public string Scheme => Plugin?.Name ?? Python?.Name ?? SchemeTable.Name(Sending.Scheme);

    public bool UsesModel => Plugin is null && SchemeTable.UsesModel(Sending.Scheme);

    /// <summary>With the model that its scheme uses when none is named.</summary>
    public Trial WithDefaultModel() => WithModel(ShippedModels.For(Sending, Channel.SnrDb)) with { HasDefaultModel = true };

    /// <summary>Whether it sends still pictures, each on a prompt report of a still channel.</summary>
    public bool HasFreshReports =>
        Channel is { OpenLoop: false, FeedbackByAir: false, FeedbackDelayMs: 0, DopplerHz: 0 } && !Sending.InterFrame;

    public Trial WithModel(string shipped) =>
        this with
        {
            Model = (shipped, ShippedModels.Load(shipped)),
            HasDefaultModel = false,
        };

    /// <exception cref="ArgumentException">The settings do not go together.</exception>
    public void Validate()
    {
        Sending.Validate();
        Channel.Validate(Air.SampleRateHz);
        if (UsesModel && SchemeTable.ModelProblem(Sending, Model.Model) is { } unsuited)
        {
            throw new ArgumentException(unsuited);
        }

        if (Grid == GridKind.Paper)
        {
            PaperChannel.Validate(Channel, isKeyed: Key is not null);
        }

        if (Grid == GridKind.Paper && (Sending.Backoff is not null || Python is not null))
        {
            throw new ArgumentException("the paper grid has no samples, and so no back-off or Python scheme: use the air grid");
        }

        if (Sending.IsVideo && (Grid == GridKind.Paper || Data.Bursts.Any(frame => frame.Picture.Stacked > 1)))
        {
            throw new ArgumentException("a video runs on the air grid, with no stacking");
        }

        if (Grid == GridKind.Paper && Air != AirInterface.Default)
        {
            throw new ArgumentException("the paper grid has one sample rate: use the air grid for others");
        }

        if (Plugin is not null && (Grid != GridKind.Paper || (Sending.AirTimeMs ?? Sending.Cbr) is not null))
        {
            throw new ArgumentException("a plug-in runs on the paper grid, at a quality");
        }

        foreach (Picture picture in Data.Bursts.Select(frame => frame.Picture))
        {
            if (Plugin is null && Model.Model.SizeProblem(picture.Width, picture.Height) is { } problem)
            {
                throw new ArgumentException(problem);
            }
        }
    }

    /// <summary>A result for each burst.</summary>
    /// <exception cref="IOException">The scheme needs a program that is missing.</exception>
    public List<PictureResult> Run(CancellationToken stop)
    {
        if (Plugin is not null)
        {
            return Plugin.Run(Data.Bursts, Channel, Sending.Quality);
        }

        var recorder = new RunRecorder(LinkEnds.Both) { Scores = new SlowScores(ScoreTiming.AtOnce, Metric) };
        RunResults results =
            Grid == GridKind.Paper
                ? new PaperLink(Model.Model, Sending, Channel).Record(Data.Bursts, recorder, stop)
                : Simulation.Run(Model.Model, Sending, Channel, Air, Data.Bursts, recorder, Pace.Free, Key, stop);
        return recorder.Scores.MetricProblem is { } problem ? throw new InvalidDataException(problem) : [.. results.Log];
    }
}
