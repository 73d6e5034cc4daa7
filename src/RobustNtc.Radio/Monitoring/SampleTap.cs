using System.Numerics.Tensors;
using System.Runtime.InteropServices;
using RobustNtc.Phy;

namespace RobustNtc.Radio.Monitoring;

/// <summary>Holds the strongest stretch of samples since it was last measured, so that short bursts show.</summary>
internal sealed class SampleTap
{
    private readonly Lock _lock = new();
    private readonly Iq[] _held = new Iq[InputView.MostSamples];

    // The thread that offers samples alone uses these.
    private readonly Iq[] _next = new Iq[InputView.MostSamples];
    private int _filled;

    // Null while nothing is held.
    private float? _heldEnergy;
    private InputView? _latest;

    /// <summary>Short reads are joined into a stretch, and a long one gives only its start. It never waits for a measurement.</summary>
    public void Offer(ReadOnlySpan<Iq> samples)
    {
        int count = Math.Min(samples.Length, _next.Length - _filled);
        samples[..count].CopyTo(_next.AsSpan(_filled));
        _filled = (_filled + count) % _next.Length;
        if (count == 0 || _filled > 0 || !_lock.TryEnter())
        {
            return;
        }

        float energy = TensorPrimitives.SumOfSquares(MemoryMarshal.Cast<Iq, float>(_next.AsSpan()));
        if (float.IsFinite(energy) && (_heldEnergy is null || energy > _heldEnergy))
        {
            _next.CopyTo(_held, 0);
            _heldEnergy = energy;
        }

        _lock.Exit();
    }

    /// <summary>A new measurement if samples have come since the last, and otherwise the last one again. Null before the first.</summary>
    public InputView? Latest()
    {
        lock (_lock)
        {
            if (_heldEnergy is not null)
            {
                _latest = InputView.Of(_held, (_latest?.Number ?? 0) + 1);
                _heldEnergy = null;
            }

            return _latest;
        }
    }
}
