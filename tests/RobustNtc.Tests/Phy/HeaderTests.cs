using RobustNtc.Loopback;
using RobustNtc.Phy;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Receive;

namespace RobustNtc.Tests.Phy;

public class HeaderTests
{
    private static readonly Grid Wide = Grid.Air[0];

    public static TheoryData<int> Levels => [.. Robustness.Levels.Select(level => level.Level)];

    [Theory]
    [MemberData(nameof(Levels))]
    public void Each_level_works_at_its_SNR_on_every_grid(int level)
    {
        var channel = new ChannelSettings
        {
            Model = ChannelModel.Awgn,
            SnrDb = Robustness.Levels[level].LowestSnrDb,
            CfoHz = -100_000,
        };
        int arrived = Grid.Air.Sum(grid =>
            Arrivals(Signals.Shape(grid, level: level), channel with { Impairments = new() { SwapIq = grid.Size == 256 } }, 10)
        );
        Assert.InRange(arrived, 38, 40);
    }

    [Theory]
    [InlineData(0, -5, 5, -8, 90)]
    [InlineData(0, 0, 5, -6, 99)]
    [InlineData(0, 0, 1000, -6, 99)]
    [InlineData(3, 20, 300, 0, 99)]
    public void Through_fading_it_arrives_as_often_as_planned(
        int index,
        double snrDb,
        double dopplerHz,
        double lowestSnrDb,
        int percent
    )
    {
        BurstShape shape = BurstShape.Choose(Grid.Air[index], lowestSnrDb, null, snrDb, CyclicPrefix.Normal);
        Assert.InRange(Arrivals(shape, new ChannelSettings { SnrDb = snrDb, DopplerHz = dopplerHz }, 100), percent, 100);
    }

    [Fact]
    public void A_tone_and_DC_far_above_a_weak_preamble_do_not_hide_it()
    {
        var channel = new ChannelSettings
        {
            Model = ChannelModel.Awgn,
            SnrDb = -8,
            Impairments = new() { ToneDb = 10, DcDb = 20 },
        };
        Assert.Equal(10, Arrivals(Signals.Shape(Wide, level: 7), channel, 10));
    }

    [Fact]
    public void The_shortest_preamble_survives_a_radio_that_spoils_its_start()
    {
        Iq[] sounding = Signals.Modulate(Wide, Signals.Header(Signals.Shape(Wide, level: 0), 0));
        for (int lead = 0; lead < Preamble.Period; lead += 64)
        {
            Iq[] spoilt = [.. new Iq[lead], .. new Iq[300], .. sounding[300..]];
            var channel = new ChannelSettings
            {
                Model = ChannelModel.Awgn,
                SnrDb = 15,
                CfoHz = 11_000,
            };
            Assert.Equal(BurstFault.None, Assert.Single(Signals.Demodulate(Wide, Signals.Through(channel, Wide, spoilt))).Fault);
        }
    }

    [Fact]
    public void Soundings_of_both_formats_back_to_back_are_each_found_at_their_own_sample()
    {
        BurstShape[] shapes =
        [
            .. ((int[])[0, 0, 9, 1, 4]).Select(level => Signals.Shape(Wide, level: level)),
            BurstShape.Format1(Wide),
            Signals.Shape(Wide),
        ];
        List<ReceivedBurst> bursts = Signals.Demodulate(
            Wide,
            [.. shapes.SelectMany(shape => Signals.Modulate(Wide, Signals.Header(shape, 0)))]
        );
        Assert.Equal(shapes, bursts.Select(burst => burst.Header?.Shape));
        Assert.Equal(shapes.Select((_, i) => shapes.Take(i).Sum(shape => shape.Samples(0))), bursts.Select(burst => burst.Start));
    }

    [Fact]
    public void A_header_that_resembles_the_preamble_by_chance_is_not_taken_for_one_more_period()
    {
        // About one header and fade in 30,000 is like this.
        const int Seed = 2523;
        Grid grid = Grid.Air[0];
        BurstShape shape = Signals.Shape(grid);
        var header = new BurstHeader(shape, 0, Signals.RandomBits(8 * shape.ContentBytes, Seed)[..shape.ContentBytes]);
        Iq[] heard = Signals.Through(new ChannelSettings { SnrDb = 15, Seed = Seed }, grid, Signals.Modulate(grid, header));
        using var burst = Assert.Single(Signals.Demodulate(grid, heard));
        Assert.Equal(header.Content, burst.Header?.Content);
    }

    [Fact]
    public void A_preamble_with_noise_after_it_is_a_failed_header()
    {
        Iq[] preamble = Signals.Modulate(Wide, Signals.Header(Signals.Shape(Wide), 0))[..(3 * Preamble.Period)];
        ReceivedBurst burst = Assert.Single(
            Signals.Demodulate(
                Wide,
                Signals.Through(new ChannelSettings { Model = ChannelModel.Awgn }, Wide, [.. preamble, .. new Iq[9000]])
            )
        );
        Assert.Equal((BurstFault.Header, false), (burst.Fault, burst.HasCells));
        Assert.InRange(burst.Measurement.SnrDb, 9, 11);
    }

    [Theory]
    [InlineData(3, 0.104)]
    [InlineData(0, 0.14)]
    [InlineData(-9, 0.49)]
    public void The_shortest_shape_that_works_is_chosen(double lowestSnrDb, double mostMs)
    {
        BurstShape shape = BurstShape.Choose(Wide, lowestSnrDb, null, 10, CyclicPrefix.Normal);
        Assert.InRange(1000 * shape.Samples(0) / Wide.SampleRateHz, 0.9 * mostMs, mostMs);
        Assert.Equal(shape.Samples(21), Signals.Burst(shape, 2, 21).Samples.Length);
        Assert.Equal((20, 21), (shape.BodySymbolsWithin(shape.Samples(21) - 1), shape.BodySymbolsWithin(shape.Samples(21))));
    }

    [Theory]
    [InlineData(null, 10, PilotDensity.Sparse)]
    [InlineData(null, -8, PilotDensity.Medium)]
    [InlineData(300.0, 10, PilotDensity.Sparse)]
    [InlineData(2000.0, 10, PilotDensity.Medium)]
    [InlineData(1000.0, -8, PilotDensity.Dense)]
    internal void Pilots_grow_with_motion_and_with_noise(double? dopplerHz, double snrDb, PilotDensity expected) =>
        Assert.Same(
            Wide.ForBody(expected, CyclicPrefix.Long),
            BurstShape.Choose(Wide, 0, dopplerHz, snrDb, CyclicPrefix.Long).Grid
        );

    private static int Arrivals(BurstShape shape, ChannelSettings channel, int tries)
    {
        BurstHeader header = Signals.Header(shape, 0);
        Iq[] sounding = Signals.Modulate(shape.Grid, header);
        Iq[] stream =
        [
            .. Enumerable
                .Range(1, tries)
                .SelectMany(seed =>
                    Signals.Through(
                        channel with
                        {
                            Seed = seed,
                        },
                        shape.Grid,
                        [.. new Iq[37 * seed], .. sounding, .. new Iq[8000]]
                    )
                ),
        ];
        BurstHeader[] headers =
        [
            .. Signals.Demodulate(shape.Grid, stream).Select(burst => burst.Header).Where(got => got is not null),
        ];
        Assert.All(
            headers,
            got => Assert.True(got.Shape == shape && got.BodySymbols == 0 && got.Content.SequenceEqual(header.Content))
        );
        return headers.Length;
    }
}
