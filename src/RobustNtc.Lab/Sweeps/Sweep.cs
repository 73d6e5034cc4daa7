using System.Collections.Concurrent;
using RobustNtc.Radio.Files;

namespace RobustNtc.Lab.Sweeps;

/// <summary>Runs trials into a folder, with a file for each. So a killed run resumes, and shards need no coordination.</summary>
internal sealed class Sweep(IReadOnlyList<Trial> trials, OutputPath folder)
{
    private readonly RowStore _rows = new(folder.Combine("rows"));

    public IReadOnlyList<Trial> Trials => trials;

    /// <summary>The trials of one shard, counted from 1, that this build has not finished. They are dealt to the shards in turn.</summary>
    public List<Trial> Pending(int shard = 1, int shards = 1) =>
        [.. trials.Where((trial, i) => i % shards == shard - 1 && !_rows.Has(trial))];

    /// <summary>A scheme that cannot run is left out, and the others go on. Returns the cause for each such scheme, by name.</summary>
    /// <param name="done">Is told how many trials are finished.</param>
    public IReadOnlyDictionary<string, string> Run(List<Trial> pending, int jobs, Action<int> done, CancellationToken stop)
    {
        ConcurrentDictionary<string, string> leftOut = new();
        int finished = 0;
        Parallel.ForEach(
            Partitioner.Create(pending, EnumerablePartitionerOptions.NoBuffering),
            new ParallelOptions { MaxDegreeOfParallelism = jobs, CancellationToken = stop },
            trial =>
            {
                if (!leftOut.ContainsKey(trial.Scheme) && TryRun(trial) is { } measures)
                {
                    _rows.Save(trial, measures);
                }

                done(Interlocked.Increment(ref finished));
            }
        );
        return leftOut;

        Measures? TryRun(Trial trial)
        {
            try
            {
                return Measures.Of(trial, trial.Run(stop));
            }
            catch (Exception e) when (e is IOException or InvalidDataException)
            {
                leftOut[trial.Scheme] = e.Message;
                return null;
            }
        }
    }

    /// <inheritdoc cref="RowStore.Own"/>
    public List<SweepRow> Rows() => _rows.Own(trials);

    /// <inheritdoc cref="RowStore.OfAnyBuild"/>
    public List<SweepRow> RowsOfAnyBuild() => _rows.OfAnyBuild(trials);
}
