using RobustNtc.Codec;
using RobustNtc.Radio.Reconnection;

namespace RobustNtc.Radio.Pictures;

/// <summary>Writes a live run's frames to a player on a thread of its own, so that one which is slow or absent never holds up the link.</summary>
internal sealed class PlayerFeed : IFrameWriter
{
    // Past so many that wait, the oldest is left out. It covers the time that a player takes to start.
    private const int MaxWaiting = 16;

    // At the end, a player that takes no frame for so long is given up.
    private static readonly TimeSpan LastPatience = TimeSpan.FromSeconds(3);

    private readonly LinkedList<Waiting> _frames = [];
    private readonly Func<IFrameWriter> _open;
    private readonly Outage? _outage;
    private readonly Action _fellBehind;
    private readonly Thread _thread;
    private volatile IOException? _failure;
    private long _written;
    private volatile bool _isClosed;
    private bool _hasFallenBehind;

    /// <param name="open">Makes a writer, and another after each failure. It may wait for the player.</param>
    /// <param name="outage">Null makes a failure of the player's an error of the next call.</param>
    /// <param name="fellBehind">Is told the first time that a frame is left out for a player that has not failed.</param>
    public PlayerFeed(Func<IFrameWriter> open, Outage? outage, Action fellBehind)
    {
        (_open, _outage, _fellBehind) = (open, outage, fellBehind);
        _thread = new Thread(Run) { Name = "player", IsBackground = true };
        _thread.Start();
    }

    public void Write(Picture frame)
    {
        ThrowIfFailed();
        lock (_frames)
        {
            // A run of lost pictures comes all at once as repeats of one frame, and those take no room.
            Waiting last = ReferenceEquals(_frames.Last?.Value.Frame, frame)
                ? _frames.Last!.Value
                : _frames.AddLast(new Waiting(frame)).Value;
            last.Times++;
            if (_frames.Count > MaxWaiting)
            {
                _frames.RemoveFirst();
                NoteFallingBehind();
            }

            Monitor.Pulse(_frames);
        }
    }

    public void Complete()
    {
        Close();
        for (long before = -1; !_thread.Join(before < 0 ? TimeSpan.Zero : LastPatience); before = Interlocked.Read(ref _written))
        {
            if (before == Interlocked.Read(ref _written))
            {
                NoteFallingBehind();
                return;
            }
        }

        ThrowIfFailed();
    }

    /// <summary>A thread that is blocked on a pipe cannot be woken, and is left to end with the process.</summary>
    public void Dispose()
    {
        Close();
        Forget();
    }

    private void ThrowIfFailed()
    {
        if (_failure is { } failure)
        {
            throw new IOException(failure.Message, failure);
        }
    }

    private void NoteFallingBehind()
    {
        if (!_hasFallenBehind && _outage?.IsOn != true)
        {
            _hasFallenBehind = true;
            _fellBehind();
        }
    }

    private void Close()
    {
        lock (_frames)
        {
            _isClosed = true;
            Monitor.Pulse(_frames);
        }
    }

    private void Forget()
    {
        lock (_frames)
        {
            _frames.Clear();
        }
    }

    private void Run()
    {
        do
        {
            try
            {
                Feed();
                return;
            }
            catch (IOException e) when (_outage is not null)
            {
                _outage.Failed(e.Message);
                Thread.Sleep(Outage.RetryInterval);
            }
            catch (IOException e)
            {
                _failure = e;
                return;
            }
        } while (!_isClosed);
    }

    private void Feed()
    {
        using IFrameWriter writer = _open();
        if (_outage?.IsOn == true)
        {
            // The frames from while the player was away are stale.
            Forget();
        }

        while (Take() is { } frame)
        {
            writer.Write(frame);
            Interlocked.Increment(ref _written);
            _outage?.Works();
        }

        writer.Complete();
    }

    /// <summary>Null after the last.</summary>
    private Picture? Take()
    {
        lock (_frames)
        {
            while (_frames.Count == 0 && !_isClosed)
            {
                Monitor.Wait(_frames);
            }

            Waiting? first = _frames.First?.Value;
            if (first is not null && --first.Times == 0)
            {
                _frames.RemoveFirst();
            }

            return first?.Frame;
        }
    }

    private sealed class Waiting(Picture frame)
    {
        public Picture Frame => frame;

        public long Times { get; set; }
    }
}
