using RobustNtc.Link;
using RobustNtc.Link.Access;
using RobustNtc.Link.Services.Pictures;

namespace RobustNtc.Radio.Reports;

/// <summary>Takes events from a station's threads to the recorder's, in order. Each type has a limit of its own.</summary>
/// <remarks>
/// So a slow disk holds up the thread that makes pictures, and never the demodulator. The demodulator's events are small, and those
/// past their limit are dropped.
/// </remarks>
internal sealed class EventQueue
{
    private const int MaxReceived = 2,
        MaxSent = 64,
        MaxSmall = 4096;

    private readonly Queue<LinkEvent> _events = new();
    private readonly Dictionary<Type, int> _counts = [];
    private bool _isClosed;

    /// <summary>Does nothing once the queue is closed.</summary>
    public void Add(LinkEvent news)
    {
        int limit = news switch
        {
            PictureReceived => MaxReceived,
            PictureSent or PictureRefused => MaxSent,
            _ => MaxSmall,
        };
        lock (_events)
        {
            while (!_isClosed && _counts.GetValueOrDefault(news.GetType()) >= limit)
            {
                if (news is PictureHeard or BurstDecoded or ForeignBurstHeard or BurstRejected or Note)
                {
                    return;
                }

                Monitor.Wait(_events);
            }

            if (!_isClosed)
            {
                _counts[news.GetType()] = _counts.GetValueOrDefault(news.GetType()) + 1;
                _events.Enqueue(news);
                Monitor.PulseAll(_events);
            }
        }
    }

    public void Close()
    {
        lock (_events)
        {
            _isClosed = true;
            Monitor.PulseAll(_events);
        }
    }

    /// <summary>Waits for the next event. Null once the queue is closed and empty.</summary>
    public LinkEvent? Take()
    {
        lock (_events)
        {
            while (_events.Count == 0 && !_isClosed)
            {
                Monitor.Wait(_events);
            }

            if (_events.TryDequeue(out LinkEvent? news))
            {
                _counts[news.GetType()]--;
                Monitor.PulseAll(_events);
            }

            return news;
        }
    }
}
