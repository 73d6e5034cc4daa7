using System.Numerics.Tensors;
using System.Runtime.InteropServices;
using RobustNtc.Link.Streams;
using RobustNtc.Loopback;
using RobustNtc.Phy;
using RobustNtc.Phy.Bits;
using RobustNtc.Phy.Coding;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Modulation;
using RobustNtc.Phy.Receive;
using RobustNtc.Phy.Transmit;
using RobustNtc.Phy.Vectors;
using RobustNtc.Radio.Emulation;

namespace RobustNtc.Lab.Benchmarks;

/// <summary>The modem's and the emulator's stages, each on one thread.</summary>
internal sealed class ModemBench(Stopclock clock)
{
    public const string Transmit = "modem_tx",
        Receive = "modem_rx",
        ReceiveTwo = "modem_rx_1x2",
        Search = "idle_search";

    private const string MegaSamples = "MS/s";

    private static readonly AirInterface Air = AirInterface.Default;
    private static readonly BurstShape Shape = BurstShape.Choose(
        Air.Grid,
        lowestSnrDb: 0,
        dopplerHz: 0,
        snrDb: 20,
        CyclicPrefix.Normal
    );
    private static readonly Grid Grid = Shape.Grid;

    private readonly Section _section = new(Loading.Flat(Grid, 4), 0, Shape.BodySymbolsWithin(Grid.SampleRateHz / 100));

    public void Run()
    {
        Fft();
        Modem();
        Idle();
        Ldpc();
    }

    private static Iq[] Through(ChannelEmulator channel, Iq[] samples, int antennas = 1)
    {
        var output = new float[antennas * ChannelEmulator.MaxOutput(2 * samples.Length)];
        return MemoryMarshal
            .Cast<float, Iq>(output.AsSpan(0, channel.Process(MemoryMarshal.Cast<Iq, float>(samples), output)))
            .ToArray();
    }

    private void Fft()
    {
        var (fft, lanes) = (new LaneFft(Grid.Size), new Aligned<IqLanes>(Grid.Size));
        Iq[] tone = [.. Enumerable.Range(0, IqLanes.Count * Grid.Size).Select(n => Iq.Phasor(2 * Math.PI * 37 * n / Grid.Size))];
        clock.Measure(
            "fft",
            "16 transforms of 512 points, from a stream",
            tone.Length / 1e6,
            MegaSamples,
            () =>
            {
                Transposer.ToLanes(tone, Grid.Size, IqLanes.Count, lanes.Span);
                fft.Forward(lanes.Span);
                return lanes;
            },
            bins =>
                Enumerable
                    .Range(0, Grid.Size)
                    .All(k => (bins.Span[fft.Slot(k)][k] - new Iq(k == 37 ? Grid.Size : 0, 0)).Power < 1e-4)
        );
    }

    private void Modem()
    {
        byte[] bits = PackedBits.Allocate(_section.Bits);
        new Random(1).NextBytes(bits.AsSpan(0, (int)(_section.Bits / 8)));
        var header = new BurstHeader(Shape, _section.Symbols, new byte[BurstHeader.ContentBytes]);
        var modulator = new Modulator(Grid, (float)Math.Sqrt(Air.Power));
        long length = Shape.Samples(_section.Symbols);
        var sent = new Iq[(length + AirInterface.GapSamples) / ChannelEmulator.Block * ChannelEmulator.Block];
        byte[]? got = null;
        var demodulator = new Demodulator(Grid, Decide);

        Iq[] Send(double backoffDb)
        {
            int at = 0;
            modulator.Rms = (float)Math.Pow(10, -backoffDb / 20);
            modulator.Send(header, [new QamMapper(_section, bits)], part =>
                part.CopyTo(sent.AsSpan((at += part.Length) - part.Length))
            );
            return sent;
        }

        clock.Measure(
            "tx_backoff",
            "a 10 ms burst of 16-QAM, at a back-off of 6 dB",
            length / 1e6,
            MegaSamples,
            () => Send(6),
            samples => ErrorRate(Demodulate(samples)) < 1e-3
        );
        clock.Measure(
            Transmit,
            "a 10 ms burst of 16-QAM, from bits",
            length / 1e6,
            MegaSamples,
            () => Send(Air.BackoffDb),
            samples => ErrorRate(Demodulate(samples)) == 0
        );

        // The paper grid has the same fade for a seed, so theory gives the error rate to expect.
        var settings = new ChannelSettings { SnrDb = 20 };
        var (channel, exact) = (new ChannelEmulator(settings, Grid.SampleRateHz, Air.Power), new PaperChannel(settings));
        exact.Advance();
        double expected = exact
            .Snr.Skip((Grid.Size - Grid.Used) / 2)
            .Take(Grid.Used)
            .Average(snr => QamTheory.BitErrorRate(4, snr * Grid.OccupancyGain));
        var output = new float[ChannelEmulator.MaxOutput(2 * sent.Length)];
        clock.Measure(
            "emulator",
            "TDL-C with noise",
            sent.Length / 1e6,
            MegaSamples,
            () => channel.Process(MemoryMarshal.Cast<Iq, float>(sent), output),
            floats =>
                ErrorRate(Demodulate(MemoryMarshal.Cast<float, Iq>(output.AsSpan(0, floats)))) / expected is > 0.8 and < 1.25
        );

        Iq[] faded = Through(new ChannelEmulator(settings with { CfoHz = 20_000 }, Grid.SampleRateHz, Air.Power), sent);
        clock.Measure(
            Receive,
            "that burst through TDL-C, found, equalised and to bits",
            length / 1e6,
            MegaSamples,
            () => Demodulate(faded),
            decided => ErrorRate(decided) / expected is > 0.8 and < 1.25
        );

        // The first antenna has that same fade, and the second must at least halve its errors.
        ChannelSettings twice = settings with { CfoHz = 20_000, RxAntennas = 2 };
        Iq[] both = Through(new ChannelEmulator(twice, Grid.SampleRateHz, Air.Power), sent, antennas: 2);
        demodulator = new Demodulator(Grid, Decide, antennas: 2);
        clock.Measure(
            ReceiveTwo,
            "the same on two antennas, for each of them",
            length / 1e6,
            MegaSamples,
            () => Demodulate(both),
            decided => ErrorRate(decided) < expected / 2
        );

        void Decide(ReceivedBurst burst)
        {
            using (burst)
            {
                got = burst.Fault == BurstFault.None ? QamDemapper.Hard(burst.Cells, _section) : null;
            }
        }

        byte[]? Demodulate(ReadOnlySpan<Iq> samples)
        {
            got = null;
            demodulator.Push(samples);
            return got;
        }

        double ErrorRate(byte[]? decided) =>
            decided is null ? 1 : TensorPrimitives.HammingBitDistance<byte>(bits, decided) / (double)_section.Bits;
    }

    private void Idle()
    {
        var settings = new ChannelSettings
        {
            Impairments = new Impairments { DcDb = 0, ToneDb = -10 },
        };
        Iq[] noise = Through(new ChannelEmulator(settings, Grid.SampleRateHz, Air.Power), new Iq[1 << 20]);
        int found = 0;
        var demodulator = new Demodulator(Grid, _ => found++);
        clock.Measure(
            Search,
            "noise, DC and a tone",
            noise.Length / 1e6,
            MegaSamples,
            () =>
            {
                demodulator.Push(noise);
                return found;
            },
            bursts => bursts == 0
        );
    }

    private void Ldpc()
    {
        const int Blocks = 16,
            Sent = 4096,
            MessageBytes = (Sent / 16) - 4;
        var (code, decoder, message, random) = (
            new BlockCode(MessageBytes, Sent),
            new LdpcDecoder(),
            new byte[MessageBytes],
            new Random(1)
        );
        random.NextBytes(message);
        byte[] word = code.Encode(message);

        // Just past the waterfall of this code, where it takes the most iterations that it ever will in use.
        double variance = Math.Pow(10, -0.16);
        short[][] blocks =
        [
            .. Enumerable
                .Range(0, Blocks)
                .Select(_ =>
                    Enumerable
                        .Range(0, Sent)
                        .Select(i =>
                            (short)(
                                2
                                / variance
                                * LdpcDecoder.UnitsPerNat
                                * MathNet.Numerics.Distributions.Normal.Sample(
                                    random,
                                    1 - (2 * (int)(PackedBits.Peek(word, i) & 1)),
                                    Math.Sqrt(variance)
                                )
                            )
                        )
                        .ToArray()
                ),
        ];
        clock.Measure(
            "ldpc_decode",
            "16 blocks of 4,096 bits at rate 1/2 and an Eb/N0 of 1.6 dB",
            Blocks * Sent / 2e6,
            "Mbit/s",
            () => Array.ConvertAll(blocks, llrs => code.Decode(decoder, llrs)),
            decoded => decoded.All(block => block?.SequenceEqual(message) == true)
        );
    }
}
