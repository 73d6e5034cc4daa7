using RobustNtc.Link.Access;
using RobustNtc.Link.Peers;

namespace RobustNtc.Link.Services.Control;

/// <summary>Hands messages from any thread to the one that sends, each with its time of arrival by <see cref="Clock"/>.</summary>
internal sealed class Mailbox
{
    // The oldest are dropped past this, should messages keep coming while nothing is sent.
    private const int Capacity = 256;

    private readonly Queue<Arrived> _arrived = new();

    public void Add(ControlMessage message)
    {
        lock (_arrived)
        {
            if (_arrived.Count == Capacity)
            {
                _arrived.Dequeue();
            }

            _arrived.Enqueue(new Arrived(message, Clock.Now));
            Monitor.Pulse(_arrived);
        }
    }

    /// <inheritdoc cref="IControlTransport.Take"/>
    public Arrived? Take(TimeSpan timeout)
    {
        lock (_arrived)
        {
            if (_arrived.Count == 0 && timeout > TimeSpan.Zero)
            {
                Monitor.Wait(_arrived, (int)Math.Ceiling(timeout.TotalMilliseconds));
            }

            return _arrived.TryDequeue(out Arrived? message) ? message : null;
        }
    }
}
