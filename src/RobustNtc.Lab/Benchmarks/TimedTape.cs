using System.Numerics.Tensors;
using System.Runtime.InteropServices;
using RobustNtc.Link;
using RobustNtc.Link.Streams;
using RobustNtc.Phy;

namespace RobustNtc.Lab.Benchmarks;

/// <summary>Keeps a sender's bursts with the times at which they went on air, and later plays them in noise at those times.</summary>
/// <remarks>It takes next to no processor time in either role, unlike the emulator.</remarks>
/// <param name="capacity">In samples. The memory is touched beforehand, so that no burst waits for it.</param>
internal sealed class TimedTape(AirInterface air, double snrDb, int capacity) : ISampleSink, ISampleSource
{
    // The receiver sleeps until so many samples are due.
    private const int LeastRead = 1024;

    private readonly Iq[] _samples = [.. Enumerable.Repeat(new Iq(1, 0), capacity)];
    private readonly List<(long Position, Range Samples)> _bursts = [];
    private readonly Iq[] _noise = Noise(air.Power / Math.Pow(10, snrDb / 10));
    private readonly TimeSpan _recordedFrom = Clock.Now;
    private TimeSpan? _playedFrom;
    private long? _burstPosition;
    private long _endPosition,
        _readPosition;
    private int _written,
        _burstStart,
        _next;

    public bool IsLive => true;

    /// <summary>How much later than the sender the receiver met each burst.</summary>
    public TimeSpan Shift => _playedFrom!.Value - _recordedFrom;

    public void Write(ReadOnlySpan<Iq> samples)
    {
        _burstPosition ??= Math.Max(_endPosition, PositionAt(Clock.Now - _recordedFrom));
        int count = Math.Min(samples.Length, _samples.Length - _written);
        samples[..count].CopyTo(_samples.AsSpan(_written));
        _written += count;
    }

    public void EndBurst(string label)
    {
        _bursts.Add((_burstPosition!.Value, _burstStart.._written));
        _endPosition = _burstPosition.Value + (_written - _burstStart) + AirInterface.GapSamples;
        (_burstPosition, _burstStart) = (null, _written);
    }

    public void Complete() { }

    public (int Count, StreamMark Mark) Read(Span<Iq> destination, CancellationToken cancel)
    {
        _playedFrom ??= Clock.Now;
        long due;
        while ((due = PositionAt(Clock.Now - _playedFrom.Value) - _readPosition) < LeastRead)
        {
            cancel.ThrowIfCancellationRequested();
            bool isNear = _next == _bursts.Count || _bursts[_next].Position - _readPosition < air.SampleRateHz / 1000;
            Clock.Nap(TimeSpan.FromMilliseconds(isNear ? 0.1 : 0.8));
        }

        int offset = (int)(_readPosition % _noise.Length),
            count = (int)Math.Min(due, Math.Min(destination.Length, _noise.Length - offset));
        _noise.AsSpan(offset, count).CopyTo(destination);
        AddBursts(destination[..count]);
        _readPosition += count;
        return (count, _readPosition > _endPosition + (4 * AirInterface.GapSamples) ? StreamMark.End : StreamMark.None);
    }

    /// <summary>Its length is a prime, so it falls differently on every burst.</summary>
    private static Iq[] Noise(double power)
    {
        var random = new Random(1);
        return
        [
            .. Enumerable
                .Range(0, 262_147)
                .Select(_ =>
                    System.Numerics.Complex.FromPolarCoordinates(
                        Math.Sqrt(-power * Math.Log(1 - random.NextDouble())),
                        Math.Tau * random.NextDouble()
                    )
                )
                .Select(value => new Iq((float)value.Real, (float)value.Imaginary)),
        ];
    }

    private long PositionAt(TimeSpan time) => (long)(time.TotalSeconds * air.SampleRateHz);

    private void AddBursts(Span<Iq> heard)
    {
        for (; _next < _bursts.Count && _bursts[_next].Position < _readPosition + heard.Length; _next++)
        {
            long start = _bursts[_next].Position - _readPosition;
            Span<Iq> rest = _samples.AsSpan(_bursts[_next].Samples)[(int)Math.Max(0, -start)..],
                room = heard[(int)Math.Max(0, start)..];
            Span<float> sums = MemoryMarshal.Cast<Iq, float>(room[..Math.Min(rest.Length, room.Length)]);
            TensorPrimitives.Add(sums, MemoryMarshal.Cast<Iq, float>(rest)[..sums.Length], sums);
            if (rest.Length > room.Length)
            {
                return;
            }
        }
    }
}
