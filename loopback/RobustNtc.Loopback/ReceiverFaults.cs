using System.Numerics.Tensors;

namespace RobustNtc.Loopback;

/// <summary>What happens to a block from the receiver's antenna to its converter, in that order.</summary>
internal sealed class ReceiverFaults(Impairments faults, double sampleRateHz, double signalRms, Random random)
{
    private readonly Oscillator _tone = new(sampleRateHz, faults.ToneHz, 0, 0, random);
    private long _position;

    /// <summary>x + image · conj(x), with the image at 45°: as much error in gain as in phase.</summary>
    public static void AddIqImage(Span<float> re, Span<float> im, double? imageDb)
    {
        float part = imageDb is { } db ? Amplitude(db) * MathF.Sqrt(0.5f) : 0;
        for (int n = 0; part > 0 && n < re.Length; n++)
        {
            (re[n], im[n]) = (re[n] + (part * (re[n] + im[n])), im[n] + (part * (re[n] - im[n])));
        }
    }

    public void Apply(Span<float> re, Span<float> im)
    {
        if (faults.ToneDb is { } toneDb)
        {
            Span<float> toneRe = stackalloc float[re.Length],
                toneIm = stackalloc float[re.Length];
            toneRe.Fill(Amplitude(toneDb) * (float)signalRms);
            _tone.Mix(toneRe, toneIm);
            TensorPrimitives.Add(re, toneRe, re);
            TensorPrimitives.Add(im, toneIm, im);
        }

        AddIqImage(re, im, faults.RxImageDb);
        long steps = (long)(_position * 1000 / (sampleRateHz * faults.GainStepEveryMs));
        float gain = Amplitude(faults.GainDb - (steps % 2 * faults.GainStepDb));
        float dc = faults.DcDb is { } dcDb ? Amplitude(dcDb) * (float)signalRms : 0;
        Convert(re, 0.8f * dc, gain);
        Convert(im, -0.6f * dc, gain);
        _position += re.Length;
    }

    private static float Amplitude(double db) => db == 0 ? 1 : (float)Math.Pow(10, db / 20);

    private void Convert(Span<float> values, float offset, float gain)
    {
        if (offset != 0 || gain != 1)
        {
            TensorPrimitives.Add(values, offset, values);
            TensorPrimitives.Multiply(values, gain, values);
        }

        if (faults.AdcBits is { } bits)
        {
            float codes = 1 << (bits - 1);
            TensorPrimitives.Multiply(values, codes, values);
            TensorPrimitives.Round(values, values);
            TensorPrimitives.Clamp(values, -codes, codes - 1, values);
            TensorPrimitives.Divide(values, codes, values);
        }
    }
}
