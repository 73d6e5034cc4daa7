using RobustNtc.Link.Services;
using RobustNtc.Loopback;
using RobustNtc.Phy;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Modulation;
using RobustNtc.Phy.Receive;

namespace RobustNtc.Tests.Phy;

/// <summary>A station beside the band costs next to nothing, and one that hops through it about the cells that it hits.</summary>
public class CrowdedBandTests
{
    private static readonly ChannelSettings Channel = new()
    {
        Model = ChannelModel.Awgn,
        SnrDb = 25,
        CfoHz = 5000,
    };

    [Theory]
    [InlineData(0, 20, 65, 200)]
    [InlineData(0, 35, -300, 800)]
    [InlineData(1, 5, 100, 50)]
    [InlineData(1, 35, -100, 400)]
    [InlineData(2, 45, 150, 200)]
    [InlineData(3, 0, 65, 150)]
    [InlineData(3, 35, 65, 150)]
    [InlineData(3, 20, -65, 12)]
    public void A_station_beside_the_band_is_filtered_out(int index, double levelDb, double gapKhz, double widthKhz)
    {
        var (grid, sent, heard, cleanNats) = Clean(index);
        double near = (Math.Sign(gapKhz) * (grid.Used + 1) * Grid.SpacingHz / 2) + (1e3 * gapKhz),
            far = near + (Math.Sign(gapKhz) * 1e3 * widthKhz);
        Iq[] crowded = Stations.WithNeighbour(heard, grid, Math.Min(near, far), Math.Max(near, far), levelDb);
        using ReceivedBurst burst = Assert.Single(Signals.Demodulate(grid, crowded));
        var (nats, errorOverClaim) = sent.Score(burst);
        Assert.InRange(nats / cleanNats, 0.96, 1.005);
        Assert.InRange(errorOverClaim, 0.85, 1.15);
    }

    [Theory]
    [InlineData(0, 15, 0.06, 50, 0.7)]
    [InlineData(0, -15, 0.06, 50, 0.88)]
    [InlineData(0, 15, 0.01, 20, 0.8)]
    [InlineData(1, 5, 0.06, 30, 0.75)]
    [InlineData(2, 15, 0.03, 50, 0.72)]
    [InlineData(3, 15, 0.06, 50, 0.7)]
    [InlineData(3, 5, 0.06, 50, 0.75)]
    public void A_hopper_leaves_most_of_the_capacity_and_honest_variances(
        int index,
        double levelDb,
        double widthShare,
        double periodSymbols,
        double leastShare
    )
    {
        var (grid, sent, heard, cleanNats) = Clean(index);
        using ReceivedBurst burst = Assert.Single(
            Signals.Demodulate(grid, Stations.WithHopper(heard, grid, levelDb, widthShare, periodSymbols))
        );
        var (nats, errorOverClaim) = sent.Score(burst);
        Assert.InRange(nats / cleanNats, leastShare, 1);
        Assert.InRange(errorOverClaim, 0.7, 1.3);
        Assert.Equal(25, burst.Measurement.SnrDb, 2.5);
        Assert.Contains("interference on a part of the band hit", Diagnosis.Warning(burst));
    }

    [Theory]
    [InlineData(0, 0)]
    [InlineData(0, 30)]
    [InlineData(3, 0)]
    [InlineData(3, 30)]
    public void The_report_of_a_burst_steers_the_sender_off_a_tone(int index, int symbols)
    {
        Grid grid = Grid.Air[index];
        Iq[] sent =
            symbols > 0
                ? new GaussianBurst(Signals.Shape(grid), symbols).Samples
                : Signals.Modulate(grid, Signals.Header(Signals.Shape(grid), 0));
        ChannelSettings channel = Channel with
        {
            Impairments = new Impairments { ToneDb = 5, ToneHz = 500_000 },
        };
        using ReceivedBurst burst = Assert.Single(Signals.Demodulate(grid, Signals.Through(channel, grid, sent)));
        Assert.All(burst.Snr.AsSpan((grid.Used / 2) + 15, 2).ToArray(), snr => Assert.InRange(snr, 0, 0.1));
        Assert.InRange(burst.Snr[grid.Used / 4], 150, 600);
    }

    [Theory]
    [InlineData(0, null, null)]
    [InlineData(3, null, null)]
    [InlineData(0, 6.0, null)]
    [InlineData(3, 8.0, null)]
    [InlineData(0, null, 5.0)]
    [InlineData(3, null, 5.0)]
    public void Power_that_the_sender_put_on_a_few_subcarriers_is_no_station(int index, double? echoUs, double? toneDb)
    {
        Grid grid = Signals.Shape(Grid.Air[index]).Grid;
        var section = new Section(Loading.Flat(grid, 2), 0, 64);
        var layout = new ValueLayout(section, Enumerable.Range(0, grid.Used / grid.Group));
        var random = new Random(1);
        float[] values =
        [
            .. Enumerable.Range(0, layout.Count).Select(i => i * 20 / layout.Count == 6 ? 12f * random.Next(2) - 6 : 0),
        ];
        Iq[] sent = Signals.Modulate(grid, Signals.Header(Signals.Shape(grid), 64), layout.Map(values, 1));
        using ReceivedBurst burst = Assert.Single(
            Signals.Demodulate(
                grid,
                Signals.Through(
                    Channel with
                    {
                        SnrDb = 35,
                        EchoDelayUs = echoUs,
                        Impairments = new Impairments { ToneDb = toneDb },
                    },
                    grid,
                    sent
                )
            )
        );
        float[] received = new float[values.Length];
        layout.Read(burst.Cells, 1, received, new float[values.Length]);
        Assert.All(values.Zip(received).Where(pair => pair.First != 0), pair =>
            Assert.InRange(pair.Second / pair.First, 0.4, 1.6)
        );
    }

    [Theory]
    [InlineData(0)]
    [InlineData(3)]
    public void The_cutting_of_a_stream_with_every_fault_does_not_matter(int index)
    {
        Grid grid = Grid.Air[index];
        var sent = new GaussianBurst(Signals.Shape(grid), 64);
        Iq[] both = AntennaLink.Through(
            Channel with
            {
                RxAntennas = 2,
            },
            grid,
            [.. sent.Samples, .. new Iq[3000], .. sent.Samples]
        );
        both = Stations.WithLateAntenna(AntennaLink.Interleave(Spoilt(0, lag: 0.6), Spoilt(1, lag: -1)), 1300);
        var random = new Random(1);
        List<ReceivedBurst> whole = AntennaLink.Demodulate(grid, both, 2),
            inPieces = AntennaLink.Demodulate(grid, both, 2, () => random.Next(1, 900));
        Assert.Equal(2, whole.Count);
        Assert.All(whole, burst => Assert.InRange(sent.Score(burst).Nats, 4, 7));
        Assert.Equal(whole.Select(sent.Score), inPieces.Select(sent.Score));

        Iq[] Spoilt(int antenna, double lag)
        {
            Iq[] samples = Stations.WithHopper(AntennaLink.Antenna(both, antenna), grid, 5, 0.04, 40);
            return Stations.WithLateQ(
                Stations.WithNeighbour(samples, grid, 0.46 * grid.SampleRateHz, 0.49 * grid.SampleRateHz, 20),
                lag
            );
        }
    }

    private static (Grid Grid, GaussianBurst Sent, Iq[] Heard, double Nats) Clean(int index)
    {
        Grid grid = Grid.Air[index];
        var sent = new GaussianBurst(Signals.Shape(grid), 100 + (30 * index));
        Iq[] heard = Signals.Through(Channel, grid, sent.Samples);
        using ReceivedBurst clean = Assert.Single(Signals.Demodulate(grid, heard));
        Assert.Null(Diagnosis.Warning(clean));
        return (grid, sent, heard, sent.Score(clean).Nats);
    }
}
