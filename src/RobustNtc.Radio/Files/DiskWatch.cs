namespace RobustNtc.Radio.Files;

/// <summary>Ends the writing of a file that could grow without end, while there is still room to finish it.</summary>
internal sealed class DiskWatch : IDisposable
{
    // The fastest stream, 61 MS/s of 8 bytes, writes 5 MB in this time.
    private static readonly TimeSpan Interval = TimeSpan.FromMilliseconds(10);

    private readonly CancellationTokenSource _stop;
    private readonly Timer? _timer;

    /// <param name="path">The file. Null, - for standard output, or a pipe is not watched.</param>
    public DiskWatch(string? path, CancellationToken stop)
    {
        _stop = CancellationTokenSource.CreateLinkedTokenSource(stop);
        if (path is not (null or "-") && !SpecialFile.IsDeviceOrPipe(path))
        {
            string folder = Path.GetDirectoryName(Path.GetFullPath(path))!;
            _timer = new Timer(_ => Check(folder), null, Interval, Interval);
        }
    }

    /// <summary>Cancelled with the token that was given, and when the disk is nearly full.</summary>
    public CancellationToken Stop => _stop.Token;

    /// <summary>Set if that was the reason.</summary>
    public string? Shortage { get; private set; }

    public void Dispose()
    {
        // This waits for a check that is under way.
        _timer?.DisposeAsync().AsTask().Wait();
        _stop.Dispose();
    }

    private void Check(string folder)
    {
        if (Shortage is null && DiskSpace.Shortage(folder) is { } shortage)
        {
            Shortage = shortage;
            _stop.Cancel();
        }
    }
}
