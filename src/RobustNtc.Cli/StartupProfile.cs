using System.IO.Hashing;
using System.Runtime;
using System.Text;

namespace RobustNtc.Cli;

/// <summary>Has a second core compile ahead the methods that the same command needed when it last started.</summary>
/// <remarks>
/// The runtime can crash on a profile that two processes wrote at once. So each run works on a copy of its own, which then replaces
/// the shared file in one step.
/// </remarks>
internal sealed class StartupProfile : IDisposable
{
    // The start is over by then, and a run that is killed later leaves no copy behind.
    private static readonly TimeSpan Length = TimeSpan.FromSeconds(8);

    private readonly string _shared,
        _own;
    private readonly Timer _timer;
    private int _hasEnded;

    private StartupProfile(string folder, string command)
    {
        // Each installation has profiles of its own.
        _shared = Path.Combine(folder, $"{command}-{Crc32.HashToUInt32(Encoding.UTF8.GetBytes(AppContext.BaseDirectory)):x8}");
        _own = $"{_shared}.{Environment.ProcessId}";
        if (File.Exists(_shared))
        {
            File.Copy(_shared, _own, overwrite: true);
        }

        ProfileOptimization.SetProfileRoot(folder);
        ProfileOptimization.StartProfile(Path.GetFileName(_own));
        _timer = new Timer(_ => Dispose(), null, Length, Timeout.InfiniteTimeSpan);
    }

    /// <summary>Null for a command whose start does not matter, and where the user has no folder that can be written.</summary>
    public static StartupProfile? Start(string[] arguments)
    {
        string data = Environment.GetFolderPath(
            Environment.SpecialFolder.LocalApplicationData,
            Environment.SpecialFolderOption.DoNotVerify
        );
        try
        {
            return arguments is ["tx" or "rx" or "loopback" or "link" or "latency" or "channel", ..] && Path.IsPathRooted(data)
                ? new StartupProfile(Directory.CreateDirectory(Path.Combine(data, "rntc", "startup")).FullName, arguments[0])
                : null;
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            return null;
        }
    }

    public void Dispose()
    {
        if (Interlocked.Exchange(ref _hasEnded, 1) == 1)
        {
            return;
        }

        _timer.Dispose();
        ProfileOptimization.StartProfile(null);
        try
        {
            File.Move(_own, _shared, overwrite: true);
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            // The next run then starts as slowly as this one.
        }
    }
}
