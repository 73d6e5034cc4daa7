using RobustNtc.Codec;
using RobustNtc.Lab.Data;
using RobustNtc.Link.Schemes;
using RobustNtc.Loopback;
using RobustNtc.Radio.Files;
using RobustNtc.Radio.Schemes;

namespace RobustNtc.Lab.Sweeps;

/// <summary>Reads a sweep's TOML into every combination of its lists. docs/experiments.md describes the keys.</summary>
internal sealed class SweepFile
{
    private const int FormatVersion = 1,
        MaxTrials = 100_000;
    private const string Series = "series";

    // In the order of the CSV: the last varies fastest.
    private static readonly (string Key, Func<Trial, TomlSection, string, Trial> Set)[] Axes =
    [
        ("quality", (t, s, key) => t with { Sending = t.Sending with { Quality = s.Number(key, 0, 100) } }),
        ("air_time_ms", (t, s, key) => t with { Sending = t.Sending with { AirTimeMs = s.Number(key, 0.001, 9000) } }),
        ("qam", (t, s, key) => t with { Sending = t.Sending with { Qam = s.Whole(key, 4, 1024) } }),
        (
            "channel",
            (t, s, key) => t with { Channel = t.Channel with { Model = Named<ChannelModel>(s, key, ChannelSettings.NameOf) } }
        ),
        ("snr_db", (t, s, key) => t with { Channel = t.Channel with { SnrDb = s.Number(key, -40, 100) ?? 0 } }),
        ("snr_step_db", (t, s, key) => t with { Channel = t.Channel with { SnrStepDb = s.Number(key, -40, 40) ?? 0 } }),
        ("delay_spread_ns", (t, s, key) => t with { Channel = t.Channel with { DelaySpreadNs = s.Number(key, 0, 10_000) ?? 0 } }),
        ("doppler_hz", (t, s, key) => t with { Channel = t.Channel with { DopplerHz = s.Number(key, 0, 2000) ?? 0 } }),
        ("fade_every", (t, s, key) => t with { Channel = t.Channel with { FadeEvery = s.Whole(key, 1, int.MaxValue) ?? 0 } }),
        ("seed", (t, s, key) => t with { Channel = t.Channel with { Seed = s.Whole(key, 0, int.MaxValue) ?? 0 } }),
    ];

    private static readonly string[] SeriesKeys = ["scheme", "model", "grid", .. Axes.Select(axis => axis.Key)];

    private readonly TomlSection _top;
    private readonly string _folder;
    private readonly Plugin[] _plugins;
    private readonly Dictionary<string, Model> _models = [];

    private SweepFile(TomlSection top, string folder)
    {
        (_top, _folder) = (top, folder);
        if (top.Whole("format_version", 1, int.MaxValue) > FormatVersion)
        {
            throw top.Refuse("format_version", "is from a later release: update rntc");
        }

        _plugins = [.. (top.Each("plugin") ?? []).SelectMany(item => Plugin.Load(Beside(item.Text("plugin")!)))];
    }

    /// <summary>Paths in the file start from its own folder.</summary>
    /// <param name="data">Pictures to use in place of the file's own.</param>
    /// <exception cref="InvalidDataException">Any key, value or file that it names is wrong. Nothing has run by then.</exception>
    public static List<Trial> Read(string path, string? data = null)
    {
        return FileErrors.Read(path, Parse);

        List<Trial> Parse(Stream stream)
        {
            string[] topKeys = ["format_version", "data", "pictures", "stack", "plugin", .. SeriesKeys];
            var (top, series) = TomlSection.ReadList(stream, topKeys, Series, SeriesKeys);
            return new SweepFile(top, Path.GetDirectoryName(path) ?? "").Expand(series.Length > 0 ? series : [top], data);
        }
    }

    private static T Named<T>(TomlSection section, string key, Func<T, string> name)
        where T : struct, Enum
    {
        string? word = section.Word(key, [.. Enum.GetValues<T>().Select(name)]);
        return Enum.GetValues<T>().First(value => name(value) == word);
    }

    private List<Trial> Expand(TomlSection[] series, string? dataPath)
    {
        if (series.Sum(own => SeriesKeys.Aggregate(1.0, (count, key) => count * (Values(own, key)?.Count ?? 1))) > MaxTrials)
        {
            throw new InvalidDataException($"it is past the limit of {MaxTrials} trials");
        }

        var data = TestSet.Load(
            dataPath
                ?? Beside(_top.Text("data") ?? throw _top.Refuse("data", "is missing: name the pictures here or with --data")),
            _top.Whole("pictures", 1, int.MaxValue) ?? int.MaxValue,
            _top.Whole("stack", 1, TestSet.MaxStacked) ?? 1
        );
        List<Trial> trials =
        [
            .. series
                .SelectMany(own => Expand(own, new Trial(data, GridKind.Air)))
                .DistinctBy(trial => (Setting.Of(trial), trial.Channel.Seed)),
        ];
        try
        {
            trials.ForEach(trial => trial.Validate());
            return trials;
        }
        catch (ArgumentException e)
        {
            throw new InvalidDataException(e.Message, e);
        }
    }

    private IEnumerable<Trial> Expand(TomlSection own, Trial first)
    {
        IEnumerable<Trial> Cross(IEnumerable<Trial> trials, string key, Func<Trial, TomlSection, string, Trial> set) =>
            Values(own, key) is { } items ? trials.SelectMany(trial => items.Select(item => set(trial, item, key))) : trials;

        IEnumerable<Trial> schemes = Cross(
            Cross(
                [first],
                "grid",
                (t, s, key) => t with { Grid = Named<GridKind>(s, key, grid => $"{grid}".ToLowerInvariant()) }
            ),
            "scheme",
            SetScheme
        );
        return Axes.Aggregate(
                schemes.SelectMany(trial => WithModels(trial, Values(own, "model"))),
                (trials, axis) => Cross(trials, axis.Key, axis.Set)
            )
            .Select(trial => trial.Model.Model is null ? trial.WithDefaultModel() : trial)
            .Select(DropUnused);
    }

    /// <summary>So one list of qualities or constellations serves schemes that take them and schemes that do not.</summary>
    private static Trial DropUnused(Trial trial) =>
        trial with
        {
            Sending = trial.Sending with
            {
                Quality = SchemeTable.HasQuality(trial.Sending.Scheme) ? trial.Sending.Quality : null,
                Qam = trial.Sending.Scheme is Scheme.MdjcmEqual or Scheme.MdjcmOpt ? trial.Sending.Qam : null,
            },
        };

    private IReadOnlyList<TomlSection>? Values(TomlSection own, string key) => own.Each(key) ?? _top.Each(key);

    private Trial SetScheme(Trial trial, TomlSection section, string key)
    {
        string name = section.Word(key, [.. SchemeTable.ByName.Keys, .. _plugins.Select(plugin => plugin.Name)])!;
        return SchemeTable.ByName.TryGetValue(name, out Scheme scheme)
            ? trial with
            {
                Sending = trial.Sending with { Scheme = scheme },
            }
            : trial with
            {
                Plugin = _plugins.First(plugin => plugin.Name == name),
            };
    }

    /// <summary>A scheme runs with each of the listed models that was trained for it.</summary>
    private Trial[] WithModels(Trial trial, IReadOnlyList<TomlSection>? items)
    {
        if (items is null || !trial.UsesModel)
        {
            return [trial];
        }

        Trial[] each = [.. items.Select(item => item.Text("model")!).Select(name => trial with { Model = (name, Load(name)) })];
        string? Problem(Trial one) => SchemeTable.ModelProblem(trial.Sending.Scheme, one.Model.Model);
        return each.Any(one => Problem(one) is null)
            ? [.. each.Where(one => Problem(one) is null)]
            : throw items[0].Refuse("model", $"does not suit: {Problem(each[0])}");
    }

    private Model Load(string name) => _models.GetValueOrDefault(name) ?? (_models[name] = ShippedModels.Load(name, _folder));

    private string Beside(string path) => Path.Combine(_folder, path);
}
