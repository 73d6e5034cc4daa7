namespace RobustNtc.Codec;

/// <summary>How many cores the parallel loops of one thread may use: all of them, unless that thread has set a limit.</summary>
internal static class Cores
{
    [ThreadStatic]
    private static int? _limit;

    public static int Count => _limit ?? Environment.ProcessorCount;

    /// <summary>For a <see cref="Parallel"/> loop that the calling thread is about to start.</summary>
    public static ParallelOptions Options(CancellationToken stop = default) =>
        new() { MaxDegreeOfParallelism = Count, CancellationToken = stop };

    /// <summary>Runs some work on the calling thread, with its loops held to so many cores.</summary>
    public static T Limit<T>(int cores, Func<T> work)
    {
        int? before = _limit;
        _limit = cores;
        try
        {
            return work();
        }
        finally
        {
            _limit = before;
        }
    }
}
