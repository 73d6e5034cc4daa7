using System.Runtime.InteropServices;
using RobustNtc.Loopback;
using RobustNtc.Phy;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Receive;
using RobustNtc.Phy.Transmit;

namespace RobustNtc.Tests.Support;

/// <summary>As <see cref="Signals"/>, for the antennas that a channel's settings name.</summary>
internal static class AntennaLink
{
    public static BurstShape Shape(Grid grid, AntennaMode mode, PilotDensity density = default, int level = 2) =>
        new(grid.ForBody(density, CyclicPrefix.Normal, mode), Robustness.Levels[level]);

    public static Iq[] Modulate(BurstHeader header, params ICellSource[] sections)
    {
        List<Iq> samples = [];
        Grid grid = header.Shape.Grid;
        new Modulator(grid, Signals.Rms, grid.Ports).Send(header, sections, part => samples.AddRange(part));
        return [.. samples];
    }

    public static Iq[] Through(ChannelSettings settings, Grid grid, Iq[] samples)
    {
        Iq[] sent = [.. new Iq[settings.TxAntennas * Signals.Lead], .. samples, .. new Iq[settings.TxAntennas * 1024]];
        var output = new float[settings.RxAntennas * ChannelEmulator.MaxOutput(2 * sent.Length)];
        var channel = new ChannelEmulator(settings, grid.SampleRateHz, Signals.Rms * Signals.Rms);
        return MemoryMarshal
            .Cast<float, Iq>(output.AsSpan(0, channel.Process(MemoryMarshal.Cast<Iq, float>(sent), output)))
            .ToArray();
    }

    public static List<ReceivedBurst> Demodulate(Grid grid, Iq[] samples, int antennas, Func<int> chunk = null)
    {
        List<ReceivedBurst> bursts = [];
        var demodulator = new Demodulator(grid, bursts.Add, antennas);
        for (int at = 0, count; at < samples.Length; at += count)
        {
            count = Math.Min(samples.Length - at, antennas * (chunk?.Invoke() ?? 1 << 20));
            demodulator.Push(samples.AsSpan(at, count));
        }

        demodulator.Finish();
        return bursts;
    }

    public static ReceivedBurst Cross(ChannelSettings settings, Grid grid, Iq[] samples) =>
        Assert.Single(Demodulate(grid, Through(settings, grid, samples), settings.RxAntennas));

    public static Iq[] Antenna(Iq[] both, int antenna) => [.. both.Where((_, i) => i % 2 == antenna)];

    public static Iq[] Interleave(Iq[] first, Iq[] second) =>
        [.. first.Zip(second).SelectMany(pair => new[] { pair.First, pair.Second })];
}
