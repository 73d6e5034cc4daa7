using RobustNtc.Link;
using RobustNtc.Link.Streams;
using RobustNtc.Phy;

namespace RobustNtc.Radio.Reconnection;

/// <summary>The samples of each connection of a radio in turn. Between two, it gives zeros at the sample rate, so that the link's time goes on.</summary>
internal sealed class ReconnectingSource(RadioKeeper keeper, AirInterface air) : ISampleSource
{
    private const double SilenceSeconds = 0.01;

    // A receiver may ask for samples before it starts their source.
    private readonly TaskCompletionSource _started = new();
    private volatile Stretch? _stretch;
    private volatile bool _isStopped;
    private long _position;
    private TimeSpan _silentUntil;

    public bool IsLive => true;

    /// <summary>The connection that is being read. Null between two.</summary>
    public Stretch? Reading => _stretch;

    public void Start(Stages stages, CancellationToken stop)
    {
        keeper.StartReceiving();
        stop.Register(Stop);
        stages.Abort.Register(Stop);
        _silentUntil = Clock.Now;
        _started.SetResult();
    }

    public (int Count, StreamMark Mark) Read(Span<Iq> destination, CancellationToken cancel)
    {
        _started.Task.Wait(cancel);
        if (_stretch is null && keeper.Current is { Receives: true } next)
        {
            _stretch = new Stretch(next, TimeOf(_position));
            if (_position > 0)
            {
                return (0, StreamMark.Gap);
            }
        }

        var (count, mark) = _stretch is null
            ? Silence(destination, cancel)
            : _stretch.Connection.Source!.Read(destination, cancel);
        _position += count;
        if (mark != StreamMark.End || _isStopped)
        {
            return (count, mark);
        }

        _stretch!.Connection.Lose();
        (_stretch, _silentUntil) = (null, Clock.Now);
        return (count, StreamMark.Gap);
    }

    private void Stop()
    {
        _isStopped = true;
        keeper.StopReceiving();
    }

    private (int Count, StreamMark Mark) Silence(Span<Iq> destination, CancellationToken cancel)
    {
        int count = air.Antennas * Math.Min(destination.Length / air.Antennas, (int)(SilenceSeconds * air.SampleRateHz));
        destination[..count].Clear();
        Clock.WaitUntil(_silentUntil += TimeOf(count), cancel);
        return (count, _isStopped ? StreamMark.End : StreamMark.None);
    }

    private TimeSpan TimeOf(long samples) => TimeSpan.FromSeconds(samples / (air.Antennas * air.SampleRateHz));

    /// <param name="Start">Where the connection's first sample lies, in the time of this source's samples.</param>
    internal sealed record Stretch(RadioConnection Connection, TimeSpan Start);
}
