using RobustNtc.Codec;
using RobustNtc.Lab.Data;
using RobustNtc.Link;
using RobustNtc.Link.Schemes;
using RobustNtc.Link.Streams;
using RobustNtc.Loopback;
using RobustNtc.Phy;
using RobustNtc.Radio;
using RobustNtc.Radio.Emulation;
using RobustNtc.Radio.Files;
using RobustNtc.Radio.Python;
using RobustNtc.Radio.Schemes;
using RobustNtc.Radio.Sounding;

namespace RobustNtc.Lab.Sweeps;

/// <summary>Reads a sweep's TOML into a trial for every combination of its lists. docs/sweeps.md describes the keys.</summary>
/// <remarks>Each [[series]] table is a grid of its own, which takes the keys that it lacks from the top of the file.</remarks>
internal sealed class SweepFile
{
    private const int FormatVersion = 1;
    private const int MaxTrials = 100_000;

    // The keys that take a list, beside grid, scheme and model. The CSV has its rows in this order: the last varies fastest.
    private static readonly Axis[] Axes =
    [
        SendingAxis("quality", (sending, value) => sending with { Quality = value.Number(0, 100) }),
        SendingAxis("air_time_ms", (sending, value) => sending with { AirTimeMs = value.Number(0.001, 9000) }),
        SendingAxis("cbr", (sending, value) => sending with { Cbr = value.Fraction() }),
        SendingAxis("qam", (sending, value) => sending with { Qam = value.Whole(4, 1024) }),
        SendingAxis("inter_frame", (sending, value) => sending with { InterFrame = value.Flag() }),
        SendingAxis("fps", (sending, value) => sending with { Fps = value.Number(0.01, 10_000) }),
        SendingAxis("backoff_db", (sending, value) =>
            sending with
            {
                Backoff = value.Item.Is(value.Key, Backoff.AutoName)
                    ? Backoff.Auto
                    : Backoff.Of(value.Number(Backoff.LowestDb, Backoff.HighestDb)),
            }
        ),
        ChannelAxis("amplifier", (channel, value) => channel with { AmplifierSmoothness = value.Number(0.5, 50) }),
        new("rate_hz", (trial, value) => trial with { Air = ReadRate(value) }),
        ChannelAxis("open_loop", (channel, value) => channel with { OpenLoop = value.Flag() }),
        ChannelAxis("plan_snr_db", (channel, value) => channel with { PlanSnrDb = value.Number(-40, 100) }),
        ChannelAxis("feedback_delay_ms", (channel, value) => channel with { FeedbackDelayMs = value.Number(0, 10_000) }),
        ChannelAxis("feedback", (channel, value) => channel with { FeedbackByAir = value.Word(["air", "direct"]) == "air" }),
        ChannelAxis("tx_antennas", (channel, value) => channel with { TxAntennas = value.Whole(1, 2) }),
        ChannelAxis("rx_antennas", (channel, value) => channel with { RxAntennas = value.Whole(1, 2) }),
        ChannelAxis("antenna_correlation", (channel, value) =>
            channel with
            {
                AntennaCorrelation = value.Named<AntennaCorrelation>(Setting.Word),
            }
        ),
        SendingAxis("antenna_mode", (sending, value) =>
            sending with
            {
                AntennaMode = SendSettings.AntennaModes[value.Word([.. SendSettings.AntennaModes.Keys])],
            }
        ),
        ChannelAxis("interference_db", (channel, value) => channel with { InterferenceDb = value.Number(-60, 60) }),
        ChannelAxis("channel", SetChannel),
        ChannelAxis("snr_trace", (channel, value) => channel with { SnrTrace = value.File.LoadTrace(value.Text()) }),
        ChannelAxis("snr_db", (channel, value) => channel with { SnrDb = value.Number(-40, 100) }),
        ChannelAxis("cell_snr_db", (channel, value) => channel with { CellSnrDb = value.Number(-40, 100) }),
        ChannelAxis("snr_step_db", (channel, value) => channel with { SnrStepDb = value.Number(-40, 40) }),
        ChannelAxis("delay_spread_ns", (channel, value) => channel with { DelaySpreadNs = value.Number(0, 10_000) }),
        ChannelAxis("echo_delay_us", (channel, value) => channel with { EchoDelayUs = value.Number(0, 100) }),
        ChannelAxis("echo_level_db", (channel, value) => channel with { EchoLevelDb = value.Number(-60, 20) }),
        ChannelAxis("doppler_hz", (channel, value) => channel with { DopplerHz = value.Number(0, 2000) }),
        ChannelAxis("fade_every", (channel, value) => channel with { FadeEvery = value.Whole(1, int.MaxValue) }),
        ChannelAxis("seed", (channel, value) => channel with { Seed = value.Whole(0, int.MaxValue) }),
    ];

    private static readonly string[] SeriesKeys = ["scheme", "model", "grid", .. Axes.Select(axis => axis.Key)];
    private static readonly string[] TopKeys =
    [
        "format_version",
        "data",
        "pictures",
        "stack",
        "plugin",
        "metric",
        "curves",
        "bd_reference",
        .. SweepRadios.Keys,
        .. SeriesKeys,
    ];

    // Those of a series that mean something on a radio. The others describe the emulator.
    private static readonly string[] SenderKeys =
    [
        "scheme",
        "model",
        "quality",
        "air_time_ms",
        "cbr",
        "qam",
        "backoff_db",
        "open_loop",
        "plan_snr_db",
    ];

    private readonly TomlSection _top;
    private readonly string _folder;
    private readonly bool _isOnRadio;
    private readonly Plugin[] _plugins;
    private readonly Dictionary<string, Model> _models = [];
    private readonly Dictionary<string, PythonFile> _schemes = [];
    private readonly Dictionary<string, SnrTrace> _traces = [];
    private readonly Dictionary<string, ReplayedChannel> _channels = [];

    private SweepFile(TomlSection top, string folder, bool isOnRadio)
    {
        _isOnRadio = isOnRadio;
        _top = top;
        _folder = folder;
        if (top.Whole("format_version", 1, int.MaxValue) > FormatVersion)
        {
            throw top.Refuse("format_version", "is from a later release: update rntc");
        }

        _plugins = [.. Values(top, "plugin").SelectMany(value => Plugin.Load(Path.Combine(folder, value.Text())))];
    }

    /// <summary>Paths in the file start from its own folder.</summary>
    /// <param name="data">Pictures to use in place of the file's own.</param>
    /// <exception cref="InvalidDataException">Any key, value or file that it names is wrong. Nothing has run by then.</exception>
    /// <param name="metric">A Python file to use in place of the file's own. Its path starts from the working folder.</param>
    public static SweepPlan Read(string path, string? data = null, LinkKey? key = null, string? metric = null)
    {
        return FileErrors.Read(path, Parse);

        SweepPlan Parse(Stream stream)
        {
            var (top, series) = TomlSection.ReadList(stream, TopKeys, "series", SeriesKeys);
            string folder = Path.GetDirectoryName(path) ?? "";
            var radios = SweepRadios.Read(top, folder);
            if (radios is not null)
            {
                RefuseOnRadio(
                    top,
                    ["plugin", "stack", "curves", "bd_reference", .. SeriesKeys.Except([.. SenderKeys, "rate_hz"])]
                );
                Array.ForEach(series, table => RefuseOnRadio(table, SeriesKeys.Except(SenderKeys)));
            }

            var published = new PublishedPoints();
            foreach (TomlSection curves in top.Each("curves") ?? [])
            {
                published.Add(Path.Combine(folder, curves.Text("curves")!));
            }

            string? scores = metric ?? top.Text("metric");
            if (scores is not null && !PythonFile.IsNamed(scores))
            {
                throw top.Refuse("metric", "must be python:FILE");
            }

            PythonFile? scorer = scores is null ? null : new(scores, metric is null ? folder : "", "score");
            List<Trial> trials = new SweepFile(top, folder, isOnRadio: radios is not null)
                .Trials(series.Length > 0 ? series : [top], data)
                .ConvertAll(trial => trial with { Key = key, Metric = scorer });
            Validate(trials);
            if (trials.Exists(trial => trial.Sending.Backoff?.MostDb < radios?.MinBackoffDb))
            {
                throw new InvalidDataException(
                    FormattableString.Invariant(
                        $"a 'backoff_db' under {radios!.MinBackoffDb} raises the power: allow it with 'min_backoff_db'"
                    )
                );
            }

            return radios is not null && trials.Any(trial => trial.Sending.IsVideo)
                ? throw new InvalidDataException("senders take turns on a radio, so x265-ldpc cannot be one of them")
                : new SweepPlan(trials, radios) { Published = published, BdReference = top.Text("bd_reference") };
        }
    }

    private static void RefuseOnRadio(TomlSection table, IEnumerable<string> keys)
    {
        if (keys.FirstOrDefault(key => table.Each(key) is not null) is { } emulated)
        {
            throw table.Refuse(emulated, "is for a sweep on the emulator, and this one names a radio");
        }
    }

    private static Axis SendingAxis(string key, Func<SendSettings, Value, SendSettings> set) =>
        new(key, (trial, value) => trial with { Sending = set(trial.Sending, value) });

    private static Axis ChannelAxis(string key, Func<ChannelSettings, Value, ChannelSettings> set) =>
        new(key, (trial, value) => trial with { Channel = set(trial.Channel, value) });

    private static ChannelSettings SetChannel(ChannelSettings channel, Value value) =>
        ChannelFile.HasName(value.Text())
            ? channel.Replaying(value.File.LoadChannel(value.Text()))
            : channel with
            {
                Model = value.Named<ChannelModel>(ChannelSettings.NameOf),
            };

    private static AirInterface ReadRate(Value value)
    {
        double rateHz = value.Number(1, 1e9);
        return Grid.Air.FirstOrDefault(grid => grid.SampleRateHz == rateHz) is { } found
            ? new AirInterface(found)
            : throw value.Refuse($"must be one of {string.Join(", ", Grid.Air.Select(grid => grid.SampleRateHz))}");
    }

    /// <summary>So one list of qualities, constellations or delays serves series that take them and series that do not.</summary>
    private static Trial DropUnusedSettings(Trial trial) =>
        trial with
        {
            Sending = trial.Sending with
            {
                Quality = SchemeTable.HasQuality(trial.Sending.Scheme) ? trial.Sending.Quality : null,
                Qam = trial.Sending.Scheme is Scheme.MdjcmEqual or Scheme.MdjcmOpt ? trial.Sending.Qam : null,
                InterFrame = trial.Sending.Predicts,
                AntennaMode = trial.Channel is { TxAntennas: 2, OpenLoop: false } ? trial.Sending.AntennaMode : null,
            },
            Channel = trial.Channel with
            {
                FeedbackByAir = trial.Channel is { FeedbackByAir: true, OpenLoop: false },
                FeedbackDelayMs = trial.Channel is { FeedbackByAir: false, OpenLoop: false } ? trial.Channel.FeedbackDelayMs : 0,
            },
        };

    private List<Trial> Trials(TomlSection[] allSeries, string? dataPath)
    {
        if (allSeries.Sum(CountCombinations) > MaxTrials)
        {
            throw new InvalidDataException($"it is past the limit of {MaxTrials} trials");
        }

        dataPath ??= Path.Combine(
            _folder,
            _top.Text("data") ?? throw _top.Refuse("data", "is missing: name the pictures here or with --data")
        );
        var data = TestSet.Load(
            dataPath,
            _top.Whole("pictures", 1, int.MaxValue) ?? int.MaxValue,
            _top.Whole("stack", 1, TestSet.MaxStacked) ?? 1
        );
        return
        [
            .. allSeries.SelectMany(series => Expand(series, data)).DistinctBy(trial => (Setting.Of(trial), trial.Channel.Seed)),
        ];
    }

    private static void Validate(List<Trial> trials)
    {
        try
        {
            trials.ForEach(trial => trial.Validate());
        }
        catch (ArgumentException e)
        {
            throw new InvalidDataException(e.Message, e);
        }
    }

    private double CountCombinations(TomlSection series) =>
        SeriesKeys.Aggregate(1.0, (count, key) => count * Math.Max(1, Values(series, key).Length));

    /// <summary>The Cartesian product of a series' lists. A key that is not given keeps its default.</summary>
    private IEnumerable<Trial> Expand(TomlSection series, TestSet data)
    {
        IEnumerable<Trial> Cross(IEnumerable<Trial> soFar, Axis axis)
        {
            Value[] values = Values(series, axis.Key);
            return values.Length == 0 ? soFar : soFar.SelectMany(trial => values.Select(value => axis.Set(trial, value)));
        }

        IEnumerable<Trial> trials = [new Trial(data, GridKind.Air)];
        trials = Cross(trials, new("grid", (trial, value) => trial with { Grid = value.Named<GridKind>(Setting.Word) }));
        trials = Cross(trials, new("scheme", SetScheme));
        trials = trials.SelectMany(trial => WithModels(trial, Values(series, "model")));
        if (
            Values(series, "cell_snr_db") is [var cellSnr, ..]
            && Values(series, "snr_db").Length + Values(series, "snr_trace").Length > 0
        )
        {
            throw cellSnr.Refuse("takes the place of 'snr_db' and of 'snr_trace': give one");
        }

        trials = Axes.Aggregate(trials, Cross)
            .Select(trial =>
                trial with
                {
                    Channel = trial.Channel.On(trial.Grid == GridKind.Paper ? 1 : trial.Air.Grid.OccupancyGain),
                }
            );

        // With prompt reports of a still channel the default scheme is the paper's throughout, so the results take that name.
        trials = [.. trials];
        if (Values(series, "scheme").Length == 0 && !_isOnRadio && trials.All(trial => trial.HasFreshReports))
        {
            trials = trials.Select(trial => trial with { Sending = trial.Sending with { Scheme = Scheme.RobustNtc } });
        }

        // The default model comes last, as it may depend on the SNR.
        return trials.Select(trial => trial.Model.Model is null ? trial.WithDefaultModel() : trial).Select(DropUnusedSettings);
    }

    /// <summary>The key's list in the series, or else at the top of the file. It is empty if neither has the key.</summary>
    private Value[] Values(TomlSection series, string key) =>
        [.. (series.Each(key) ?? _top.Each(key) ?? []).Select(item => new Value(this, item, key))];

    private Trial SetScheme(Trial trial, Value value)
    {
        if (value.Text() is var file && PythonFile.IsNamed(file))
        {
            _schemes.TryAdd(file, new PythonFile(file, _folder, "encode", "decode"));
            return trial with { Sending = trial.Sending with { Scheme = Scheme.Python, UserCodec = _schemes[file] } };
        }

        string name = value.Word([.. SchemeTable.ByName.Keys, .. _plugins.Select(plugin => plugin.Name)]);
        if (SchemeTable.ByName.TryGetValue(name, out Scheme scheme))
        {
            return trial with { Sending = trial.Sending with { Scheme = scheme } };
        }

        return trial with
        {
            Plugin = _plugins.First(plugin => plugin.Name == name),
        };
    }

    /// <summary>A scheme runs with each of the listed models that was trained for it.</summary>
    private Trial[] WithModels(Trial trial, Value[] models)
    {
        if (models.Length == 0 || !trial.UsesModel)
        {
            return [trial];
        }

        string? Problem(Trial one) => SchemeTable.ModelProblem(trial.Sending.Scheme, one.Model.Model);

        Trial[] each = [.. models.Select(value => trial with { Model = (value.Text(), LoadModel(value.Text())) })];
        Trial[] suited = [.. each.Where(one => Problem(one) is null)];
        return suited.Length > 0 ? suited : throw models[0].Refuse($"does not suit: {Problem(each[0])}");
    }

    private Model LoadModel(string name)
    {
        if (!_models.TryGetValue(name, out Model? model))
        {
            model = ShippedModels.Load(name, _folder);
            _models[name] = model;
        }

        return model;
    }

    private ReplayedChannel LoadChannel(string path)
    {
        if (!_channels.TryGetValue(path, out ReplayedChannel? channel))
        {
            channel = ChannelFile.Read(Path.Combine(_folder, path));
            _channels[path] = channel;
        }

        return channel;
    }

    private SnrTrace LoadTrace(string path)
    {
        if (!_traces.TryGetValue(path, out SnrTrace? trace))
        {
            trace = SnrTraceFile.Read(Path.Combine(_folder, path));
            _traces[path] = trace;
        }

        return trace;
    }

    /// <summary>A key that takes a list, and how one of its values changes a trial.</summary>
    private sealed record Axis(string Key, Func<Trial, Value, Trial> Set);

    /// <summary>One value of a key's list. Reading it as the wrong type, or out of range, gives an error that names its line.</summary>
    private sealed record Value(SweepFile File, TomlSection Item, string Key)
    {
        public double Number(double lowest, double highest) => Item.Number(Key, lowest, highest)!.Value;

        /// <summary>A number, or text such as "1/24".</summary>
        public double Fraction() =>
            Item.IsText(Key)
                ? Ratio.Parse(Text()) ?? throw Refuse("must be a number, or a fraction in quotes such as \"1/24\"")
                : Number(0, 10);

        public int Whole(int lowest, int highest) => Item.Whole(Key, lowest, highest)!.Value;

        public bool Flag() => Item.Flag(Key)!.Value;

        public string Text() => Item.Text(Key)!;

        public string Word(string[] words) => Item.Word(Key, words)!;

        public T Named<T>(Func<T, string> nameOf)
            where T : struct, Enum
        {
            string word = Word([.. Enum.GetValues<T>().Select(nameOf)]);
            return Enum.GetValues<T>().First(member => nameOf(member) == word);
        }

        public InvalidDataException Refuse(string problem) => Item.Refuse(Key, problem);
    }
}
