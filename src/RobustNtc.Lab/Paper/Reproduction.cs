using RobustNtc.Lab.Data;
using RobustNtc.Lab.Figures;
using RobustNtc.Lab.Sweeps;
using RobustNtc.Loopback;
using RobustNtc.Radio;
using RobustNtc.Radio.Schemes;

namespace RobustNtc.Lab.Paper;

internal enum Effort
{
    Quick,
    Full,
}

/// <summary>
/// Reproduces the paper's results section, on the paper's own OFDM grid: TDL-C at 300 ns, with sixteen pictures to a fade.
/// </summary>
internal sealed class Reproduction
{
    public const int PicturesPerFade = 16;

    /// <summary>The quality at which a Swin model runs as it was trained, and as the paper runs it.</summary>
    public const double PaperQuality = 65;

    private readonly TestSet _cifar,
        _stl,
        _kodak;
    private readonly bool _quick;

    /// <exception cref="InvalidDataException">A data set is missing or damaged. Nothing has run by then.</exception>
    public Reproduction(string dataFolder, Effort effort)
    {
        _quick = effort == Effort.Quick;
        _cifar = Load("cifar10", 256, PicturesPerFade);
        _stl = Load("stl10", 64, PicturesPerFade);
        _kodak = Load("kodak", 6, 1);

        TestSet Load(string name, int quickCount, int stack) =>
            TestSet.Load(Path.Combine(dataFolder, name), _quick ? quickCount : int.MaxValue, stack);
    }

    public static IReadOnlyList<double> SnrsDb { get; } = [5, 10, 15];

    public required string Folder { get; init; }

    /// <summary>The figures' extension.</summary>
    public required string Format { get; init; }

    /// <summary>Runs a sweep's pending trials, under a title.</summary>
    public required Action<string, Sweep> RunSweep { get; init; }

    public void Run(CancellationToken stop)
    {
        var cifar = new Trial(_cifar, GridKind.Paper);
        List<SweepSummary> cifarResults = Compare(
            cifar,
            _quick ? 3 : 5,
            [
                .. from model in (string[])[ShippedModels.Fine, ShippedModels.Coarse]
                from quality in (double[])[45, 55, PaperQuality, 75]
                select (new SendSettings { Quality = quality }, (string?)model),
                (new SendSettings { Scheme = Scheme.FixedQuant }, null),
                (new SendSettings { Scheme = Scheme.E2eQam }, null),
                .. from scheme in (Scheme[])[Scheme.MdjcmEqual, Scheme.MdjcmOpt]
                from qam in _quick ? (int[])[4, 256] : [4, 16, 64, 256, 1024]
                select (new SendSettings { Scheme = scheme, Qam = qam }, (string?)null),
                .. Curve(Scheme.BpgLdpc, 12, 22, 32, 42),
            ]
        );
        List<SweepSummary> stlResults = Compare(
            new Trial(_stl, GridKind.Paper),
            _quick ? 3 : 5,
            [.. Curve(Scheme.RobustNtc, 20, 30, 40, 50), .. Curve(Scheme.BpgLdpc, 22, 32, 42, 52)]
        );
        List<SweepSummary> kodakResults = Compare(
            new Trial(_kodak, GridKind.Paper) { Channel = new ChannelSettings { FadeEvery = PicturesPerFade } },
            _quick ? 6 : 10,
            [.. Curve(Scheme.RobustNtc, 25, 40, 55), .. Curve(Scheme.BpgLdpc, 30, 42, 54)]
        );

        var latents = new LatentFigures(cifar.WithModel(ShippedModels.Fine), stop);
        Save("quantiser-mse", QuantiserFigure.Draw(ShippedModels.Load(ShippedModels.Fine).Ntc.Library));
        Save("latent-cdf", latents.Cdf());
        Save("distortion-ratio", latents.DistortionRatio());
        Save("subcarrier-allocation", LinkFigures.Allocation(cifar.WithModel(ShippedModels.Fine)));
        Save("frame-trace", LinkFigures.Trace(cifar, stop));
        Save("table-2-side-bits", Claims.SideBits(cifarResults, stlResults, kodakResults));
        Csv.Save(
            Path.Combine(Folder, "claims.csv"),
            Claims.Of(cifarResults, stlResults, kodakResults).Concat(latents.Claims()).Select(Csv.Fields)
        );
    }

    /// <summary>A scheme's points at several qualities, each with the scheme's default model.</summary>
    private static IEnumerable<(SendSettings, string?)> Curve(Scheme scheme, params double[] qualities) =>
        qualities.Select(quality => (new SendSettings { Scheme = scheme, Quality = quality }, (string?)null));

    /// <summary>PSNR against OFDM symbols. Every scheme meets the same fades.</summary>
    private List<SweepSummary> Compare(Trial first, int seeds, (SendSettings Sending, string? Model)[] points)
    {
        var sweep = new Sweep(
            [
                .. from point in points
                from snrDb in SnrsDb
                from seed in Enumerable.Range(1, seeds)
                let trial = first with
                {
                    Sending = point.Sending,
                    Channel = first.Channel with { SnrDb = snrDb, Seed = seed },
                }
                select point.Model is null ? trial.WithDefaultModel() : trial.WithModel(point.Model),
            ],
            Folder
        );
        RunSweep(first.Data.Name, sweep);
        List<SweepSummary> summaries = SweepSummary.Of(sweep.Rows());
        Figure figure = SweepPlot.Of(summaries);
        Series[] missingSchemes =
        [
            .. sweep
                .Pending()
                .Select(trial => trial.Scheme)
                .Distinct()
                .Select(scheme => new Series($"{scheme}: could not run", [])),
        ];
        string stem = Path.Combine(Folder, $"psnr-{first.Data.Name}");
        new Figure([.. figure.Panels.Select(panel => panel with { Series = [.. panel.Series, .. missingSchemes] })]).Save(
            $"{stem}.{Format}"
        );
        SweepTables.SaveSummary(summaries, $"{stem}.csv");
        return summaries;
    }

    private void Save(string name, Figure figure)
    {
        figure.Save(Path.Combine(Folder, $"{name}.{Format}"));
        figure.SaveCsv(Path.Combine(Folder, $"{name}.csv"));
    }
}
