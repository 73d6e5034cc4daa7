using RobustNtc.Link.Services;
using RobustNtc.Loopback;
using RobustNtc.Phy;
using RobustNtc.Phy.Receive;

namespace RobustNtc.Tests.Phy;

/// <summary>A Q or an antenna that is late costs nothing, and is named.</summary>
public class SkewTests
{
    private static readonly ChannelSettings Channel = new() { SnrDb = 25, CfoHz = 5000 };

    [Theory]
    [InlineData(0, 1, 0, "Q is 1 sample (0.07 µs) behind I")]
    [InlineData(0, 1, 3.25, "Q is 1 sample (0.07 µs) behind I")]
    [InlineData(0, -0.3, 1.1, "Q is 0.3 samples (0.02 µs) ahead of I")]
    [InlineData(1, 2, -0.25, "Q is 2 samples (0.26 µs) behind I")]
    [InlineData(2, -7.3, 5.4, "Q is 7.3 samples (1.9 µs) ahead of I")]
    [InlineData(3, 1, 0, "Q is 1 sample (0.52 µs) behind I")]
    [InlineData(3, -1, 8.25, "Q is 1 sample (0.52 µs) ahead of I")]
    [InlineData(3, 40, -2.1, "Q is 40 samples (20.83 µs) behind I")]
    public void A_lag_of_Q_is_taken_out(int index, double lag, double cfoBins, string warning)
    {
        Grid grid = Grid.Air[index];
        var sent = new GaussianBurst(Signals.Shape(grid, level: 0), 48);
        Iq[] heard = Signals.Through(Channel with { CfoHz = cfoBins * grid.SampleRateHz / 512 }, grid, sent.Samples);
        using ReceivedBurst clean = Assert.Single(Signals.Demodulate(grid, heard)),
            burst = Assert.Single(Signals.Demodulate(grid, Stations.WithLateQ(heard, lag)));
        Assert.InRange(sent.Score(burst).Nats / sent.Score(clean).Nats, 0.985, 1.015);
        Assert.False(burst.Measurement.Inverted);
        Assert.StartsWith(warning, Diagnosis.Warning(burst));
    }

    [Fact]
    public void Noise_fading_and_IQ_images_are_not_taken_for_a_skew()
    {
        for (int seed = 0; seed < 48; seed++)
        {
            Grid grid = Grid.Air[seed % 4];
            var channel = new ChannelSettings
            {
                Seed = seed,
                SnrDb = 5 + (seed % 5 * 8),
                CfoHz = seed % 3 * 7000,
                RxAntennas = 2,
                Impairments = new Impairments { TxImageDb = seed < 16 ? -15 : null, RxImageDb = seed >= 32 ? -15 : null },
            };
            using ReceivedBurst burst = AntennaLink.Cross(channel, grid, new GaussianBurst(Signals.Shape(grid), 4).Samples);
            Assert.All(burst.Measurement.Antennas, antenna => Assert.Equal((0, 0), (antenna.QLagSamples, antenna.LateSamples)));
        }
    }

    [Theory]
    [InlineData(0, 100)]
    [InlineData(0, -200)]
    [InlineData(0, 512)]
    [InlineData(0, 9000)]
    [InlineData(1, -700)]
    [InlineData(2, 1500)]
    [InlineData(3, 30)]
    [InlineData(3, -3000)]
    public void A_late_antenna_still_adds_all_that_it_hears(int index, int skew)
    {
        Grid grid = Grid.Air[index];
        var sent = new GaussianBurst(Signals.Shape(grid, level: 0), 64);
        Iq[] both = AntennaLink.Through(
            Channel with
            {
                RxAntennas = 2,
            },
            grid,
            [.. sent.Samples, .. new Iq[10_000], .. sent.Samples]
        );
        List<ReceivedBurst> clean = AntennaLink.Demodulate(grid, both, 2),
            bursts = AntennaLink.Demodulate(grid, Stations.WithLateAntenna(both, skew), 2);
        Assert.Equal(2, bursts.Count);
        foreach (var (burst, yardstick) in bursts.Zip(clean))
        {
            Assert.InRange(sent.Score(burst).Nats / sent.Score(yardstick).Nats, 0.99, 1.01);
            Assert.Equal(skew, burst.Measurement.Antennas[1].LateSamples - burst.Measurement.Antennas[0].LateSamples, 6.0);
            Assert.StartsWith($"antenna {(skew > 0 ? 2 : 1)} is ", Diagnosis.Warning(burst));
            Assert.Contains("behind the other", Diagnosis.Warning(burst));
        }
    }

    [Theory]
    [InlineData(200)]
    [InlineData(-1400)]
    [InlineData(3000)]
    public void A_burst_that_ends_before_its_late_copy_begins_is_delivered_once(int skew)
    {
        Grid grid = Grid.Air[0];
        Iq[] sent = Signals.Modulate(grid, Signals.Header(Signals.Shape(grid, level: 0), 0));
        Iq[] both = Stations.WithLateAntenna(AntennaLink.Through(Channel with { RxAntennas = 2 }, grid, sent), skew);
        Assert.NotNull(Assert.Single(AntennaLink.Demodulate(grid, both, 2)).Header);
    }
}
