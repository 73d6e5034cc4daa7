using System.Numerics.Tensors;

namespace RobustNtc.Loopback;

/// <summary>
/// What a cheap receiver does to a signal from its antenna to its converter. In order: an interfering tone, IQ imbalance, a DC
/// offset, a gain that may step, and quantisation with clipping.
/// </summary>
/// <param name="signalRms">The sent signal's amplitude, which the levels of the tone and of DC refer to.</param>
internal sealed class ReceiverFaults(Impairments faults, double sampleRateHz, double signalRms, Random random)
{
    // The DC offset's direction: a unit vector, chosen so that I and Q get different parts.
    private const float DcRe = 0.8f;
    private const float DcIm = -0.6f;

    private readonly Oscillator _tone = new(sampleRateHz, faults.ToneHz, driftHzPerS: 0, linewidthHz: 0, random);
    private long _samples;

    /// <summary>IQ imbalance, in place: x + c·conj(x). The angle of c is 45°, for as much error in gain as in phase.</summary>
    /// <param name="imageDb">|c|², the power of the spectrum's mirror image. Null leaves the signal alone.</param>
    public static void AddIqImage(Span<float> re, Span<float> im, double? imageDb)
    {
        if (imageDb is null)
        {
            return;
        }

        // The real and the imaginary part of c alike.
        float c = Amplitude(imageDb.Value) * MathF.Sqrt(0.5f);
        for (int n = 0; n < re.Length; n++)
        {
            float x = re[n];
            float y = im[n];
            re[n] = x + (c * (x + y));
            im[n] = y + (c * (x - y));
        }
    }

    /// <summary>Works on the next block, in place.</summary>
    public void Apply(Span<float> re, Span<float> im)
    {
        if (faults.ToneDb is { } toneDb)
        {
            Span<float> toneRe = stackalloc float[re.Length];
            Span<float> toneIm = stackalloc float[re.Length];
            toneRe.Fill(Amplitude(toneDb) * (float)signalRms);
            _tone.Mix(toneRe, toneIm);
            TensorPrimitives.Add(re, toneRe, re);
            TensorPrimitives.Add(im, toneIm, im);
        }

        AddIqImage(re, im, faults.RxImageDb);

        // The gain is down by its step in every other interval.
        long interval = (long)(_samples * 1000 / (sampleRateHz * faults.GainStepEveryMs));
        float gain = Amplitude(faults.GainDb - (interval % 2 * faults.GainStepDb));
        float dc = faults.DcDb is { } dcDb ? Amplitude(dcDb) * (float)signalRms : 0;
        Digitise(re, DcRe * dc, gain);
        Digitise(im, DcIm * dc, gain);
        _samples += re.Length;
    }

    private static float Amplitude(double db) => db == 0 ? 1 : (float)Math.Pow(10, db / 20);

    /// <summary>(x + offset)·gain, then rounded to the converter's two's-complement codes, whose full scale is ±1.</summary>
    private void Digitise(Span<float> values, float offset, float gain)
    {
        if (offset != 0 || gain != 1)
        {
            TensorPrimitives.Add(values, offset, values);
            TensorPrimitives.Multiply(values, gain, values);
        }

        if (faults.AdcBits is { } bits)
        {
            float fullScale = 1 << (bits - 1);
            TensorPrimitives.Multiply(values, fullScale, values);
            TensorPrimitives.Round(values, values);
            TensorPrimitives.Clamp(values, -fullScale, fullScale - 1, values);
            TensorPrimitives.Divide(values, fullScale, values);
        }
    }
}
