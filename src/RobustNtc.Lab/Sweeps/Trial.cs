using RobustNtc.Codec;
using RobustNtc.Lab.Data;
using RobustNtc.Link.Schemes;
using RobustNtc.Link.Streams;
using RobustNtc.Loopback;
using RobustNtc.Radio;
using RobustNtc.Radio.Emulation;
using RobustNtc.Radio.Reports;

namespace RobustNtc.Lab.Sweeps;

/// <summary>The two layouts of subcarriers that a simulation can use.</summary>
internal enum GridKind
{
    Air,
    Paper,
}

/// <summary>One point of a sweep: a test set through one scheme and one seeded channel.</summary>
internal sealed record Trial(TestSet Data, GridKind Grid)
{
    public SendSettings Sending { get; init; } = new();

    public ChannelSettings Channel { get; init; } = new();

    /// <summary>Stands in for the scheme and the model.</summary>
    public Plugin? Plugin { get; init; }

    public (string Name, Model Model) Model { get; init; }

    public string Scheme => Plugin?.Name ?? SchemeTable.Name(Sending.Scheme);

    public bool UsesModel => Plugin is null && SchemeTable.UsesModel(Sending.Scheme);

    /// <summary>With the model that its scheme uses when none is named.</summary>
    public Trial WithDefaultModel() => WithModel(ShippedModels.For(Sending.Scheme, Channel.SnrDb));

    public Trial WithModel(string shipped) => this with { Model = (shipped, ShippedModels.Load(shipped)) };

    /// <exception cref="ArgumentException">The settings do not go together.</exception>
    public void Validate()
    {
        Sending.Validate();
        Channel.Validate(AirInterface.Default.Grid.SampleRateHz);
        if (Grid == GridKind.Paper)
        {
            PaperChannel.Validate(Channel);
        }

        string? problem = Plugin is not null
            ? Grid == GridKind.Paper && Sending.AirTimeMs is null
                ? null
                : "a plug-in runs on the paper grid, at a quality"
            : Data
                .Bursts.Select(frame => Model.Model.SizeProblem(frame.Picture.Width, frame.Picture.Height))
                .FirstOrDefault(size => size is not null);
        if (problem is not null)
        {
            throw new ArgumentException(problem);
        }
    }

    /// <summary>A result for each burst.</summary>
    /// <exception cref="IOException">The scheme needs a program that is missing.</exception>
    public List<PictureResult> Run(CancellationToken stop)
    {
        var matcher = new ResultMatcher(LinkEnds.Both);
        if (Plugin is not null)
        {
            return Plugin.Run(Data.Bursts, Channel, Sending.Quality);
        }
        else if (Grid == GridKind.Paper)
        {
            new PaperLink(Model.Model, Sending, Channel).Run(Data.Bursts, matcher, stop);
        }
        else
        {
            Simulation.Run(Model.Model, Sending, Channel, AirInterface.Default, Data.Bursts, matcher, stop);
        }

        stop.ThrowIfCancellationRequested();
        matcher.Close();
        return [.. matcher.Log];
    }
}
