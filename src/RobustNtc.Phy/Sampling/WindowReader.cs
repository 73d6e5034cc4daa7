using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Sampling;

/// <summary>How a burst's samples are brought to baseband.</summary>
/// <param name="Inverted">The spectrum is mirrored, as when I and Q are swapped.</param>
/// <param name="RadiansPerSample">The carrier offset, after any inversion is undone.</param>
/// <param name="Origin">The sample at which the offset's phase is zero.</param>
internal readonly record struct Tuning(bool Inverted, double RadiansPerSample, long Origin, float Gain)
{
    /// <summary>How many samples Q is behind I.</summary>
    public float QLag { get; init; }
}

/// <summary>Corrects and transforms up to 16 evenly spaced windows of the stream, one to a lane.</summary>
/// <param name="edge">The highest bin of the signal.</param>
internal sealed class WindowReader(SampleHistory history, FrontEnd frontEnd, LaneFft fft, int edge, WindowContent content)
{
    /// <summary>How far it reads beyond the windows on each side, to filter out a station or to move Q.</summary>
    public const int Reach = Exciser.LongestMargin + IqAligner.Reach;

    private readonly Aligned<IqLanes> _lanes = new(fft.Size);

    public Exciser Exciser { get; } = new(fft, edge, content);

    /// <summary>Whether the last <see cref="Read"/> filtered out another station.</summary>
    public bool HasExcised { get; private set; }

    /// <summary>What the last <see cref="Read"/> returned, as its caller has left it.</summary>
    public Span<IqLanes> Last => _lanes.Span;

    /// <summary>A mask of the windows of the last <see cref="Read"/> in which a bin was filtered out.</summary>
    public Lanes Lost(int bin) => HasExcised ? Exciser.Lost(bin) : default;

    /// <summary>The gain that brings a window to unit power, once DC and other stations are gone.</summary>
    public float GainWithoutStations(long start, Tuning tuning)
    {
        float gain = GainToUnitPower(start, fft.Size),
            energy = 1e-12f;
        foreach (IqLanes bin in Read(start, fft.Size, 1, tuning with { Gain = gain }))
        {
            energy += bin[0].Power;
        }

        return HasExcised ? gain * MathF.Sqrt(fft.Size / energy) : gain;
    }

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

    /// <param name="symbols">The grid, if the windows hold a batch of its symbols.</param>
    /// <returns>
    /// Unitary FFTs in the order of <see cref="LaneFft.Slot"/>, valid until the next call. Spare lanes are zero.
    /// </returns>
    public Span<IqLanes> Read(long start, int stride, int windows, Tuning tuning, Grid? symbols = null)
    {
        Span<IqLanes> lanes = _lanes.Span;
        Load(tuning.QLag == 0 ? history.From(start) : Copy(start, lanes.Length), start, stride, windows, tuning, lanes);
        fft.Forward(lanes);
        HasExcised = false;
        if (Exciser.Screen.Suspects(lanes))
        {
            long early = start - Exciser.Margin;
            Load(Copy(early, Exciser.Wide.Length), early, stride, windows, tuning, Exciser.Wide);
            HasExcised = Exciser.Apply(lanes, symbols);
        }

        return lanes;

        ReadOnlySpan<Iq> Copy(long from, int length) =>
            frontEnd.Aligned(from, ((IqLanes.Count - 1) * stride) + length, tuning.QLag);
    }

    /// <summary>Brings windows to baseband, one to a lane.</summary>
    /// <param name="samples">The stream from <paramref name="start"/> on.</param>
    private void Load(ReadOnlySpan<Iq> samples, long start, int stride, int windows, Tuning tuning, Span<IqLanes> lanes)
    {
        Transposer.ToLanes(samples, stride, windows, lanes);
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

        if (Vector512.IsHardwareAccelerated)
        {
            Mix<Lanes>(lanes, isPlain ? dc : default, mixer, step);
        }
        else
        {
            Mix<System.Numerics.Vector<float>>(lanes, isPlain ? dc : default, mixer, step);
        }
    }

    /// <summary>Two mixers take turns, so that neither waits for its own last step.</summary>
    private static void Mix<T>(Span<IqLanes> samples, in IqLanes offset, in IqLanes first, in IqLanes step)
        where T : unmanaged
    {
        for (int lane = 0; lane < IqLanes.Count; lane += IqPart<T>.Count)
        {
            IqPart<T> even = IqPart<T>.Of(first, lane),
                once = IqPart<T>.Of(step, lane),
                odd = even * once,
                twice = once * once,
                dc = IqPart<T>.Of(offset, lane);
            for (int n = 0; n + 1 < samples.Length; n += 2, even *= twice, odd *= twice)
            {
                ref float a = ref Unsafe.Add(ref Unsafe.As<IqLanes, float>(ref samples[n]), lane),
                    b = ref Unsafe.Add(ref a, 2 * IqLanes.Count);
                ((IqPart<T>.Load(ref a) - dc) * even).Store(ref a);
                ((IqPart<T>.Load(ref b) - dc) * odd).Store(ref b);
            }
        }
    }
}
