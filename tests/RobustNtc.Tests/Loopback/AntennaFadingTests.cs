using System.Numerics;
using RobustNtc.Loopback;
using RobustNtc.Phy;

namespace RobustNtc.Tests.Loopback;

public class AntennaFadingTests
{
    private static readonly Grid Wide = Grid.Air[0];

    /// <summary>The 2×2 matrices of TS 38.101-4 are the Kronecker product of [1 α; α 1] and [1 β; β 1].</summary>
    [Theory]
    [InlineData(0, 0, 0)]
    [InlineData(1, 0.3, 0.9)]
    [InlineData(2, 0.9, 0.9)]
    public void The_pairs_have_the_correlation_of_the_standard(int correlation, double alpha, double beta)
    {
        const int Fades = 1000,
            Paths = 24;
        var settings = new ChannelSettings { RxAntennas = 2, AntennaCorrelation = (AntennaCorrelation)correlation };
        var channel = new Propagation(settings, Wide.SampleRateHz, sources: 2, RandomStream.Fading);
        var sums = new Complex[4, 4];
        for (int fade = 0; fade < Fades; fade++, channel.NewFade())
        {
            for (int i = 0; i < 16 * Paths; i++)
            {
                var (path, a, b) = (i / 16, i / 4 % 4, i % 4);
                sums[a, b] += channel.Gain(a / 2, a % 2, path) * Complex.Conjugate(channel.Gain(b / 2, b % 2, path)) / Fades;
            }
        }

        for (int i = 0; i < 16; i++)
        {
            var (a, b) = Math.DivRem(i, 4);
            double expected = (a / 2 == b / 2 ? 1 : alpha) * (a % 2 == b % 2 ? 1 : beta);
            Assert.InRange((sums[a, b] - expected).Magnitude, 0, 0.04);
        }
    }

    [Fact]
    public void The_first_antenna_hears_what_one_alone_does()
    {
        var settings = new ChannelSettings
        {
            DopplerHz = 100,
            ClockPpm = 30,
            CfoHz = 1000,
            InterferenceDb = -5,
            AntennaCorrelation = AntennaCorrelation.High,
        };
        Iq[] sent = Signals.Burst(Wide, 2, 8).Samples;
        Iq[] both = AntennaLink.Through(settings with { RxAntennas = 2 }, Wide, sent);
        Assert.Equal(Signals.Through(settings, Wide, sent), AntennaLink.Antenna(both, 0));
        Assert.NotEqual(AntennaLink.Antenna(both, 0), AntennaLink.Antenna(both, 1));
    }

    [Fact]
    public void The_interferer_has_its_level_and_is_the_same_on_both_antennas()
    {
        var settings = new ChannelSettings
        {
            Model = ChannelModel.Awgn,
            RxAntennas = 2,
            SnrDb = 10,
            InterferenceDb = 3,
        };
        Complex[][] pairs =
        [
            .. AntennaLink.Through(settings, Wide, new Iq[1 << 16]).Select(sample => sample.ToComplex() / Signals.Rms).Chunk(2),
        ];
        Assert.Equal(2.095, pairs.Average(pair => pair[1].Magnitude * pair[1].Magnitude), 0.03);
        Assert.Equal(-1.995, pairs.Average(pair => (pair[0] * Complex.Conjugate(pair[1])).Real), 0.03);
    }
}
