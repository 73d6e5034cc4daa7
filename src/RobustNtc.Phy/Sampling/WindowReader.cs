using System.Runtime.Intrinsics;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Sampling;

/// <summary>How a burst's samples are brought to baseband.</summary>
/// <param name="Inverted">The spectrum is mirrored, as when I and Q are swapped.</param>
/// <param name="RadiansPerSample">The carrier offset, after any inversion is undone.</param>
/// <param name="Origin">The sample at which the offset's phase is zero.</param>
internal readonly record struct Tuning(bool Inverted, double RadiansPerSample, long Origin, float Gain);

/// <summary>Corrects and transforms up to 16 evenly spaced windows of the stream, one to a lane.</summary>
internal sealed class WindowReader(SampleHistory history, FrontEnd frontEnd, LaneFft fft)
{
    private readonly Aligned<IqLanes> _lanes = new(fft.Size);

    /// <summary>What the last <see cref="Read"/> returned, as its caller has left it.</summary>
    public Span<IqLanes> Last => _lanes.Span;

    /// <summary>The gain that brings some samples to unit power, once DC is gone.</summary>
    public float GainToUnitPower(long start, int count)
    {
        Iq dc = frontEnd.Dc;
        float energy = 1e-24f;
        foreach (Iq sample in history.From(start)[..count])
        {
            energy += (sample - dc).Power;
        }

        return MathF.Sqrt(count / energy);
    }

    /// <returns>
    /// Unitary FFTs in the order of <see cref="LaneFft.Slot"/>, valid until the next call. Spare lanes are zero.
    /// </returns>
    public Span<IqLanes> Read(long start, int stride, int windows, Tuning tuning)
    {
        Span<IqLanes> lanes = _lanes.Span;
        Transposer.ToLanes(history.From(start), stride, windows, lanes);

        Lanes wanted = IqLanes.Between(0, windows);
        float first = (float)Math.IEEERemainder(tuning.RadiansPerSample * (tuning.Origin - start), 2 * Math.PI);
        float between = (float)Math.IEEERemainder(tuning.RadiansPerSample * stride, 2 * Math.PI);
        IqLanes mixer =
            IqLanes.Phasor(Vector512.Create(first) - (Lanes.Indices * between)) * (tuning.Gain / MathF.Sqrt(fft.Size));
        IqLanes step = IqLanes.All(Iq.Phasor(-tuning.RadiansPerSample)),
            dc = IqLanes.All(frontEnd.Dc);

        // x − β·conj(x), and the conjugate of that if inverted, as one real matrix.
        var image = frontEnd.Image;
        var sign = tuning.Inverted ? -1 : 1;
        IqLanes fromRe = IqLanes.All(new Iq(1 - image.Re, -sign * image.Im)),
            fromIm = IqLanes.All(new Iq(-image.Im, sign * (1 + image.Re)));

        // Most radios show no image, and most batches are full.
        bool isPlain = image == default && !tuning.Inverted && windows == IqLanes.Count;
        for (int n = 0; n < lanes.Length && !isPlain; n++)
        {
            IqLanes x = lanes[n] - dc;
            lanes[n] = (fromRe * (x.Re & wanted)).PlusScaled(fromIm, x.Im & wanted);
        }

        Mix(lanes, isPlain ? dc : default, mixer, step);
        fft.Forward(lanes);
        return lanes;
    }

    /// <summary>Two mixers take turns, so that neither waits for its own last step.</summary>
    private static void Mix(Span<IqLanes> samples, in IqLanes offset, in IqLanes first, in IqLanes step)
    {
        IqLanes even = first,
            odd = first * step,
            twice = step * step,
            dc = offset;
        for (int n = 0; n + 1 < samples.Length; n += 2, even *= twice, odd *= twice)
        {
            samples[n] = (samples[n] - dc) * even;
            samples[n + 1] = (samples[n + 1] - dc) * odd;
        }
    }
}
