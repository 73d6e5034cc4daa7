using RobustNtc.Link.Streams;
using RobustNtc.Phy;

namespace RobustNtc.Link.Acquisition;

/// <summary>Finds which OFDM grid a stream carries, by trying each candidate until one reads a burst's header.</summary>
/// <remarks>
/// A pipe or a radio cannot go back, so this is a source too: after <see cref="Find"/> it gives the samples that the search read,
/// and then the rest of the stream.
/// </remarks>
internal sealed class GridSearch(ISampleSource source, IReadOnlyList<AirInterface> candidates) : ISampleSource, IDisposable
{
    // The burst that ends the search lies in the last window. The windows before it are kept for bursts whose headers failed.
    private const int KeptWindows = 4;

    private readonly Stages _sourceStages = new();
    private readonly CancellationTokenSource _stopSource = new();
    private readonly Queue<(Iq[] Samples, StreamMark Mark)> _kept = new();
    private CancellationTokenRegistration _onStop;
    private int _replayedOfFirst;

    // Samples that were searched and not kept. Zeros stand in for them, so that the rest keep their numbers.
    private long _forgotten;

    public bool IsLive => source.IsLive;

    /// <summary>Starts the source, and reads it until a candidate fits. Null if the stream ends, or the search is stopped, first.</summary>
    public AirInterface? Find(CancellationToken stop)
    {
        source.Start(_sourceStages, _stopSource.Token);
        BurstProbe[] probes = [.. candidates.Select(air => new BurstProbe(air))];
        var window = new SlidingWindow(source, candidates.Max(air => air.Oversampling));
        var mark = StreamMark.None;
        try
        {
            while (mark != StreamMark.End && !stop.IsCancellationRequested)
            {
                mark = window.Advance(stop);
                Keep(window.Samples.Span[window.Repeated..], mark);
                if (probes.FirstOrDefault(probe => probe.FindsHeader(window.Samples)) is { } fitting)
                {
                    return fitting.Air;
                }
            }
        }
        catch (OperationCanceledException)
        {
            // Stopping is no error.
        }

        return null;
    }

    /// <summary>The source runs already, so this only passes the stop on to it.</summary>
    public void Start(Stages stages, CancellationToken stop) => _onStop = stop.Register(_stopSource.Cancel);

    public void StopReading() => source.StopReading();

    public (int Count, StreamMark Mark) Read(Span<Iq> destination, CancellationToken cancel)
    {
        if (_forgotten > 0)
        {
            int zeros = (int)Math.Min(_forgotten, destination.Length);
            destination[..zeros].Clear();
            _forgotten -= zeros;
            return (zeros, StreamMark.None);
        }

        var (count, mark) = _kept.Count > 0 ? Replay(destination) : source.Read(destination, cancel);
        if (mark == StreamMark.End)
        {
            // If a radio's failure ended the stream, this throws it.
            _sourceStages.Join();
        }

        return (count, mark);
    }

    public void Dispose()
    {
        _onStop.Dispose();
        _sourceStages.Dispose();
        _stopSource.Dispose();
    }

    private void Keep(ReadOnlySpan<Iq> samples, StreamMark mark)
    {
        _kept.Enqueue((samples.ToArray(), mark));
        if (_kept.Count > KeptWindows)
        {
            Iq[] oldest = _kept.Dequeue().Samples;

            // A live receiver has no time to spare for zeros.
            _forgotten += IsLive ? 0 : oldest.Length;
        }
    }

    private (int Count, StreamMark Mark) Replay(Span<Iq> destination)
    {
        var (samples, mark) = _kept.Peek();
        int count = Math.Min(destination.Length, samples.Length - _replayedOfFirst);
        if (count == 0)
        {
            _kept.Dequeue();
            _replayedOfFirst = 0;
            return (0, mark);
        }

        samples.AsSpan(_replayedOfFirst, count).CopyTo(destination);
        _replayedOfFirst += count;
        return (count, StreamMark.None);
    }
}
