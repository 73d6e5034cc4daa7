using System.Collections.Concurrent;
using RobustNtc.Link;

namespace RobustNtc.Radio.Reconnection;

/// <summary>The cameras, players and radios that a run waits for whenever they are away.</summary>
/// <param name="note">Is told once when one goes, and once when it is back.</param>
internal sealed class Outages(Action<string> note)
{
    private readonly ConcurrentQueue<Outage> _all = new();

    /// <summary>The names of those that are away now.</summary>
    public IEnumerable<string> Away => _all.Where(outage => outage.IsOn).Select(outage => outage.Name);

    /// <param name="name">What the notes call it.</param>
    public Outage Of(string name)
    {
        var outage = new Outage(name, note);
        _all.Enqueue(outage);
        return outage;
    }
}

/// <summary>Whether one camera, player or radio is away. Any thread may use it.</summary>
internal sealed class Outage(string name, Action<string> note)
{
    /// <summary>The time between two attempts to open what is away.</summary>
    public static readonly TimeSpan RetryInterval = TimeSpan.FromMilliseconds(250);

    // It is back once it has worked for so long. One that opens and fails at once, over and over, is then a single outage.
    private static readonly TimeSpan Probation = TimeSpan.FromSeconds(1);

    private readonly Lock _lock = new();
    private TimeSpan? _worksSince;

    public string Name => name;

    public bool IsOn { get; private set; }

    public void Failed(string cause)
    {
        lock (_lock)
        {
            _worksSince = null;
            if (!IsOn)
            {
                IsOn = true;
                note($"waiting for {name}: {cause}");
            }
        }
    }

    /// <summary>Is called on each sign of life.</summary>
    public void Works()
    {
        lock (_lock)
        {
            _worksSince ??= Clock.Now;
            if (IsOn && Clock.Now - _worksSince >= Probation)
            {
                IsOn = false;
                note($"{name} is back");
            }
        }
    }
}
