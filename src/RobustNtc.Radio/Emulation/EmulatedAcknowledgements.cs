using RobustNtc.Link.Ends;
using RobustNtc.Link.Knowledge;

namespace RobustNtc.Radio.Emulation;

/// <summary>Carries acknowledgements back over the emulator, each as long after its burst as a channel report takes.</summary>
/// <remarks>Unless the run is in real time, the sender waits for the decoder. So the speed of the computer does not change the run.</remarks>
internal sealed class EmulatedAcknowledgements(EmulatedRadio radio) : IAcknowledgementPath
{
    private readonly Queue<(Acknowledgement Message, TimeSpan Arrival)> _inFlight = new();
    private Acknowledgement? _newest;
    private int _decoding;
    private bool _closed;

    /// <summary>A picture's burst has been demodulated.</summary>
    public void Expect() => Interlocked.Increment(ref _decoding);

    /// <summary>And then decoded.</summary>
    public void Decoded(Reception reception)
    {
        lock (_inFlight)
        {
            if (reception.Acknowledgement is { } message)
            {
                double laterMs = (reception.Burst?.AirTimeMs ?? 0) + radio.Settings.FeedbackDelayMs;
                _inFlight.Enqueue(
                    (
                        message,
                        radio.Settings.FeedbackDelayMs > 0
                            ? reception.StreamTime + TimeSpan.FromMilliseconds(laterMs)
                            : TimeSpan.Zero
                    )
                );
            }

            Interlocked.Add(ref _decoding, reception.Sequence is null ? 0 : -1);
            Monitor.Pulse(_inFlight);
        }
    }

    /// <summary>Frees a sender that waits for a receiver which has stopped.</summary>
    public void Close()
    {
        lock (_inFlight)
        {
            _closed = true;
            Monitor.Pulse(_inFlight);
        }
    }

    public Acknowledgement? Newest()
    {
        if (!radio.IsLive)
        {
            radio.WaitUntilHeard();
        }

        lock (_inFlight)
        {
            while (!radio.IsLive && !_closed && Volatile.Read(ref _decoding) > 0)
            {
                Monitor.Wait(_inFlight);
            }

            while (_inFlight.TryPeek(out var next) && next.Arrival <= radio.Now)
            {
                _newest = _inFlight.Dequeue().Message;
            }

            return _newest;
        }
    }
}
