using RobustNtc.Link.Access;
using RobustNtc.Link.Framing;
using RobustNtc.Link.Streams;
using RobustNtc.Phy;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Radio.Monitoring;

/// <summary>Passes the first antenna's samples of one input to a viewer, and can measure each picture's burst by itself.</summary>
/// <param name="live">Takes the samples while <paramref name="isWatched"/> says so.</param>
/// <param name="measuresBursts">Needs every sample, so <paramref name="isWatched"/> must then always hold.</param>
internal sealed class InputTap(AirInterface air, SampleTap live, Func<bool> isWatched, bool measuresBursts) : IReceiveTap
{
    // Two inputs are combined on another thread, which may come to a burst long after its samples.
    private const int RecentSamples = 1 << 21;

    // The measurements wait here while their pictures are decoded.
    private const int MaxWaiting = 256;

    private readonly Lock _lock = new();
    private readonly Iq[] _ring = new Iq[measuresBursts ? RecentSamples : 0];
    private readonly OrderedDictionary<TimeSpan, InputView> _bursts = [];
    private Iq[] _firstAntenna = [];
    private long _position;

    public void Samples(ReadOnlySpan<Iq> samples, StreamMark mark)
    {
        if (!isWatched())
        {
            return;
        }

        if (air.Antennas > 1)
        {
            _firstAntenna = _firstAntenna.Length < samples.Length ? new Iq[samples.Length] : _firstAntenna;
            samples = Interleaving.Take(samples, antenna: 0, _firstAntenna);
        }

        live.Offer(samples);
        if (measuresBursts)
        {
            Remember(samples);
        }
    }

    /// <summary>Measures the end of the burst, which is its body.</summary>
    public void Burst(HeardBurst heard)
    {
        if (!measuresBursts || heard.Header is not PictureHeader)
        {
            return;
        }

        lock (_lock)
        {
            long end = Math.Min(_position, heard.Burst.Start + (long)(heard.AirTime.TotalSeconds * air.Grid.SampleRateHz)),
                start = Math.Max(
                    Math.Max(heard.Burst.Start, end - InputView.MostSamples),
                    Math.Max(0, _position - RecentSamples)
                );
            if (end - start < InputView.LeastSamples)
            {
                return;
            }

            Iq[] samples = [.. Enumerable.Range(0, (int)(end - start)).Select(i => _ring[(start + i) % RecentSamples])];
            _bursts[heard.Time] = InputView.Of(samples, number: 0);
            if (_bursts.Count > MaxWaiting)
            {
                _bursts.RemoveAt(0);
            }
        }
    }

    /// <summary>The measurement of the burst that began at a time of the stream. Null if there is none.</summary>
    public InputView? TakeBurstAt(TimeSpan time)
    {
        lock (_lock)
        {
            return _bursts.Remove(time, out InputView? input) ? input : null;
        }
    }

    private void Remember(ReadOnlySpan<Iq> samples)
    {
        lock (_lock)
        {
            while (!samples.IsEmpty)
            {
                Span<Iq> room = _ring.AsSpan((int)(_position % RecentSamples));
                int count = Math.Min(room.Length, samples.Length);
                samples[..count].CopyTo(room);
                samples = samples[count..];
                _position += count;
            }
        }
    }
}
