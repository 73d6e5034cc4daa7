using RobustNtc.Radio.Devices;

namespace RobustNtc.Radio.Reconnection;

/// <summary>Keeps a radio open. When it fails, a thread closes it, opens it again, and brings its streams to the state that they had.</summary>
internal sealed class RadioKeeper : IDisposable
{
    private readonly Func<SoapyRadio> _open;
    private readonly Outage _outage;
    private readonly List<Action<RadioConnection>> _setup = [];
    private readonly ManualResetEventSlim _closing = new(initialState: false, spinCount: 0);
    private readonly Thread _thread;

    // Held while streams are started or stopped, and while the connection is replaced.
    private readonly Lock _lock = new();
    private volatile RadioConnection? _connection;
    private bool _sends,
        _receives;
    private (int Overflows, int Underflows) _earlierFaults;

    /// <param name="first">The radio as it is open now.</param>
    public RadioKeeper(SoapyRadio first, Func<SoapyRadio> open, Outage outage)
    {
        (_connection, _open, _outage) = (new RadioConnection(first), open, outage);
        _thread = new Thread(Keep) { Name = "radio keeper", IsBackground = true };
        _thread.Start();
    }

    /// <summary>Null while the radio is away.</summary>
    public RadioConnection? Current => _connection is { IsLost: false } working ? working : null;

    /// <summary>Of all the connections together.</summary>
    public (int Overflows, int Underflows) Faults
    {
        get
        {
            lock (_lock)
            {
                var (overflows, underflows) = _connection?.Radio.Faults ?? default;
                return (_earlierFaults.Overflows + overflows, _earlierFaults.Underflows + underflows);
            }
        }
    }

    /// <summary>Opens a stream now, and again on each later connection. A failure now is one of the settings, and is thrown.</summary>
    public RadioConnection SetUp(Action<RadioConnection> open)
    {
        RadioConnection first = _connection!;
        open(first);
        _setup.Add(open);
        return first;
    }

    public void StartSending() => Switch(ref _sends, to: true, connection => connection.StartSending());

    public void StopSending() => Switch(ref _sends, to: false, connection => connection.StopSending());

    public void StartReceiving() => Switch(ref _receives, to: true, connection => connection.StartReceiving());

    public void StopReceiving() => Switch(ref _receives, to: false, connection => connection.StopReceiving());

    public void Dispose()
    {
        _closing.Set();
        _thread.Join();
        _closing.Dispose();
        Disconnect();
    }

    private void Switch(ref bool state, bool to, Action<RadioConnection> apply)
    {
        lock (_lock)
        {
            state = to;
            if (_connection is { } connection)
            {
                apply(connection);
            }
        }
    }

    private void Keep()
    {
        while (!_closing.Wait(Outage.RetryInterval))
        {
            try
            {
                if (_connection is null)
                {
                    Connect();
                }
                else if (_connection.IsLost)
                {
                    _outage.Failed(Disconnect() ?? "its stream has ended");
                }
                else
                {
                    _outage.Works();
                }
            }
            catch (Exception e)
            {
                // A radio that is half gone can fail in any way, and nothing on this thread may end the process.
                _outage.Failed(e.Message);
            }
        }
    }

    private void Connect()
    {
        var connection = new RadioConnection(_open());
        try
        {
            _setup.ForEach(open => open(connection));
            lock (_lock)
            {
                Resume(connection);
                _connection = connection;
            }
        }
        catch
        {
            connection.Dispose();
            throw;
        }
    }

    private void Resume(RadioConnection connection)
    {
        if (_receives)
        {
            connection.StartReceiving();
        }

        if (_sends)
        {
            // A half-duplex radio starts by sending, and would stay deaf until its first burst.
            connection.StartSending();
            connection.Send(connection.Port, (_, port) => port?.Listen());
        }
    }

    /// <summary>Returns why the connection had failed, if it had.</summary>
    private string? Disconnect()
    {
        RadioConnection? old;
        lock (_lock)
        {
            (_earlierFaults, old) = (Faults, _connection);
            _connection = null;
        }

        using (old)
        {
            return old?.Stop();
        }
    }
}
