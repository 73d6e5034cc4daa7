using RobustNtc.Codec;
using RobustNtc.Lab.Data;
using RobustNtc.Lab.Figures;
using RobustNtc.Lab.Sweeps;
using RobustNtc.Loopback;
using RobustNtc.Radio;
using RobustNtc.Radio.Files;
using RobustNtc.Radio.Schemes;

namespace RobustNtc.Lab.Paper;

internal enum Effort
{
    Quick,
    Full,
}

/// <summary>
/// Reproduces the paper's results section, on the paper's own OFDM grid: TDL-C at 300 ns, with sixteen small pictures to a fade.
/// </summary>
/// <remarks>A test set is dealt into parts, each with its own seed. So an interval covers both the pictures and the fades.</remarks>
internal sealed class Reproduction
{
    public const int PicturesPerFade = 16;

    /// <summary>The quality at which a Swin model runs as it was trained, and as the paper runs it.</summary>
    public const double PaperQuality = 65;

    // Where the losses are accounted for, and the margins followed through training.
    private const double MiddleSnrDb = 10;
    private const int Parts = 5;

    private static readonly PaperModels Models = PaperModels.Final;
    private static readonly double[] Qualities = [35, 50, PaperQuality, 80, 100],
        StlQualities = [10, 25, 45, PaperQuality, 85];

    private readonly List<Trial> _cifar,
        _stl,
        _kodak;
    private readonly bool _quick;
    private readonly Dictionary<string, Model> _cached = [];
    private readonly List<Finding> _findings = [];

    /// <exception cref="InvalidDataException">A data set is missing or damaged. Nothing has run by then.</exception>
    public Reproduction(string dataFolder, Effort effort)
    {
        _quick = effort == Effort.Quick;
        _cifar = Load("cifar10", 320, PicturesPerFade);
        _stl = Load("stl10", 48, PicturesPerFade);
        _kodak = Load("kodak", 5, 1);

        List<Trial> Load(string name, int quickCount, int stack) =>
            [
                .. TestSet
                    .Load(Path.Combine(dataFolder, name), _quick ? quickCount : int.MaxValue, stack)
                    .Split(Parts)
                    .Select(
                        (part, i) =>
                            new Trial(part, GridKind.Paper)
                            {
                                Channel = new ChannelSettings { SnrDb = MiddleSnrDb, Seed = i + 1 },
                            }
                    ),
            ];
    }

    /// <summary>Makes a trial into one point of a sweep.</summary>
    private delegate Trial Sender(Trial trial);

    public static IReadOnlyList<double> SnrsDb { get; } = [5, 10, 15];

    public required OutputPath Folder { get; init; }

    /// <summary>The figures' extension.</summary>
    public required string Format { get; init; }

    /// <summary>Holds the models from halfway through training, which are not shipped.</summary>
    public string? RunsFolder { get; init; }

    /// <summary>Runs a sweep's pending trials, under a title.</summary>
    public required Action<string, Sweep> RunSweep { get; init; }

    private IEnumerable<Sender> StlBaseline => Curve(Scheme.BpgLdpc, null, 22, 32, 42);

    public void Run(CancellationToken stop)
    {
        // Planned first, so that a model that is missing shows at once.
        PaperModels[] stages = RunsFolder is null
            ? [PaperModels.First, Models]
            : [PaperModels.First, PaperModels.Halfway(RunsFolder), Models];
        Sweep[] training =
        [
            .. stages.Select(stage =>
                Plan(_cifar, [MiddleSnrDb], [.. Curve(Scheme.RobustNtc, stage.Fine, Qualities), .. Baselines(stage, 1024)])
            ),
        ];

        Sender[] baselines = Baselines(Models, _quick ? [4, 1024] : [4, 64, 1024]);
        var cifar = Compare(
            _cifar,
            [
                .. Curve(Scheme.RobustNtc, Models.Fine, Qualities),
                .. Curve(Scheme.RobustNtc, Models.Coarse, 35, 50, PaperQuality),
                .. baselines,
            ]
        );
        var stl = Compare(_stl, [.. Curve(Scheme.RobustNtc, PaperModels.Stl, StlQualities), .. StlBaseline]);
        var kodak = Compare(
            _kodak,
            [.. Curve(Scheme.RobustNtc, ShippedModels.RealTime, 25, 40, 55), .. Curve(Scheme.BpgLdpc, null, 30, 42, 54)]
        );
        Save("table-2-side-bits", Claims.SideBits(cifar, stl, kodak));

        FollowTraining(stages, training);
        SeekCauses(baselines);
        SeekStlCauses();
        RunSingleFigures(stop);
        Csv.Save(Folder.Combine("claims.csv"), _findings.Select(Csv.Fields));
    }

    /// <param name="model">Null for a baseline.</param>
    private IEnumerable<Sender> Curve(Scheme scheme, string? model, params double[] qualities) =>
        qualities.Select(quality =>
            (Sender)(
                trial =>
                {
                    trial = trial with
                    {
                        Sending = new SendSettings { Scheme = scheme, Quality = quality },
                    };
                    return model is null ? trial.WithDefaultModel() : WithCached(trial, model);
                }
            )
        );

    /// <param name="constellations">MDJCM's.</param>
    private Sender[] Baselines(PaperModels models, params int[] constellations)
    {
        SendSettings[] learned =
        [
            new() { Scheme = Scheme.FixedQuant },
            new() { Scheme = Scheme.E2eQam },
            .. from scheme in (Scheme[])[Scheme.MdjcmEqual, Scheme.MdjcmOpt]
            from qam in constellations
            select new SendSettings { Scheme = scheme, Qam = qam },
        ];
        return
        [
            .. learned.Select(sending => (Sender)(trial => models.ForBaseline(trial with { Sending = sending }))),
            .. Curve(Scheme.BpgLdpc, null, 22, 32, 42),
        ];
    }

    private List<Trial> With(List<Trial> parts, string model) => parts.ConvertAll(part => WithCached(part, model));

    private Trial WithCached(Trial trial, string name)
    {
        if (!_cached.TryGetValue(name, out Model? model))
        {
            Model loaded = ShippedModels.Load(name);
            NtcCodec codec = loaded.Codec as NtcCodec ?? throw new InvalidDataException($"{name}: it is not a Robust-NTC model");

            // A real-time model is quick enough without.
            bool isSwin = loaded.Archive.Field("architecture") == TorchModels.SwinArchitecture;
            model = isSwin ? loaded.With(new CachedTransforms(codec.Transforms)) : loaded;
            _cached[name] = model;
        }

        return trial with
        {
            Model = (name, model),
        };
    }

    /// <summary>Every sender meets the same fades. A trial that an earlier sweep ran is not run again.</summary>
    private Sweep Plan(List<Trial> parts, IEnumerable<double> snrsDb, Sender[] senders) =>
        new(
            [
                .. from sender in senders
                from snrDb in snrsDb
                from part in parts
                select sender(part with { Channel = part.Channel with { SnrDb = snrDb } }),
            ],
            Folder
        );

    private List<SweepRow> Finish(string title, Sweep sweep)
    {
        RunSweep(title, sweep);
        return sweep.Rows();
    }

    /// <summary>PSNR against OFDM symbols, with the claims that rest on it.</summary>
    private List<SweepSummary> Compare(List<Trial> parts, Sender[] senders)
    {
        Sweep sweep = Plan(parts, SnrsDb, senders);
        List<SweepRow> rows = Finish(parts[0].Data.Name, sweep);
        _findings.AddRange(Finding.Pool(rows, all => Claims.OperatingPoints(all).Concat(Claims.Leads(all, _ => true))));
        List<SweepSummary> summaries = SweepSummary.Of(rows);
        Series[] missingSchemes =
        [
            .. sweep
                .Pending()
                .Select(trial => trial.Scheme)
                .Distinct()
                .Select(scheme => new Series($"{scheme}: could not run", [])),
        ];
        string stem = $"psnr-{parts[0].Data.Name}";
        new Figure([
            .. SweepPlot.Of(summaries).Panels.Select(panel => panel with { Series = [.. panel.Series, .. missingSchemes] }),
        ]).Save(Folder.Combine($"{stem}.{Format}"));
        SweepTables.SaveSummary(summaries, Folder.Combine($"{stem}.csv"));
        return summaries;
    }

    /// <summary>Each verdict's margin against the steps, with every learned scheme trained for as many.</summary>
    private void FollowTraining(PaperModels[] stages, Sweep[] sweeps)
    {
        List<(int Steps, Finding Finding)> margins = [];
        foreach (var (stage, sweep) in stages.Zip(sweeps))
        {
            List<Finding> found = Finding.Pool(Finish($"after {stage.Steps} steps", sweep), all => Claims.Leads(all, _ => true));
            margins.AddRange(found.Where(finding => finding.Value is not null).Select(finding => (stage.Steps, finding)));
            _findings.AddRange(
                found.Select(finding => finding with { Measure = $"after {stage.Steps} steps: {finding.Measure}" })
            );
        }

        Panel Draw(string claim, string label) =>
            new(
                $"{_cifar[0].Data.Name} at {MiddleSnrDb} dB, λ = 128",
                "Training steps",
                label,
                [
                    .. margins
                        .Where(margin =>
                            margin.Finding.Claim == claim && !margin.Finding.Measure.StartsWith("lead", StringComparison.Ordinal)
                        )
                        .GroupBy(
                            margin => margin.Finding.Measure,
                            margin => new Point(margin.Steps, margin.Finding.Value!.Value, margin.Finding.Ci95)
                        )
                        .Select(curve => new Series(
                            curve.Key.Replace(" at equal symbols (dB)", "", StringComparison.Ordinal),
                            [.. curve]
                        )),
                ]
            );
        Save("margins", new Figure([Draw(Claims.Ahead, "Lead at equal symbols (dB)"), Draw(Claims.HalfTheSymbols, "Ratio")]));
    }

    /// <summary>Changes one thing at a time: the bound on σ, then λ, and then how the same latents cross the channel.</summary>
    private void SeekCauses(Sender[] baselines)
    {
        (string Name, Scheme Scheme, string Model, IEnumerable<double> SnrsDb)[] changes =
        [
            ("higher σ_max", Scheme.RobustNtc, Models.Wide, [MiddleSnrDb]),
            ("and lower λ", Scheme.RobustNtc, Models.Best, SnrsDb),
            ("and coded", Scheme.Coded, Models.Best, [MiddleSnrDb]),
            ("and hybrid", Scheme.Hybrid, Models.Best, [MiddleSnrDb]),
        ];
        foreach (var (name, scheme, model, snrsDb) in changes)
        {
            Sweep sweep = Plan(_cifar, snrsDb, [.. Curve(scheme, model, Qualities), .. baselines]);
            _findings.AddRange(
                Finding.Pool(Finish(name, sweep), all =>
                    Claims.OperatingPoints(all).Concat(Claims.Leads(all, _ => true, $"{name}: "))
                )
            );
        }

        string[] later = [Models.Fine, Models.Wide, Models.Best];
        Sender[] earlierAndLater =
        [
            .. Curve(Scheme.RobustNtc, PaperModels.First.Fine, PaperQuality),
            .. later.SelectMany(model => Curve(Scheme.RobustNtc, model, Qualities)),
        ];
        _findings.AddRange(
            Finding.Pool(Plan(_cifar, [MiddleSnrDb], earlierAndLater).Rows(), all =>
                Claims.Gains(all, PaperModels.First.Fine, later)
            )
        );
    }

    /// <summary>Changes the training, the link, and the network for one that has finished learning.</summary>
    private void SeekStlCauses()
    {
        List<(string Name, Scheme Scheme, string Model)> changes =
        [
            ("hybrid", Scheme.Hybrid, PaperModels.Stl),
            ("real-time model", Scheme.RobustNtc, ShippedModels.RealTime),
            ("real-time model and hybrid", Scheme.Hybrid, ShippedModels.RealTime),
        ];
        if (RunsFolder is not null)
        {
            changes.Add(("after 500 steps", Scheme.RobustNtc, Path.Combine(RunsFolder, $"{PaperModels.Stl}-500", "model.rntc")));
        }

        foreach (var (name, scheme, model) in changes)
        {
            Sweep sweep = Plan(_stl, [MiddleSnrDb], [.. Curve(scheme, model, StlQualities), .. StlBaseline]);
            _findings.AddRange(Finding.Pool(Finish($"STL-10, {name}", sweep), all => Claims.Leads(all, _ => true, $"{name}: ")));
        }
    }

    /// <summary>What is measured outside the sweeps.</summary>
    private void RunSingleFigures(CancellationToken stop)
    {
        List<Trial> fine = With(_cifar, Models.Fine);
        var latents = new LatentDistribution(fine, stop);
        var ratios = new DistortionRatios(With(_stl, PaperModels.Stl), stop);
        Save("quantiser-mse", QuantiserFigure.Draw(fine[0].Model.Model.Ntc.Library));
        Save("latent-cdf", latents.Draw());
        Save("distortion-ratio", ratios.Draw());
        Save("subcarrier-allocation", LinkFigures.Allocation(fine[0]));
        Save("frame-trace", LinkFigures.Trace(fine[0], stop));
        Csv.Save(Folder.Combine("losses.csv"), LossAccount.Of(fine, stop).Select(Csv.Fields));
        _findings.AddRange([.. latents.Claims(), .. ratios.Claims()]);
        _findings.AddRange(Finding.Pool(fine.Select(part => BerTargets.Of(part, stop))));
    }

    private void Save(string name, Figure figure)
    {
        figure.Save(Folder.Combine($"{name}.{Format}"));
        figure.SaveCsv(Folder.Combine($"{name}.csv"));
    }
}
