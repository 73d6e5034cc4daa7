using RobustNtc.Lab.Sweeps;

namespace RobustNtc.Lab.Paper;

/// <summary>The CIFAR-10 models after so many steps of training. Their names end alike.</summary>
/// <param name="RunsFolder">Where examples/train-paper.sh left them; null for shipped ones.</param>
internal sealed record PaperModels(int Steps, string Suffix, string? RunsFolder = null)
{
    /// <summary>The paper's STL-10 network, with λ = 128.</summary>
    public const string Stl = "stl10-128";

    public static PaperModels First { get; } = new(2000, "");

    public static PaperModels Final { get; } = new(10_000, "-10k");

    /// <summary>λ = 128.</summary>
    public string Fine => Named(ShippedModels.Fine);

    /// <summary>λ = 192.</summary>
    public string Coarse => Named(ShippedModels.Coarse);

    /// <summary>λ = 128, with a higher σ_max than the paper's.</summary>
    public string Wide => Named("cifar10-wide-128");

    /// <summary>The same with λ = 64, which does best at a lower quality than it was trained at.</summary>
    public string Best => Named("cifar10-wide-64");

    public static PaperModels Halfway(string runsFolder) => new(5000, "-5k", runsFolder);

    /// <summary>The trial with its learned baseline's model.</summary>
    public Trial ForBaseline(Trial trial) => trial.WithModel(Named(ShippedModels.For(trial.Sending, trial.Channel.SnrDb)));

    private string Named(string first) =>
        RunsFolder is null ? first + Suffix : Path.Combine(RunsFolder, first + Suffix, "model.rntc");
}
