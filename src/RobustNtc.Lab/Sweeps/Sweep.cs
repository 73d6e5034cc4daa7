using System.Collections.Concurrent;
using System.Text.Json;
using RobustNtc.Radio.Files;
using RobustNtc.Radio.Reports;

namespace RobustNtc.Lab.Sweeps;

/// <summary>Runs trials into a folder, one file to each. So a killed run resumes, and shards need no coordination.</summary>
internal sealed class Sweep(IReadOnlyList<Trial> trials, string folder)
{
    private const int MaxRowBytes = 64 << 10;

    public IReadOnlyList<Trial> Trials => trials;

    /// <summary>The trials of one shard, counted from 1, that have no row yet.</summary>
    public List<Trial> Pending(int shard = 1, int shards = 1) =>
        [.. trials.Where((trial, i) => i % shards == shard - 1 && !File.Exists(PathOf(trial)))];

    /// <summary>Returns the gaps: why each scheme that could not run did not. The others go on.</summary>
    /// <param name="done">Told how many are finished.</param>
    public IReadOnlyDictionary<string, string> Run(List<Trial> pending, int jobs, Action<int> done, CancellationToken stop)
    {
        ConcurrentDictionary<string, string> gaps = new();
        int finished = 0;
        Parallel.ForEach(
            Partitioner.Create(pending, EnumerablePartitionerOptions.NoBuffering),
            new ParallelOptions { MaxDegreeOfParallelism = jobs, CancellationToken = stop },
            trial =>
            {
                if (!gaps.ContainsKey(trial.Scheme) && Try(trial) is { } results)
                {
                    JsonFile.Save(
                        new SweepRow(Setting.Of(trial), trial.Channel.Seed, Measures.Of(trial, results)),
                        PathOf(trial)
                    );
                }

                done(Interlocked.Increment(ref finished));
            }
        );
        return gaps;

        List<PictureResult>? Try(Trial trial)
        {
            try
            {
                return trial.Run(stop);
            }
            catch (Exception e) when (e is IOException or InvalidDataException)
            {
                gaps[trial.Scheme] = e.Message;
                return null;
            }
        }
    }

    /// <summary>The finished rows, in the order of the trials.</summary>
    /// <exception cref="InvalidDataException">One is damaged, or from a later release.</exception>
    public List<SweepRow> Rows() => [.. trials.Select(PathOf).Where(File.Exists).Select(ReadRow)];

    public static SweepRow ReadRow(string path) =>
        FileErrors.Read(path, stream => JsonFile.Read(stream, MaxRowBytes, "a sweep's row", ParseRow));

    private static SweepRow ParseRow(JsonElement root)
    {
        if (root.Required("format_version").Whole() > SweepRow.CurrentVersion)
        {
            throw new InvalidDataException("it is from a later release: update rntc");
        }

        return root.Deserialize<SweepRow>(JsonFile.Options) is { Setting: not null, Measures: not null } row
            ? row
            : throw new InvalidDataException("it is not a sweep's row: delete it to run its trial again");
    }

    private string PathOf(Trial trial) => Path.Combine(folder, "rows", $"{Setting.Of(trial).Key(trial.Channel.Seed)}.json");
}
