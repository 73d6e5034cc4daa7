using System.Runtime.Intrinsics;
using MathNet.Numerics.Distributions;

namespace RobustNtc.Loopback;

/// <summary>A carrier exp(j·φ(t)) with a frequency offset, a linear drift of that offset, and phase noise.</summary>
/// <remarks>
/// The phase noise is a Wiener process, as of a free-running oscillator: over a time τ the phase takes a Gaussian step of variance
/// 2π·linewidth·τ. It takes one every 16 samples.
/// </remarks>
/// <param name="linewidthHz">The full width of the carrier's Lorentzian spectrum, 3 dB down.</param>
internal sealed class Oscillator(double sampleRateHz, double frequencyHz, double driftHzPerS, double linewidthHz, Random random)
{
    // Floats in a Vector512.
    private const int Width = 16;

    private readonly double _stepDeviation = Math.Sqrt(2 * Math.PI * linewidthHz * Width / sampleRateHz);
    private double _phase;
    private double _frequencyHz = frequencyHz;

    /// <summary>Multiplies the next block by the carrier, in place. Its length is a multiple of 16.</summary>
    public void Mix(Span<float> re, Span<float> im)
    {
        // Within a vector, the carrier is its value at the first sample times a phase ramp that is the same for every vector.
        double radiansPerSample = 2 * Math.PI * _frequencyHz / sampleRateHz;
        var (rampSin, rampCos) = Vector512.SinCos(Vector512<float>.Indices * (float)radiansPerSample);
        for (int n = 0; n < re.Length; n += Width)
        {
            var (sin, cos) = MathF.SinCos((float)_phase);
            Vector512<float> carrierRe = (rampCos * cos) - (rampSin * sin);
            Vector512<float> carrierIm = (rampCos * sin) + (rampSin * cos);
            Vector512<float> x = Vector512.Create<float>(re[n..]);
            Vector512<float> y = Vector512.Create<float>(im[n..]);
            ((x * carrierRe) - (y * carrierIm)).CopyTo(re[n..]);
            ((x * carrierIm) + (y * carrierRe)).CopyTo(im[n..]);

            // The phase is kept within ±π, where a float holds it well.
            double noise = _stepDeviation > 0 ? Normal.Sample(random, 0, _stepDeviation) : 0;
            _phase += (radiansPerSample * Width) + noise;
            _phase -= 2 * Math.PI * Math.Round(_phase / (2 * Math.PI));
        }

        _frequencyHz += driftHzPerS * re.Length / sampleRateHz;
    }
}
