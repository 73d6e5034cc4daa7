using MathNet.Numerics;
using MathNet.Numerics.RootFinding;
using RobustNtc.Loopback;
using RobustNtc.Phy;
using RobustNtc.Phy.Estimation;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Modulation;
using RobustNtc.Phy.Receive;
using RobustNtc.Phy.Vectors;
using Lanes = System.Runtime.Intrinsics.Vector512<float>;

namespace RobustNtc.Tests.Phy;

/// <summary>The receiver against one that knows the emulator's channel exactly.</summary>
public class EstimationTests
{
    private const int Seeds = 4;

    [Theory]
    [InlineData(0, PilotDensity.Sparse, -7, 0, 0.3)]
    [InlineData(0, PilotDensity.Sparse, 10, 0, 0.15)]
    [InlineData(0, PilotDensity.Sparse, 30, 0, 0.3)]
    [InlineData(0, PilotDensity.Sparse, 10, 5, 0.2)]
    [InlineData(0, PilotDensity.Sparse, 10, 300, 0.7)]
    [InlineData(0, PilotDensity.Sparse, 10, 1000, 1.4)]
    [InlineData(0, PilotDensity.Medium, 0, 1000, 0.9)]
    [InlineData(0, PilotDensity.Dense, 10, 2000, 1.5)]
    [InlineData(1, PilotDensity.Sparse, 10, 300, 0.9)]
    [InlineData(2, PilotDensity.Sparse, 10, 300, 0.9)]
    [InlineData(3, PilotDensity.Sparse, 20, 300, 1.7)]
    internal void Its_loss_is_small_and_its_variances_are_true(
        int index,
        PilotDensity density,
        double snrDb,
        double dopplerHz,
        double mostLossDb
    )
    {
        Grid grid = Grid.Air[index];
        BurstShape shape = Signals.Shape(grid, density, level: snrDb < 5 ? 9 : 2);
        var sent = new GaussianBurst(shape, 250);
        List<double> losses = [],
            shifts = [];
        for (int seed = 1; seed <= Seeds; seed++)
        {
            var channel = new ChannelSettings
            {
                SnrDb = snrDb,
                DopplerHz = dopplerHz,
                CfoHz = 41_000,
                Seed = seed,
            };
            using ReceivedBurst burst = Assert.Single(Signals.Demodulate(grid, Signals.Through(channel, grid, sent.Samples)));
            var (nats, errorOverClaim) = sent.Score(burst);
            double[] exact = ExactSnrs(channel, shape, 250);
            losses.Add(
                Bisection.FindRoot(db => exact.Average(snr => Math.Log(1 + (snr * Math.Pow(10, -db / 10)))) - nats, -10, 40, 1e-4)
            );
            shifts.Add(burst.Measurement.DopplerHz ?? 0);
            Assert.InRange(errorOverClaim, 0.9, 1.1);
            Assert.Equal((BurstFault.None, 0, 0.0), (burst.Fault, burst.Measurement.SlipSamples, burst.Measurement.ErasedShare));
        }

        Assert.InRange(losses.Average(), -0.1, mostLossDb);
        Assert.InRange(shifts.Average(), 0.6 * dopplerHz, (1.5 * dopplerHz) + 2);
    }

    [Theory]
    [InlineData(0, ChannelModel.TdlD, 14, 1000)]
    [InlineData(0, ChannelModel.TdlD, 250, 1000)]
    [InlineData(0, ChannelModel.TdlC, 14, 300)]
    [InlineData(3, ChannelModel.TdlC, 60, 100)]
    public void Short_bursts_and_a_line_of_sight_keep_their_variances_true(
        int index,
        ChannelModel model,
        int symbols,
        double dopplerHz
    )
    {
        Grid grid = Grid.Air[index];
        var sent = new GaussianBurst(Signals.Shape(grid, level: 1), symbols);
        double Ratio(int seed)
        {
            var channel = new ChannelSettings
            {
                Model = model,
                SnrDb = 20,
                DopplerHz = dopplerHz,
                Seed = seed,
            };
            using ReceivedBurst burst = Assert.Single(Signals.Demodulate(grid, Signals.Through(channel, grid, sent.Samples)));
            return sent.Score(burst).ErrorOverClaim;
        }

        Assert.InRange(Enumerable.Range(1, Seeds).Average(Ratio), 0.85, 1.25);
    }

    [Fact]
    public void Format_1_is_followed_through_fast_fading_too()
    {
        var sent = new GaussianBurst(BurstShape.Format1(Grid.Air[0]), 250);
        var channel = new ChannelSettings { DopplerHz = 1000 };
        using ReceivedBurst burst = Assert.Single(
            Signals.Demodulate(Grid.Air[0], Signals.Through(channel, Grid.Air[0], sent.Samples))
        );
        double ideal = ExactSnrs(channel, burst.Header.Shape, 250).Average(snr => Math.Log(1 + snr));
        Assert.Equal(1, burst.Header.Version);
        Assert.InRange(sent.Score(burst).Nats / ideal, 0.85, 1);
    }

    [Theory]
    [InlineData(20, 0, null)]
    [InlineData(20, 1500, 1500.0)]
    public void A_sounding_tells_fast_motion_and_does_not_take_a_carrier_offset_for_it(
        double snrDb,
        double dopplerHz,
        double? expected
    )
    {
        Iq[] sounding = Signals.Modulate(Grid.Air[0], Signals.Header(Signals.Shape(Grid.Air[0], level: 1), 0));
        double?[] seen =
        [
            .. from seed in Enumerable.Range(1, 20)
            let channel = new ChannelSettings
            {
                SnrDb = snrDb,
                DopplerHz = dopplerHz,
                CfoHz = 7000 * seed,
                Seed = seed,
            }
            select Signals
                .Demodulate(Grid.Air[0], Signals.Through(channel, Grid.Air[0], sounding))
                .Single()
                .Measurement.DopplerHz,
        ];
        Assert.Equal(expected is null ? 0 : seen.Length, seen.Count(hz => hz > 0));
        Assert.InRange(seen.Average() ?? 0, 0.6 * dopplerHz, 1.4 * dopplerHz);
    }

    [Theory]
    [InlineData(0)]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(3)]
    public void The_long_prefix_holds_an_echo_at_5_us_and_the_normal_one_reports_it(int index)
    {
        Grid grid = Grid.Air[index];
        var channel = new ChannelSettings
        {
            Model = ChannelModel.Awgn,
            SnrDb = 25,
            EchoDelayUs = 5,
        };
        (double Nats, BurstMeasurement Seen) Run(CyclicPrefix prefix)
        {
            var sent = new GaussianBurst(Signals.Shape(grid, prefix: prefix), 200);
            using ReceivedBurst burst = Assert.Single(Signals.Demodulate(grid, Signals.Through(channel, grid, sent.Samples)));
            return (sent.Score(burst).Nats, burst.Measurement);
        }

        // With an echo of amplitude a < 1, the mean of ln |1 + a·e^(jθ)|² is 0. The emulator scales the total power back to 1.
        var (nats, seen) = Run(CyclicPrefix.Long);
        Assert.InRange(10 * Math.Log10(Math.Exp(nats) * 1.1 / grid.OccupancyGain), 24.5, 25.2);
        Assert.InRange(seen.EchoOutsidePrefix, 0, 0.005);
        Assert.InRange(seen.DelaySpreadNs, 1300, 1550);
        Assert.InRange(Run(CyclicPrefix.Normal).Seen.EchoOutsidePrefix, index < 3 ? 0.08 : 0, 0.1);
    }

    [Theory]
    [InlineData(0.01f)]
    [InlineData(0.7f)]
    [InlineData(DopplerBasis.MaxCycles)]
    public void The_rays_have_the_correlation_of_Jakes(float cycles)
    {
        var basis = new DopplerBasis(cycles);
        var rays = new Lanes[DopplerBasis.MaxRays];
        basis.Evaluate((Lanes.Indices / 15) - (Lanes.One / 2), rays);
        for (int lane = 0; lane < IqLanes.Count; lane++)
        {
            Assert.Equal(
                SpecialFunctions.BesselJ(0, 2 * Math.PI * cycles * lane / 15),
                rays.Sum(ray => ray[0] * ray[lane]),
                2e-4
            );
        }
    }

    [Fact]
    public void Two_sections_on_the_same_cells_add()
    {
        Grid grid = Grid.Air[2].ForBody(PilotDensity.Dense, CyclicPrefix.Normal);
        var section = new Section(Loading.Flat(grid, 2), 3, 9);
        var layout = new ValueLayout(section, Enumerable.Range(0, grid.Used / grid.Group));
        ICellSource[] sources =
        [
            new QamMapper(section, Signals.RandomBits(section.Bits)),
            layout.Map(Enumerable.Repeat(0.25f, layout.Count).ToArray(), 1),
        ];
        IqLanes[] Cells(params ICellSource[] some)
        {
            var cells = new IqLanes[grid.Used];
            Array.ForEach(some, source => source.AddTo(0, cells));
            return cells;
        }

        IqLanes[] sum = [.. Cells(sources[0]).Zip(Cells(sources[1]), (a, b) => a + b)];
        Assert.Equal(sum, Cells(sources[0], sources[1]));
        Assert.Equal(sum, Cells(sources[1], sources[0]));
        for (int cell = 0; cell < grid.Used * IqLanes.Count; cell++)
        {
            var (subcarrier, lane) = Math.DivRem(cell, IqLanes.Count);
            Assert.Equal(
                lane is >= 3 and < 12 && ((grid.PilotMask(subcarrier) >> lane) & 1) == 0,
                sum[subcarrier][lane].Power > 0
            );
        }
    }

    /// <summary>The SNRs of cells spread over the body, from the emulator's own paths.</summary>
    private static double[] ExactSnrs(ChannelSettings channel, BurstShape shape, int symbols)
    {
        Grid grid = shape.Grid;
        var fading = new Fading(channel, ChannelEmulator.Block / grid.SampleRateHz, ChannelEmulator.Stream(channel, 0));
        List<double> snrs = [];
        for (int symbol = 0, blocks = 0; symbol < symbols; symbol += 2)
        {
            for (; blocks * ChannelEmulator.Block < Signals.Lead + shape.Samples(symbol) + (grid.Size / 2); blocks++)
            {
                fading.Advance();
            }

            for (int subcarrier = symbol / 2 % 13; subcarrier < grid.Used; subcarrier += 13)
            {
                double gain = fading.Response(grid.Bin(subcarrier) * Grid.SpacingHz).Magnitude;
                snrs.Add(gain * gain * grid.OccupancyGain * Math.Pow(10, channel.SnrDb / 10));
            }
        }

        return [.. snrs];
    }
}
