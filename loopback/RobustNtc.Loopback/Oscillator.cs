using System.Runtime.Intrinsics;
using MathNet.Numerics.Distributions;

namespace RobustNtc.Loopback;

/// <summary>A carrier with an offset, a drift and Wiener phase noise, which takes a step every 16 samples.</summary>
internal sealed class Oscillator(double sampleRateHz, double frequencyHz, double driftHzPerS, double linewidthHz, Random random)
{
    private readonly double _wander = Math.Sqrt(2 * Math.PI * linewidthHz * Lanes.Count / sampleRateHz);
    private double _phase,
        _frequencyHz = frequencyHz;

    /// <summary>Multiplies a block by the carrier.</summary>
    public void Mix(Span<float> re, Span<float> im)
    {
        double step = 2 * Math.PI * _frequencyHz / sampleRateHz;
        var (rampSin, rampCos) = Vector512.SinCos(Lanes.Indices * (float)step);
        for (int n = 0; n < re.Length; n += Lanes.Count)
        {
            var (sin, cos) = MathF.SinCos((float)_phase);
            Lanes turnRe = (rampCos * cos) - (rampSin * sin),
                turnIm = (rampCos * sin) + (rampSin * cos);
            Lanes x = Vector512.Create<float>(re[n..]),
                y = Vector512.Create<float>(im[n..]);
            ((x * turnRe) - (y * turnIm)).CopyTo(re[n..]);
            ((x * turnIm) + (y * turnRe)).CopyTo(im[n..]);
            _phase += (step * Lanes.Count) + (_wander > 0 ? Normal.Sample(random, 0, _wander) : 0);
            _phase -= 2 * Math.PI * Math.Round(_phase / (2 * Math.PI));
        }

        _frequencyHz += driftHzPerS * re.Length / sampleRateHz;
    }
}
