using RobustNtc.Link;

namespace RobustNtc.Radio.Devices;

/// <summary>Lets one stream at a time use a half-duplex radio, whose driver turns it round inside a read or a write.</summary>
internal sealed class Turnstile
{
    private readonly object _gate = new();
    private bool _isSending,
        _isReading,
        _hasSent;

    /// <summary>The longest that the first call in a new direction has taken.</summary>
    public TimeSpan SwitchTime { get; private set; }

    /// <summary>Waits for a read to end. No other begins until <see cref="StopSending"/>.</summary>
    public void StartSending()
    {
        lock (_gate)
        {
            (_isSending, _hasSent) = (true, true);
            while (_isReading)
            {
                Monitor.Wait(_gate);
            }
        }
    }

    public void StopSending()
    {
        lock (_gate)
        {
            _isSending = false;
            Monitor.PulseAll(_gate);
        }
    }

    /// <summary>Runs a read, unless the radio goes on sending for all of the timeout.</summary>
    /// <returns>Whether the radio has sent since the last read, and so has missed samples.</returns>
    public bool Read(Action read, TimeSpan timeout)
    {
        bool hasSent;
        lock (_gate)
        {
            if (_isSending && (!Monitor.Wait(_gate, timeout) || _isSending))
            {
                return true;
            }

            (_isReading, hasSent, _hasSent) = (true, _hasSent, false);
        }

        try
        {
            (hasSent ? () => Switch(read) : read)();
            return hasSent;
        }
        finally
        {
            lock (_gate)
            {
                _isReading = false;
                Monitor.PulseAll(_gate);
            }
        }
    }

    /// <summary>Runs the first call in a new direction, and times it.</summary>
    public void Switch(Action call)
    {
        TimeSpan start = Clock.Now;
        call();
        SwitchTime = Clock.Now - start > SwitchTime ? Clock.Now - start : SwitchTime;
    }
}
