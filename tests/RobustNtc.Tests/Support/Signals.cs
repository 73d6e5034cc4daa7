using System.Numerics;
using System.Runtime.InteropServices;
using RobustNtc.Loopback;
using RobustNtc.Phy;
using RobustNtc.Phy.Bits;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Modulation;
using RobustNtc.Phy.Receive;
using RobustNtc.Phy.Transmit;

namespace RobustNtc.Tests.Support;

/// <summary>Bursts of random bits, and the ways to and from the air.</summary>
internal static class Signals
{
    public const float Rms = 0.25f;

    /// <summary>The zeros that go through a channel before a burst.</summary>
    public const int Lead = 777;

    public static byte[] RandomBits(long count, int seed = 1)
    {
        byte[] bits = PackedBits.Allocate(count);
        var random = new Random(seed);
        for (long i = 0; i < count; i++)
        {
            bits[i >> 3] |= (byte)(random.Next(2) << (int)(i & 7));
        }

        return bits;
    }

    public static int Bit(this byte[] bits, long index) => (bits[index >> 3] >> (int)(index & 7)) & 1;

    public static double ErrorRate(byte[] sent, byte[] received, long count) =>
        sent.Zip(received).Sum(pair => int.PopCount(pair.First ^ pair.Second)) / (double)count;

    public static Iq[] Modulate(Grid grid, BurstHeader header, params ICellSource[] sections)
    {
        List<Iq> samples = [];
        new Modulator(grid, Rms).Send(header, sections, part => samples.AddRange(part));
        return [.. samples];
    }

    public static BurstShape Shape(Grid grid, PilotDensity density = default, CyclicPrefix prefix = default, int level = 2) =>
        new(grid.ForBody(density, prefix), Robustness.Levels[level]);

    public static BurstHeader Header(BurstShape shape, int symbols) =>
        new(shape, symbols, RandomBits(8 * shape.ContentBytes)[..shape.ContentBytes]);

    public static (Section Section, byte[] Bits, Iq[] Samples) Burst(Grid grid, int bitsPerCell, int symbols, int seed = 1) =>
        Burst(Shape(grid), bitsPerCell, symbols, seed);

    public static (Section Section, byte[] Bits, Iq[] Samples) Burst(BurstShape shape, int bitsPerCell, int symbols, int seed = 1)
    {
        var section = new Section(Loading.Flat(shape.Grid, bitsPerCell), 0, symbols);
        byte[] bits = RandomBits(section.Bits, seed);
        return (section, bits, Modulate(shape.Grid, Header(shape, symbols), new QamMapper(section, bits)));
    }

    public static Iq[] Through(ChannelEmulator channel, ReadOnlySpan<Iq> samples)
    {
        var output = new float[ChannelEmulator.MaxOutput(2 * samples.Length)];
        return MemoryMarshal
            .Cast<float, Iq>(output.AsSpan(0, channel.Process(MemoryMarshal.Cast<Iq, float>(samples), output)))
            .ToArray();
    }

    public static Iq[] Through(ChannelSettings settings, Grid grid, Iq[] samples) =>
        Through(new ChannelEmulator(settings, grid.SampleRateHz, Rms * Rms), [.. new Iq[Lead], .. samples, .. new Iq[1024]]);

    public static List<ReceivedBurst> Demodulate(Grid grid, Iq[] samples, Func<int> chunk = null)
    {
        List<ReceivedBurst> bursts = [];
        var demodulator = new Demodulator(grid, bursts.Add);
        for (int at = 0, count; at < samples.Length; at += count)
        {
            demodulator.Push(samples.AsSpan(at, count = Math.Min(samples.Length - at, chunk?.Invoke() ?? int.MaxValue)));
        }

        demodulator.Finish();
        return bursts;
    }

    /// <summary>Welch's estimate with 512 bins, by FftSharp.</summary>
    public static double[] Density(Iq[] samples)
    {
        double[] window = new FftSharp.Windows.Hanning().Create(512),
            density = new double[512];
        for (int at = 0; at + 512 <= samples.Length; at += 200)
        {
            Complex[] block = [.. window.Select((weight, n) => weight * samples[at + n].ToComplex())];
            FftSharp.FFT.Forward(block);
            density = [.. density.Zip(block, (sum, bin) => sum + (bin.Magnitude * bin.Magnitude))];
        }

        return density;
    }

    public static Complex ToComplex(this Iq sample) => new(sample.Re, sample.Im);
}
