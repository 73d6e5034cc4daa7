using RobustNtc.Phy;
using RobustNtc.Radio.Files;
using RobustNtc.Radio.Reports;

namespace RobustNtc.Cli.Output;

/// <summary>What stays the same through a run.</summary>
/// <param name="Radio">A profile's name, or one of the two below.</param>
/// <param name="Model">The model's identity.</param>
internal sealed record LinkFacts(string Radio, Grid Grid, double SampleRateHz, string Model)
{
    public bool IsEmulated => Radio == "emulator";

    public bool IsRecording => Radio == "recording";
}

/// <summary>Gathers a run's settings, and writes its report.</summary>
/// <param name="path">Null writes no report.</param>
internal sealed class RunRecord(OutputPath? path, RunNotes notes)
{
    /// <summary>How the run was set.</summary>
    public Dictionary<string, object?> Settings { get; } = [];

    public bool IsTable => path?.Path.EndsWith(".csv", StringComparison.OrdinalIgnoreCase) == true;

    /// <exception cref="IOException">The report cannot be written.</exception>
    public void Save(LinkFacts link, Summary summary, IEnumerable<PictureResult> pictures, bool repeatable, bool interrupted)
    {
        if (path is null)
        {
            return;
        }

        bool onPaperGrid = link.Grid == Grid.Paper;
        var report = new RunReport
        {
            Repeatable = repeatable,
            Interrupted = interrupted,
            Radio = link.Radio,
            SampleRateHz = link.SampleRateHz,
            FftSize = link.Grid.Size,
            Grid = onPaperGrid ? "paper" : "air",
            ChannelKnowledge = onPaperGrid ? "perfect" : "estimated",
            Model = link.Model,
            Settings = Settings,
            Notes = notes.Lines,
            Summary = summary,
            Pictures = pictures,
        };
        if (IsTable)
        {
            ReportTable.Save(report, path);
        }
        else
        {
            JsonFile.Save(report, path);
        }
    }
}
