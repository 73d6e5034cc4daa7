using System.Numerics.Tensors;
using System.Runtime.InteropServices;
using MathNet.Numerics;

namespace RobustNtc.Phy.Sampling;

/// <summary>Copies a stretch of the stream with Q moved back into step with I, by a whole or a fractional number of samples.</summary>
internal sealed class IqAligner(SampleHistory history)
{
    /// <summary>The largest lag of Q, in samples either way.</summary>
    public const int LargestLag = 128;

    /// <summary>How far it reads on each side of a stretch.</summary>
    public const int Reach = LargestLag + TapsEachSide;

    // A sinc under a Hann window of this length is accurate to about −45 dB across the widest grid's band.
    private const int TapsEachSide = 16;

    private Iq[] _known = [],
        _moved = [];

    /// <param name="lag">How many samples Q is behind I.</param>
    /// <param name="horizon">Samples from here on may not have arrived, and count as <paramref name="idle"/>.</param>
    /// <returns>It is valid until the next call.</returns>
    public ReadOnlySpan<Iq> Read(long start, int count, float lag, long horizon, Iq idle)
    {
        int length = count + (2 * Reach),
            arrived = (int)Math.Clamp(horizon - start + Reach, 0, length);
        if (_known.Length < length)
        {
            _known = new Iq[length];
            _moved = new Iq[length];
        }

        history.From(start - Reach)[..arrived].CopyTo(_known);
        _known.AsSpan(arrived..length).Fill(idle);
        Span<Iq> samples = _known.AsSpan(Reach, count);
        if (lag == 0)
        {
            return samples;
        }

        Span<Iq> moved = Advance(count, lag);
        for (int n = 0; n < count; n++)
        {
            moved[n] = new Iq(samples[n].Re, moved[n].Im);
        }

        return moved;
    }

    private Span<Iq> Advance(int count, float lag)
    {
        int whole = (int)MathF.Floor(lag);
        Span<Iq> moved = _moved.AsSpan(0, count);
        if (whole == lag)
        {
            _known.AsSpan(Reach + whole, count).CopyTo(moved);
            return moved;
        }

        moved.Clear();
        Span<float> sum = MemoryMarshal.Cast<Iq, float>(moved);
        for (int tap = whole + 1 - TapsEachSide; tap <= whole + TapsEachSide; tap++)
        {
            double distance = tap - lag;
            float weight = (float)(Trig.Sinc(distance) * (0.5 + (0.5 * Math.Cos(Math.PI * distance / TapsEachSide))));
            TensorPrimitives.MultiplyAdd(MemoryMarshal.Cast<Iq, float>(_known.AsSpan(Reach + tap, count)), weight, sum, sum);
        }

        return moved;
    }
}
