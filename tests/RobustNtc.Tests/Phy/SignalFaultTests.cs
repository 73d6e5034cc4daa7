using MathNet.Numerics.Distributions;
using RobustNtc.Loopback;
using RobustNtc.Phy;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Receive;
using RobustNtc.Phy.Transmit;

namespace RobustNtc.Tests.Phy;

/// <summary>A fault inside a burst costs about the cells that it hit, and the measurement names it.</summary>
public class SignalFaultTests
{
    private const int Symbols = 270;

    private static readonly Grid Wide = Grid.Air[0];
    private static readonly ChannelSettings Channel = new()
    {
        SnrDb = 20,
        CfoHz = 23_000,
        ClockPpm = 10,
    };
    private static readonly GaussianBurst Sent = new(Signals.Shape(Wide), Symbols);
    private static readonly Iq[] Heard = Signals.Through(Channel, Wide, Sent.Samples);
    private static readonly int Middle = Heard.Length * 6 / 10;
    private static readonly double CleanNats = Sent.Score(Signals.Demodulate(Wide, Heard).Single()).Nats;

    [Theory]
    [InlineData(0, -1)]
    [InlineData(0, -3)]
    [InlineData(0, -75)]
    [InlineData(0, -1000)]
    [InlineData(0, -15_360)]
    [InlineData(0, 3)]
    [InlineData(0, 32)]
    [InlineData(0, 75)]
    [InlineData(0, 1000)]
    [InlineData(1, -75)]
    [InlineData(2, 1000)]
    [InlineData(3, -3)]
    [InlineData(3, -8)]
    [InlineData(3, -1000)]
    public void A_slip_is_measured_and_followed(int index, int slip)
    {
        Grid grid = Grid.Air[index];
        var sent = new GaussianBurst(Signals.Shape(grid), Symbols);
        Iq[] heard = Signals.Through(Channel with { SnrDb = 25 }, grid, [.. sent.Samples, .. new Iq[16_000]]);
        using ReceivedBurst clean = Assert.Single(Signals.Demodulate(grid, heard)),
            burst = Assert.Single(Signals.Demodulate(grid, Slipped(heard, sent.Samples.Length * 6 / 10, slip)));
        var (nats, errorOverClaim) = sent.Score(burst);
        double lostSymbols = 3 + index + (Math.Max(0, -slip) / grid.SymbolSamples);
        Assert.Equal((BurstFault.None, slip), (burst.Fault, burst.Measurement.SlipSamples));
        Assert.InRange(nats / sent.Score(clean).Nats, 0.99 - (lostSymbols / Symbols), 1.005);
        Assert.InRange(errorOverClaim, 0.9, 1.1);
    }

    [Theory]
    [InlineData(14, -3)]
    [InlineData(14, -75)]
    [InlineData(14, -1000)]
    [InlineData(25, 3)]
    [InlineData(25, 75)]
    [InlineData(34, -75)]
    public void A_slip_in_the_last_few_symbols_is_followed(int symbols, int slip)
    {
        var sent = new GaussianBurst(Signals.Shape(Wide, level: 1), symbols);
        Iq[] heard = Signals.Through(Channel, Wide, [.. sent.Samples, .. new Iq[2048]]);
        int at = Signals.Lead + sent.Samples.Length - (13 * Wide.SymbolSamples / 2);
        using ReceivedBurst clean = Assert.Single(Signals.Demodulate(Wide, heard)),
            burst = Assert.Single(Signals.Demodulate(Wide, Slipped(heard, at, slip)));
        Assert.Equal(slip, burst.Measurement.SlipSamples);
        Assert.InRange(sent.Score(burst).Nats / sent.Score(clean).Nats, 0.95 - ((1.0 + (Math.Abs(slip) / 500)) / symbols), 1);
    }

    [Fact]
    public void Interference_over_most_of_a_short_body_is_measured_against_the_header()
    {
        var sent = new GaussianBurst(Signals.Shape(Wide, level: 1), 8);
        Iq[] heard = Signals.Through(Channel, Wide, [.. sent.Samples, .. new Iq[2048]]);
        using ReceivedBurst burst = Assert.Single(
            Signals.Demodulate(Wide, Jammed(heard, Signals.Lead + sent.Samples.Length - 3072, 3072, 10, new Random(1)))
        );
        Assert.Equal((0.75, 0.75), (burst.Measurement.InterferedShare, burst.Measurement.ErasedShare));
        Assert.InRange(sent.Score(burst).ErrorOverClaim, 0.8, 1.2);
    }

    [Fact]
    public void A_slip_too_long_to_follow_loses_only_what_came_after()
    {
        using ReceivedBurst burst = Assert.Single(
            Signals.Demodulate(Wide, [.. Slipped(Heard, Middle, -30_000), .. new Iq[30_000]])
        );
        AssertCutAtMiddle(burst, BurstFault.Unlocked);
    }

    [Theory]
    [InlineData(10)]
    [InlineData(60)]
    public void Interference_costs_only_the_symbols_that_it_hit(double levelDb)
    {
        using ReceivedBurst burst = Assert.Single(Signals.Demodulate(Wide, Jammed(Heard, Middle, 3072, levelDb, new Random(1))));
        Assert.InRange(burst.Measurement.ErasedShare * Symbols, 5, 7.01);
        Assert.InRange(burst.Measurement.InterferedShare * Symbols, 5, 7.01);
        Assert.InRange(Sent.Score(burst).Nats / CleanNats, 1 - (8.0 / Symbols), 1);
    }

    [Theory]
    [InlineData(-20)]
    [InlineData(-3)]
    [InlineData(10)]
    public void A_step_of_gain_is_followed(double stepDb)
    {
        using ReceivedBurst burst = Assert.Single(Signals.Demodulate(Wide, Stepped(Heard, Middle, stepDb)));
        Assert.InRange(Sent.Score(burst).Nats / CleanNats, 0.97, 1.005);
    }

    [Fact]
    public void A_burst_that_the_stream_ends_in_is_delivered() =>
        AssertCutAtMiddle(Assert.Single(Signals.Demodulate(Wide, Heard[..Middle])), BurstFault.Truncated);

    [Fact]
    public void A_burst_that_the_next_interrupts_is_delivered_and_so_is_the_next()
    {
        List<ReceivedBurst> bursts = Signals.Demodulate(Wide, [.. Heard[..Middle], .. Heard[Signals.Lead..]]);
        AssertCutAtMiddle(bursts[0], BurstFault.Interrupted);
        Assert.InRange(Sent.Score(bursts[1]).Nats / CleanNats, 0.995, 1.005);
    }

    [Fact]
    public void A_burst_with_a_marked_gap_is_delivered()
    {
        List<ReceivedBurst> bursts = [];
        var demodulator = new Demodulator(Wide, bursts.Add);
        demodulator.Push(Heard.AsSpan(0, Middle));
        demodulator.MarkGap();
        AssertCutAtMiddle(Assert.Single(bursts), BurstFault.Gap);
    }

    [Fact]
    public void A_header_that_promises_far_more_than_came_gives_no_cells()
    {
        List<Iq> samples = [];
        Assert.Throws<EndOfStreamException>(() =>
            new Modulator(Wide, Signals.Rms).Send(
                Signals.Header(Signals.Shape(Wide), BurstHeader.MaxBodySymbols),
                [],
                part => samples.AddRange(samples.Count < 50_000 ? part : throw new EndOfStreamException())
            )
        );
        ReceivedBurst burst = Assert.Single(Signals.Demodulate(Wide, [.. samples]));
        Assert.Equal((BurstFault.Truncated, false, 0), (burst.Fault, burst.HasCells, burst.Cells.Batches));
    }

    [Fact]
    public void Random_faults_never_spoil_a_burst_unreported_and_the_cutting_of_the_stream_does_not_matter()
    {
        var random = new Random(1);
        for (int trial = 0; trial < 40; trial++)
        {
            Iq[] stream = Heard;
            for (int faults = random.Next(1, 3); faults > 0; faults--)
            {
                int at = random.Next(15_000, stream.Length - 5000),
                    size = (int)Math.Pow(4000, random.NextDouble());
                stream = random.Next(4) switch
                {
                    0 => Slipped(stream, at, size),
                    1 => Slipped(stream, at, -size),
                    2 => Jammed(stream, at, size, random.Next(-10, 40), random),
                    _ => Stepped(stream, at, random.Next(-20, 20)),
                };
            }

            using ReceivedBurst burst = Assert.Single(Signals.Demodulate(Wide, stream)),
                inPieces = Assert.Single(Signals.Demodulate(Wide, stream, () => random.Next(1, 9000)));
            var (nats, errorOverClaim) = Sent.Score(burst);
            bool reported = burst.Measurement is not { SlipSamples: 0, ErasedShare: 0, InterferedShare: 0 };
            Assert.True(
                errorOverClaim < 1.3 && nats > (reported ? 0.8 : 0.95) * CleanNats,
                $"{trial}: {nats / CleanNats}, {errorOverClaim}, {burst.Measurement}"
            );
            Assert.Equal((burst.Measurement, nats), (inPieces.Measurement, Sent.Score(inPieces).Nats));
        }
    }

    private static void AssertCutAtMiddle(ReceivedBurst burst, BurstFault fault)
    {
        double arrived = (Middle - Signals.Lead - burst.Header.Shape.Samples(0)) / (double)(Symbols * Wide.SymbolSamples);
        Assert.Equal((fault, true), (burst.Fault, burst.HasCells));
        Assert.Equal(1 - arrived, burst.Measurement.ErasedShare, 0.01);
        Assert.Equal(arrived, Sent.Score(burst).Nats / CleanNats, 0.015);
    }

    private static Iq[] Slipped(Iq[] samples, int at, int slip) =>
        [.. samples[..at], .. new Iq[Math.Max(0, slip)], .. samples[(at - Math.Min(0, slip))..]];

    private static Iq[] Stepped(Iq[] samples, int at, double stepDb) =>
        [.. samples[..at], .. samples[at..].Select(sample => sample * (float)Math.Pow(10, stepDb / 20))];

    private static Iq[] Jammed(Iq[] samples, int at, int length, double levelDb, Random random)
    {
        double deviation = Signals.Rms * Math.Pow(10, levelDb / 20) / Math.Sqrt(2);
        float Noise() => (float)Normal.Sample(random, 0, deviation);
        return
        [
            .. samples[..at],
            .. samples[at..(at + length)].Select(sample => sample + new Iq(Noise(), Noise())),
            .. samples[(at + length)..],
        ];
    }
}
