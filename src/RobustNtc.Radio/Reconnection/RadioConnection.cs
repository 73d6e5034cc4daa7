using RobustNtc.Link.Streams;
using RobustNtc.Radio.Devices;

namespace RobustNtc.Radio.Reconnection;

/// <summary>One opening of a radio, until it fails. Its streams run among threads of their own, so their failure does not end the link's.</summary>
internal sealed class RadioConnection : IDisposable
{
    private readonly Stages _stages = new();
    private readonly CancellationTokenSource _stopReceiving = new();
    private readonly CancellationToken _abort;

    // Held during each use of the sink, which takes one thread at a time.
    private readonly Lock _sending = new();
    private bool _sends;
    private volatile bool _receives,
        _isLost;
    private string? _cause;

    public RadioConnection(SoapyRadio radio) => (Radio, _abort) = (radio, _stages.Abort);

    public SoapyRadio Radio { get; }

    public SampleOutput? Output { get; set; }

    public RadioSource? Source { get; set; }

    public RadioPort? Port { get; set; }

    /// <summary>Whether <see cref="Source"/> has been started, and so will come to an end.</summary>
    public bool Receives => _receives;

    public bool IsLost => _isLost || _abort.IsCancellationRequested;

    /// <param name="cause">Null if one of its threads has it.</param>
    public void Lose(string? cause = null) => (_cause, _isLost) = (_cause ?? cause, true);

    public void StartSending() =>
        Attempt(() =>
        {
            Output!.Sink.Start(_stages);
            _sends = true;
        });

    public void StartReceiving() =>
        Attempt(() =>
        {
            Source!.Start(_stages, _stopReceiving.Token);
            _receives = true;
        });

    /// <summary>Uses the sink or the port. Returns false if the radio has gone.</summary>
    public bool Send<T>(T value, Action<RadioConnection, T> use)
        where T : allows ref struct
    {
        lock (_sending)
        {
            try
            {
                if (_sends && !IsLost)
                {
                    use(this, value);
                    return true;
                }
            }
            catch (OperationCanceledException)
            {
                // The thread that feeds the radio has stopped.
                Lose();
            }

            return false;
        }
    }

    public void StopSending()
    {
        lock (_sending)
        {
            if (_sends)
            {
                _sends = false;
                Output!.Sink.Complete();
            }
        }
    }

    /// <summary>The source ends after the samples that it holds.</summary>
    public void StopReceiving() => _stopReceiving.Cancel();

    /// <summary>Ends both streams, once what is queued has left. Returns why they had failed, if they had.</summary>
    public string? Stop()
    {
        StopSending();
        StopReceiving();
        Attempt(_stages.Join);
        return _cause;
    }

    /// <summary>The samples that were received can still be read after this.</summary>
    public void Dispose()
    {
        Stop();
        _stages.Dispose();
        _stopReceiving.Dispose();
        Radio.Dispose();
    }

    private void Attempt(Action work)
    {
        try
        {
            work();
        }
        catch (IOException e)
        {
            Lose(e.Message);
        }
    }
}
