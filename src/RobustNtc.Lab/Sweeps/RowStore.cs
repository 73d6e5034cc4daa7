using System.Security.Cryptography;
using System.Text.Json;
using RobustNtc.Radio.Files;

namespace RobustNtc.Lab.Sweeps;

/// <summary>A folder of finished trials, with a JSON file for each.</summary>
/// <remarks>
/// A file is named by a hash of its setting, its seed and the build that made it. So a changed picture, model or program gives
/// another name: nothing stale is resumed, and nothing is overwritten.
/// </remarks>
internal sealed class RowStore(OutputPath folder)
{
    private const int MaxRowBytes = 64 << 10;

    /// <summary>Whether this build has finished the trial.</summary>
    public bool Has(Trial trial) => File.Exists(PathOf(trial));

    public void Save(Trial trial, Measures measures) =>
        JsonFile.Save(
            new SweepRow(Setting.Of(trial), trial.Channel.Seed, measures) { CodeVersion = CodeVersion.Current },
            folder.At(PathOf(trial))
        );

    /// <summary>This build's rows, in the order of the trials.</summary>
    /// <exception cref="InvalidDataException">One is damaged.</exception>
    public List<SweepRow> Own(IEnumerable<Trial> trials) => [.. trials.Where(Has).Select(trial => Read(PathOf(trial)))];

    /// <summary>For each trial, this build's row, or else the newest that another build made of it, with the default model that it had.</summary>
    /// <exception cref="InvalidDataException">A trial has no row, and a file that may be its row is damaged or from a later release.</exception>
    public List<SweepRow> OfAnyBuild(IReadOnlyList<Trial> trials)
    {
        if (trials.All(Has) || !Directory.Exists(folder.Path))
        {
            return Own(trials);
        }

        Dictionary<(Setting, int Seed), SweepRow> newest = [];
        InvalidDataException? unreadable = null;
        foreach (string path in Directory.GetFiles(folder.Path, "*.json").OrderBy(File.GetLastWriteTimeUtc).ThenBy(path => path))
        {
            try
            {
                SweepRow row = Read(path);
                newest[(AcrossBuilds(row.Setting), row.Seed)] = row;
            }
            catch (InvalidDataException e)
            {
                unreadable ??= e;
            }
        }

        SweepRow? Find(Trial trial) =>
            Has(trial)
                ? Read(PathOf(trial))
                : Newest(trial)
                    ?? (
                        trial is { HasDefaultModel: true, Model.Name: ShippedModels.Complete }
                            ? Newest(trial.WithModel(ShippedModels.RealTime))
                            : null
                    );

        SweepRow? Newest(Trial trial) => newest.GetValueOrDefault((AcrossBuilds(Setting.Of(trial)), trial.Channel.Seed));

        List<SweepRow> rows = [.. trials.Select(Find).OfType<SweepRow>()];
        return rows.Count < trials.Count && unreadable is not null ? throw unreadable : rows;
    }

    /// <summary>A shipped model is part of the build, so another build may have had other weights under the same name.</summary>
    private static Setting AcrossBuilds(Setting setting) =>
        ShippedModels.Names.Contains(setting.Model, StringComparer.OrdinalIgnoreCase)
            ? setting with
            {
                ModelIdentity = null,
            }
            : setting;

    private static SweepRow Read(string path) =>
        FileErrors.Read(path, stream => JsonFile.Read(stream, MaxRowBytes, "a sweep's row", Parse));

    private static SweepRow Parse(JsonElement root)
    {
        if (root.Required("format_version").Whole() > SweepRow.CurrentVersion)
        {
            throw new InvalidDataException("it is from a later release: update rntc");
        }

        return root.Deserialize<SweepRow>(JsonFile.Options) is { Setting.Link: not null, Measures: not null } row
            ? row with
            {
                Setting = row.Setting.WithPrintableNames(),
            }
            : throw new InvalidDataException("it is not a sweep's row: delete it to run its trial again");
    }

    private string PathOf(Trial trial)
    {
        var identity = new
        {
            Setting = Setting.Of(trial),
            trial.Channel.Seed,
            Code = CodeVersion.Current,
        };
        byte[] hash = SHA256.HashData(JsonSerializer.SerializeToUtf8Bytes(identity, JsonFile.Options));
        return Path.Combine(folder.Path, $"{Convert.ToHexStringLower(hash)[..24]}.json");
    }
}
