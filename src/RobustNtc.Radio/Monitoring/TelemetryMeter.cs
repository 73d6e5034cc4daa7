using RobustNtc.Link.Services.Bytes;

namespace RobustNtc.Radio.Monitoring;

/// <summary>The datagrams that arrive from one station. The rates are those of the last seconds, and the counts those of the run.</summary>
/// <param name="BitsPerS">Of the user's own bytes.</param>
/// <param name="Lost">Null for a file, which is sent until it is whole.</param>
internal sealed record TelemetryView(double BitsPerS, double DatagramsPerS, long Received, long? Lost);

/// <summary>Adds up what has happened within a span of time. It is given the time.</summary>
internal sealed class RecentSum(TimeSpan span)
{
    private readonly Queue<(TimeSpan Time, long Amount)> _amounts = new();
    private long _sum;

    public void Add(long amount, TimeSpan now)
    {
        _amounts.Enqueue((now, amount));
        _sum = Sum(now) + amount;
    }

    public long Sum(TimeSpan now)
    {
        while (_amounts.TryPeek(out var oldest) && now - oldest.Time >= span)
        {
            _sum -= _amounts.Dequeue().Amount;
        }

        return _sum;
    }

    public double PerSecond(TimeSpan now) => Sum(now) / span.TotalSeconds;
}

/// <summary>Measures the rate and the losses of one station's datagrams. It is given the time.</summary>
internal sealed class TelemetryMeter
{
    public static readonly TimeSpan RateSpan = TimeSpan.FromSeconds(2);

    private readonly RecentSum _bytes = new(RateSpan),
        _datagrams = new(RateSpan),
        _mayStillCome = new(2 * Outbox.Lifetime);
    private long _announced,
        _received,
        _passedOver;
    private uint? _lastNumber;
    private bool _isFile;

    public void Add(BytesReceived news, TimeSpan now)
    {
        _isFile = news.File is not null;
        _announced += news.Announced;
        _received += news.Datagrams.Count;
        _mayStillCome.Add(news.Announced, now);
        _datagrams.Add(news.Datagrams.Count, now);
        _bytes.Add(news.Datagrams.Sum(datagram => datagram.Bytes.Length), now);
        foreach (uint number in news.Datagrams.Select(datagram => datagram.Number))
        {
            _passedOver += number > _lastNumber ? number - _lastNumber.Value - 1 : 0;
            _lastNumber = number;
        }
    }

    /// <summary>A stream comes in order. So a datagram is lost once a later one has come, or once it can no longer be sent again.</summary>
    public TelemetryView Look(TimeSpan now)
    {
        long lost = Math.Max(_passedOver, _announced - _received - _mayStillCome.Sum(now));
        return new TelemetryView(8 * _bytes.PerSecond(now), _datagrams.PerSecond(now), _received, _isFile ? null : lost);
    }
}
