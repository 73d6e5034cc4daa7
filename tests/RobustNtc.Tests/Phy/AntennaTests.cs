using System.Numerics;
using RobustNtc.Link.Peers;
using RobustNtc.Loopback;
using RobustNtc.Phy;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Modulation;
using RobustNtc.Phy.Receive;
using Xunit.Abstractions;

namespace RobustNtc.Tests.Phy;

/// <summary>The modem with two antennas at either end, through the emulator.</summary>
public class AntennaTests(ITestOutputHelper output)
{
    private static readonly Grid Wide = Grid.Air[0];
    private static readonly ChannelSettings Two = new() { RxAntennas = 2 };

    public static TheoryData<int, int, int> Shapes =>
        new()
        {
            { 0, 0, 1 },
            { 0, 1, 2 },
            { 0, 2, 3 },
            { 1, 0, 3 },
            { 2, 1, 3 },
            { 3, 0, 1 },
            { 3, 0, 2 },
            { 3, 2, 3 },
            { 3, 0, 0 },
        };

    [Theory]
    [MemberData(nameof(Shapes))]
    public void Bits_cross_in_every_mode_with_offsets_however_the_stream_is_cut(int index, int density, int mode)
    {
        const int Symbols = 37;
        BurstShape shape = AntennaLink.Shape(Grid.Air[index], (AntennaMode)mode, (PilotDensity)density);
        var section = new Section(Loading.Flat(shape.Grid, 4), 0, Symbols);
        byte[] bits = Signals.RandomBits(section.Bits);
        BurstHeader header = Signals.Header(shape, Symbols) with { Precoder = new Precoder(Signals.RandomBits(256)) };
        Iq[] sent = AntennaLink.Modulate(header, new QamMapper(section, bits));
        Assert.Equal(shape.Grid.Ports * shape.Samples(Symbols), sent.Length);
        Assert.Equal(Signals.Rms * Signals.Rms, sent.Sum(sample => sample.Power) / shape.Samples(Symbols), 0.006);

        ChannelSettings channel = Two with
        {
            TxAntennas = shape.Grid.Ports,
            Model = ChannelModel.Awgn,
            SnrDb = 30,
            CfoHz = 70_000,
            ClockPpm = 40,
        };
        Iq[] heard = AntennaLink.Through(channel, shape.Grid, sent);
        var random = new Random(1);
        using ReceivedBurst whole = Assert.Single(AntennaLink.Demodulate(shape.Grid, heard, 2)),
            cut = Assert.Single(AntennaLink.Demodulate(shape.Grid, heard, 2, () => random.Next(1, 700)));
        Assert.Equal(bits, QamDemapper.Hard(whole.Cells, section));
        Assert.Equal(whole.Snr, cut.Snr);
        Assert.Equal(whole.Cells.Cells(1).ToArray(), cut.Cells.Cells(1).ToArray());
        Assert.Equal(33, whole.Measurement.SnrDb, 1.0);
    }

    [Theory]
    [InlineData(0, 0, 0, null)]
    [InlineData(0, 20, 0, null)]
    [InlineData(0, 10, 0, 3.0)]
    [InlineData(0, 20, 30, 0.0)]
    [InlineData(1, 5, 0, null)]
    [InlineData(1, 20, 600, null)]
    [InlineData(1, 15, 0, 0.0)]
    [InlineData(2, 10, 0, null)]
    [InlineData(3, 20, 50, null)]
    public void Each_cell_has_the_error_that_is_claimed_for_it(int mode, double snrDb, double dopplerHz, double? interferenceDb)
    {
        BurstShape shape = AntennaLink.Shape(Wide, (AntennaMode)mode, level: 5);
        var burst = new GaussianBurst(shape, 128, new Precoder(Signals.RandomBits(256)));
        ChannelSettings channel = Two with
        {
            TxAntennas = shape.Grid.Ports,
            SnrDb = snrDb,
            DopplerHz = dopplerHz,
            InterferenceDb = interferenceDb,
        };
        using ReceivedBurst received = AntennaLink.Cross(channel, Wide, burst.Samples);
        output.WriteLine($"{burst.Score(received)} {received.Measurement.RejectionDb}");

        // Behind a null the variances rest on few pilots, and are meant to err on the safe side.
        Assert.InRange(burst.Score(received).ErrorOverClaim, interferenceDb is null ? 0.93 : 0.75, 1.07);
        Assert.Equal(interferenceDb is null, received.Measurement.RejectionDb is null);
    }

    [Theory]
    [InlineData(0, -10)]
    [InlineData(0, 0)]
    [InlineData(0, 5)]
    [InlineData(3, 0)]
    public void An_interferer_costs_about_one_antenna(int index, double interferenceDb)
    {
        Grid grid = Grid.Air[index];
        var burst = new GaussianBurst(Signals.Shape(grid, level: 8), 128);
        double Nats(ChannelSettings channel) =>
            Enumerable
                .Range(1, 4)
                .Average(seed => burst.Score(AntennaLink.Cross(channel with { Seed = seed }, grid, burst.Samples)).Nats);
        double clear = Nats(new ChannelSettings()),
            nulled = Nats(Two with { InterferenceDb = interferenceDb });
        output.WriteLine($"{nulled} against {clear}");
        Assert.InRange(nulled / clear, 0.85, 1.4);
    }

    [Theory]
    [InlineData("zeros")]
    [InlineData("stuck")]
    [InlineData("noise")]
    [InlineData("not finite")]
    [InlineData("limited")]
    [InlineData("dies")]
    [InlineData("copy")]
    public void A_bad_branch_takes_nothing_from_the_good_one(string fault)
    {
        var burst = new GaussianBurst(Signals.Shape(Wide), 96);
        Iq[] heard = AntennaLink.Through(Two with { SnrDb = 15, Seed = 2 }, Wide, burst.Samples);
        Iq[] good = AntennaLink.Antenna(heard, 0);
        var random = new Random(1);
        Iq Spoil(Iq sample, int n) =>
            fault switch
            {
                "zeros" => default,
                "stuck" => new Iq(0.3f, -1),
                "noise" => new Iq(random.NextSingle() - 0.5f, random.NextSingle() - 0.5f) * 100,
                "not finite" => new Iq(float.NaN, float.PositiveInfinity),
                "limited" => new Iq(Math.Sign(sample.Re), Math.Sign(sample.Im)),
                "dies" => n < good.Length / 2 ? sample : default,
                _ => good[n],
            };
        Iq[] bad = [.. AntennaLink.Antenna(heard, 1).Select(Spoil)];
        double alone = burst.Score(Assert.Single(Signals.Demodulate(Wide, good))).Nats;
        foreach (Iq[] both in new[] { AntennaLink.Interleave(good, bad), AntennaLink.Interleave(bad, good) })
        {
            using ReceivedBurst received = Assert.Single(AntennaLink.Demodulate(Wide, both, 2));
            output.WriteLine($"{burst.Score(received)} against {alone}");
            Assert.Equal(BurstFault.None, received.Fault);
            Assert.InRange(burst.Score(received).Nats, alone - 0.02, double.MaxValue);
        }
    }

    [Fact]
    public void Two_antennas_find_and_read_a_header_that_neither_does_alone()
    {
        Iq[] sent = AntennaLink.Modulate(Signals.Header(Signals.Shape(Wide), 0));
        int together = 0,
            either = 0;
        for (int seed = 0; seed < 20; seed++)
        {
            Iq[] heard = AntennaLink.Through(
                Two with
                {
                    Model = ChannelModel.Awgn,
                    SnrDb = -7.5,
                    Seed = seed,
                    CfoHz = 9000,
                },
                Wide,
                sent
            );
            bool Reads(Iq[] samples, int antennas) =>
                AntennaLink.Demodulate(Wide, samples, antennas).Any(burst => burst.Header is not null);
            together += Reads(heard, 2) ? 1 : 0;
            either += Reads(AntennaLink.Antenna(heard, 0), 1) || Reads(AntennaLink.Antenna(heard, 1), 1) ? 1 : 0;
        }

        output.WriteLine($"{together} against {either}");
        Assert.InRange(together, either + 8, 20);
    }

    [Theory]
    [InlineData(ChannelModel.Awgn)]
    [InlineData(ChannelModel.TdlC)]
    public void An_interferer_on_both_antennas_passes_for_no_preamble(ChannelModel model) =>
        Assert.Empty(
            AntennaLink.Demodulate(
                Wide,
                AntennaLink.Through(Two with { Model = model, InterferenceDb = 20 }, Wide, new Iq[1 << 21]),
                2
            )
        );

    [Fact]
    public void A_slip_and_a_cut_are_followed_on_both_antennas()
    {
        var burst = new GaussianBurst(AntennaLink.Shape(Wide, AntennaMode.Alamouti), 160);
        Iq[] heard = AntennaLink.Through(Two with { TxAntennas = 2, SnrDb = 15 }, Wide, burst.Samples);
        double whole = burst.Score(Assert.Single(AntennaLink.Demodulate(Wide, heard, 2))).Nats;

        ReceivedBurst slipped = Assert.Single(AntennaLink.Demodulate(Wide, [.. heard[..80_000], .. heard[80_600..]], 2));
        Assert.Equal(-300, slipped.Measurement.SlipSamples);
        Assert.InRange(burst.Score(slipped).Nats / whole, 0.9, 1);

        ReceivedBurst truncated = Assert.Single(AntennaLink.Demodulate(Wide, heard[..(heard.Length / 4 * 2)], 2));
        Assert.Equal(BurstFault.Truncated, truncated.Fault);
        Assert.InRange(burst.Score(truncated).Nats / whole, 0.44, 0.52);
    }

    [Theory]
    [InlineData(1, 2)]
    [InlineData(2, 2)]
    [InlineData(2, 3)]
    public void A_report_foretells_what_its_precoder_gives(int rxAntennas, int mode)
    {
        var channel = new ChannelSettings
        {
            TxAntennas = 2,
            RxAntennas = rxAntennas,
            SnrDb = 20,
        };
        var sounding = RobustNtc.Link.Framing.Burst.Sounding(
            Wide.In(AntennaMode.Alamouti),
            new RobustNtc.Link.Framing.SoundingHeader(),
            isKeyed: false
        );
        using ReceivedBurst sounded = AntennaLink.Cross(channel, Wide, AntennaLink.Modulate(sounding.Header));
        var forecast = new SpatialForecast(
            new ChannelReport(Wide, sounded.Snr) { Stokes = sounded.Stokes },
            correlation: 1,
            longTermSnr: 0
        );

        var burst = new GaussianBurst(AntennaLink.Shape(Wide, (AntennaMode)mode), 96, forecast.Precoder);
        double nats = burst.Score(AntennaLink.Cross(channel, Wide, burst.Samples)).Nats;
        double foretold = forecast.Snr((AntennaMode)mode).Average(snr => Math.Log(1 + snr));

        // The eigenvalues are SNR·(1 ± |s|), and two streams have half the power each.
        double Ideal(double snr, Vector3 s) =>
            mode == 2
                ? Math.Log(1 + (snr * (1 + s.Length())))
                : (Math.Log(1 + (snr * (1 + s.Length()) / 2)) + Math.Log(1 + (snr * (1 - s.Length()) / 2))) / 2;
        double ideal = sounded.Snr.Zip(sounded.Stokes, Ideal).Average();
        output.WriteLine($"{nats} foretold {foretold} ideal {ideal}");
        Assert.Equal(foretold, nats, 0.05);
        Assert.InRange(ideal - foretold, 0, 0.12);
    }
}
