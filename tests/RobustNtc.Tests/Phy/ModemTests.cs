using RobustNtc.Loopback;
using RobustNtc.Phy;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Modulation;
using RobustNtc.Phy.Receive;

namespace RobustNtc.Tests.Phy;

public class ModemTests
{
    private static readonly Grid Wide = Grid.Air[0];
    private static readonly ChannelSettings Awgn = new() { Model = ChannelModel.Awgn, SnrDb = 14 };

    public static TheoryData<int> Grids => [0, 1, 2, 3];

    [Theory]
    [MemberData(nameof(Grids))]
    public void From_samples_alone_it_is_within_a_third_of_a_decibel_of_theory(int index)
    {
        Grid grid = Grid.Air[index];
        var (section, bits, samples) = Signals.Burst(grid, 4, 200_000 / grid.Size);
        using ReceivedBurst burst = Assert.Single(
            Signals.Demodulate(grid, Signals.Through(Awgn with { CfoHz = -47_000, ClockPpm = 20 }, grid, samples))
        );
        double Theory(double db) => QamTheory.BitErrorRate(4, Math.Pow(10, db / 10) * grid.OccupancyGain);
        Assert.InRange(
            Signals.ErrorRate(bits, QamDemapper.Hard(burst.Cells, section), section.Bits),
            Theory(14.1),
            Theory(14 - 0.33)
        );
        Assert.InRange(burst.Measurement.SnrDb, 13.5, 14.5);
        Assert.InRange(burst.Measurement.CfoHz, -47_010, -46_990);
        Assert.InRange(burst.Measurement.ClockPpm, 18, 22);
    }

    [Fact]
    public void A_burst_of_100_ms_holds_through_50_ppm_and_ten_subcarriers()
    {
        var (section, bits, samples) = Signals.Burst(Wide, 4, 2790);
        double ErrorRate(double cfoHz, double ppm)
        {
            using var burst = Assert.Single(
                Signals.Demodulate(
                    Wide,
                    Signals.Through(
                        new()
                        {
                            SnrDb = 18,
                            CfoHz = cfoHz,
                            ClockPpm = ppm,
                        },
                        Wide,
                        samples
                    )
                )
            );
            return Signals.ErrorRate(bits, QamDemapper.Hard(burst.Cells, section), section.Bits);
        }

        Assert.All([ErrorRate(300_000, 50), ErrorRate(-300_000, -50)], rate => Assert.InRange(rate / ErrorRate(0, 0), 0.9, 1.1));
    }

    [Fact]
    public void The_output_is_the_same_however_the_stream_is_cut()
    {
        var faults = new Impairments { DcDb = -10, RxImageDb = -25 };
        Iq[] sent = [.. Enumerable.Range(1, 5).SelectMany(i => Signals.Burst(Wide, 4, (17 * i) - 17, i).Samples)];
        Iq[] stream = Signals.Through(
            new()
            {
                SnrDb = 12,
                CfoHz = 80_000,
                ClockPpm = 30,
                Impairments = faults,
            },
            Wide,
            sent
        );
        string[] Digest(Func<int> chunk) =>
            [
                .. Signals
                    .Demodulate(Wide, stream, chunk)
                    .Select(burst =>
                        $"{burst.Start} {burst.Fault} {burst.Measurement} {string.Join(',', QamDemapper.Soft(burst.Cells, new(Loading.Flat(burst.Cells.Grid, 4), 0, burst.Header.BodySymbols)))}"
                    ),
            ];
        var random = new Random(1);
        string[] whole = Digest(null);
        Assert.Equal(5, whole.Count(line => line.Contains(" None ")));
        Assert.All([() => 1, () => 357, () => 4096, () => random.Next(1, 20_000)], (Func<int> chunk) =>
            Assert.Equal(whole, Digest(chunk))
        );
    }

    [Theory]
    [MemberData(nameof(Grids))]
    public void The_edge_of_the_band_is_30_dB_down(int index)
    {
        double[] density = Signals.Density(Signals.Burst(Grid.Air[index], 4, 100_000 / Grid.Air[index].Size).Samples);
        Assert.InRange(10 * Math.Log10(density[254..259].Max() / density[20..150].Average()), -200, -30);
    }

    [Fact]
    public void Noise_DC_and_a_tone_give_no_burst()
    {
        var channel = Awgn with
        {
            Impairments = new()
            {
                DcDb = 16,
                ToneDb = 10,
                ToneHz = 1_234_567,
            },
        };
        Assert.Empty(Signals.Demodulate(Wide, Signals.Through(channel, Wide, new Iq[4_000_000])));
    }

    [Theory]
    [InlineData(float.NaN)]
    [InlineData(float.PositiveInfinity)]
    [InlineData(1e30f)]
    [InlineData(5e8f)]
    [InlineData(3e5f)]
    [InlineData(700f)]
    public void After_wild_or_missing_samples_the_next_burst_decodes(float wild)
    {
        var (section, bits, samples) = Signals.Burst(Wide, 2, 100);
        Iq[] stream = Signals.Through(Awgn with { SnrDb = 20 }, Wide, [.. samples[..30_000], .. samples[41_234..], .. samples]);
        stream.AsSpan(9000, 700).Fill(new Iq(wild, -wild));
        List<ReceivedBurst> bursts = Signals.Demodulate(Wide, stream);
        Assert.True(bursts.Count == 2, string.Join(", ", bursts.Select(burst => (burst.Start, burst.Fault))));
        Assert.InRange(bursts[0].Measurement.ErasedShare, 0.2, 0.6);
        Assert.Equal(bits, QamDemapper.Hard(bursts[1].Cells, section));
    }

    [Theory]
    [InlineData(1, 3, 0)]
    [InlineData(1, 1, (1 << 18) + 1)]
    [InlineData(3, 4, 0)]
    [InlineData(2, 2, (1 << 18) + 1)]
    public void Another_format_or_an_absurd_length_takes_no_memory(int format, int version, int symbols)
    {
        BurstShape shape = format == 1 ? BurstShape.Format1(Wide) : Signals.Shape(Wide);
        BurstHeader header = Signals.Header(shape, symbols) with { Version = version };
        List<Iq> samples = [];
        Assert.Throws<EndOfStreamException>(() =>
            new RobustNtc.Phy.Transmit.Modulator(Wide, Signals.Rms).Send(header, [], part =>
                samples.AddRange(samples.Count < 2000 ? part : throw new EndOfStreamException())
            )
        );
        ReceivedBurst burst = Assert.Single(Signals.Demodulate(Wide, [.. samples]));
        Assert.Equal((BurstFault.Format, 0, version), (burst.Fault, burst.Cells.Batches, burst.Header.Version));
    }
}
