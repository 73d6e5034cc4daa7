using System.Numerics.Tensors;
using System.Runtime.InteropServices;
using RobustNtc.Link.Streams;
using RobustNtc.Phy;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Link.Acquisition;

/// <summary>Passes a stream on unchanged, and keeps a copy of its loudest stretch, to explain a run that finds nothing.</summary>
/// <remarks>
/// The stretch is a block and the one before it. A block takes its place only if it has twice the power, so the stretch tends to
/// hold the start of the first loud burst, which is what a demodulator needs.
/// </remarks>
/// <param name="antennas">Of two, the first is kept.</param>
internal sealed class LoudestStretch(ISampleSource source, int antennas = 1) : SourceFilter(source)
{
    private const int Block = 1 << 18;

    // The block before, if there was one, and the block being filled.
    private readonly Iq[] _recent = new Iq[2 * Block];
    private int _recentCount;
    private Iq[] _firstAntenna = [];
    private Iq[] _loudest = [];
    private float _loudestEnergy = -1;
    private volatile bool _stopped;

    /// <summary>Says, from any thread, that the copy will not be needed.</summary>
    public void StopKeeping() => _stopped = true;

    /// <summary>The stretch, once the stream is no longer read. Values that were not finite are zero.</summary>
    public ReadOnlyMemory<Iq> Finish()
    {
        ExpectedErrors();
        return _loudest;
    }

    public override (int Count, StreamMark Mark) Read(Span<Iq> destination, CancellationToken cancel)
    {
        var (count, mark) = Upstream.Read(destination, cancel);
        if (!_stopped)
        {
            Array.Resize(ref _firstAntenna, antennas == 1 ? 0 : Math.Max(_firstAntenna.Length, count / 2));
            Add(antennas == 1 ? destination[..count] : Interleaving.Take(destination[..count], 0, _firstAntenna));
        }

        return (count, mark);
    }

    private void Add(ReadOnlySpan<Iq> samples)
    {
        while (!samples.IsEmpty)
        {
            if (_recentCount == _recent.Length)
            {
                ExpectedErrors();
                _recent.AsSpan(Block).CopyTo(_recent);
                _recentCount = Block;
            }

            int count = Math.Min(samples.Length, _recent.Length - _recentCount);
            samples[..count].CopyTo(_recent.AsSpan(_recentCount));
            _recentCount += count;
            samples = samples[count..];
        }
    }

    private void ExpectedErrors()
    {
        Span<Iq> stretch = _recent.AsSpan(0, _recentCount);
        Span<float> values = MemoryMarshal.Cast<Iq, float>(stretch);
        if (!float.IsFinite(TensorPrimitives.SumOfSquares<float>(values)))
        {
            foreach (ref float value in values)
            {
                // Past this, the sum of a stretch's squares could overflow.
                value = Math.Abs(value) < 1e15f ? value : 0;
            }
        }

        // The first stretch has no block before it, so all of it counts.
        float energy = TensorPrimitives.SumOfSquares<float>(_loudestEnergy < 0 ? values : values[(2 * Block)..]);
        if (energy > 2 * _loudestEnergy)
        {
            _loudest = stretch.ToArray();
            _loudestEnergy = energy;
        }
    }
}
