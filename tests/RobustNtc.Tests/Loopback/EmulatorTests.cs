using System.Numerics;
using MathNet.Numerics;
using MathNet.Numerics.Statistics;
using RobustNtc.Loopback;
using RobustNtc.Phy;

namespace RobustNtc.Tests.Loopback;

public class EmulatorTests
{
    private const double Rate = 15.36e6;

    private static readonly ChannelSettings Quiet = new() { SnrDb = 100 };

    [Fact]
    public void The_taps_are_those_of_the_standard()
    {
        var ours = Enum.GetValues<ChannelModel>()
            .Skip(1)
            .SelectMany(TdlProfiles.Paths)
            .Select(path => (path.Delay, path.PowerDb, path.Specular));
        Assert.Equal(Shared.Rows("tdl.csv").Select(row => (row[2].Number(), row[3].Number(), row[4] == "1")), ours);
    }

    [Theory]
    [InlineData(ChannelModel.TdlA)]
    [InlineData(ChannelModel.TdlB)]
    [InlineData(ChannelModel.TdlC)]
    [InlineData(ChannelModel.TdlD)]
    [InlineData(ChannelModel.TdlE)]
    public void The_delay_spread_and_the_mean_power_are_as_set(ChannelModel model)
    {
        // A Gaussian pulse adds its own variance, σ²/2, to that of the echoes.
        Iq[] pulse = [.. Enumerable.Range(0, 512).Select(n => new Iq(MathF.Exp(-(n - 20) * (n - 20) / 18f), 0))];
        var channel = new ChannelEmulator(Quiet with { Model = model, DelaySpreadNs = 500 }, Rate, 1);
        double[] profile = new double[512];
        for (int fade = 0; fade < 6000; fade++, channel.NewFade())
        {
            profile = [.. profile.Zip(Signals.Through(channel, pulse), (sum, sample) => sum + (sample.Power / 6000))];
        }

        double Moment(int power) => profile.Select((p, n) => p * Math.Pow(n, power)).Sum() / profile.Sum();
        Assert.InRange(Math.Sqrt(Moment(2) - (Moment(1) * Moment(1)) - 4.5) / Rate, 480e-9, 520e-9);
        Assert.InRange(profile.Sum() / pulse.Sum(sample => sample.Power), 0.96, 1.04);
    }

    [Fact]
    public void A_subcarrier_fades_as_Rayleigh_and_a_line_of_sight_as_Rice()
    {
        double[] Gains(ChannelModel model)
        {
            var fading = new Fading(Quiet with { Model = model }, 0, new Random(1));
            return
            [
                .. Enumerable
                    .Range(0, 20_000)
                    .Select(_ =>
                    {
                        fading.Redraw();
                        return fading.Response(1e6).MagnitudeSquared();
                    }),
            ];
        }

        double[] rayleigh = Gains(ChannelModel.TdlC);
        Assert.All(
            [0.05, 0.3, 1, 3],
            level => Assert.Equal(1 - Math.Exp(-level), rayleigh.Count(gain => gain < level) / 20_000.0, 0.01)
        );

        // TR 38.901 gives TDL-D 0.2 dB less than its total of 1.076 in the specular path.
        double specular = Math.Pow(10, -0.02) / 1.0756;
        Assert.Equal(1 - (specular * specular), Gains(ChannelModel.TdlD).Variance(), 0.012);
    }

    [Fact]
    public void With_Doppler_the_correlation_is_the_Bessel_function()
    {
        const int Step = 512;
        Iq[] carrier = [.. Enumerable.Repeat(new Iq(1, 0), 24 * Step)];
        var channel = new ChannelEmulator(Quiet with { DopplerHz = 2000 }, Rate, 1);
        var sums = new Complex[22];
        for (int run = 0; run < 1500; run++, channel.NewFade())
        {
            Iq[] gains = Signals.Through(channel, carrier);
            sums = [.. sums.Select((sum, lag) => sum + (gains[(lag + 1) * Step] * gains[Step].Conjugate).ToComplex())];
        }

        Assert.All(
            sums,
            (sum, lag) =>
                Assert.InRange(
                    ((sum / sums[0]) - SpecialFunctions.BesselJ(0, 2 * Math.PI * 2000 * lag * Step / Rate)).Magnitude,
                    0,
                    0.07
                )
        );
    }

    [Fact]
    public void Fractional_delays_give_the_exact_response_across_the_band()
    {
        Iq[] impulse = new Iq[512];
        impulse[0] = new Iq(1, 0);
        Complex[] response = [.. Signals.Through(new ChannelEmulator(Quiet, Rate, 1e-3), impulse).Select(Signals.ToComplex)];
        FftSharp.FFT.Forward(response);
        var fading = new Fading(Quiet, 0, ChannelEmulator.Stream(Quiet, RandomStream.Fading));
        Assert.All(
            Enumerable.Range(-216, 433),
            bin =>
                Assert.InRange(
                    (
                        response[bin & 511]
                        - (
                            fading.Response(bin * 30e3)
                            * Complex.FromPolarCoordinates(1, -2 * Math.PI * bin * DelayLine.SincHalfLength / 512)
                        )
                    ).Magnitude,
                    0,
                    3e-3
                )
        );
    }

    [Fact]
    public void The_noise_is_white_and_Gaussian_at_the_set_power()
    {
        Iq[] noise = Signals.Through(new ChannelEmulator(new() { SnrDb = 7 }, Rate, 0.5), new Iq[1 << 19]);
        double power = 0.5 * Math.Pow(10, -0.7),
            deviation = Math.Sqrt(power / 2);
        double[] density = Signals.Density(noise);
        Assert.Equal(1, noise.Average(sample => sample.Power) / power, 0.005);
        Assert.Equal(0.0027, noise.Count(sample => Math.Abs(sample.Im) > 3 * deviation) / (double)noise.Length, 0.0003);
        Assert.Equal(0.1587, noise.Count(sample => sample.Re > deviation) / (double)noise.Length, 0.002);
        Assert.InRange(density.Max() / density.Min(), 1, 1.3);
    }

    [Fact]
    public void Carrier_and_clock_offsets_move_a_tone_by_as_much()
    {
        Iq[] tone = [.. Enumerable.Range(0, 200_000).Select(n => Iq.Phasor(2 * Math.PI * 5e6 * n / Rate))];
        Iq[] moved = Signals.Through(
            new ChannelEmulator(Quiet with { Model = ChannelModel.Awgn, CfoHz = 1000, ClockPpm = 50 }, Rate, 1),
            tone
        )[100..];
        Complex turn = moved.Skip(1).Zip(moved, (a, b) => (a * b.Conjugate).ToComplex()).Aggregate(Complex.Add);
        Assert.Equal(5e6 + 250 + 1000, turn.Phase * Rate / (2 * Math.PI), 1.0);
    }

    [Fact]
    public void A_seed_gives_one_output_however_the_input_is_cut()
    {
        var settings = new ChannelSettings
        {
            DopplerHz = 100,
            CfoHz = 5e4,
            ClockPpm = -40,
            Impairments = new()
            {
                PhaseNoiseHz = 50,
                ToneDb = -10,
                AdcBits = 8,
            },
        };
        Iq[] input = Signals.Burst(Grid.Air[0], 4, 30).Samples,
            whole = Signals.Through(new ChannelEmulator(settings, Rate, 0.1), input);
        var cut = new ChannelEmulator(settings, Rate, 0.1);
        Assert.Equal(whole, input.Chunk(77).SelectMany(chunk => Signals.Through(cut, chunk)));
        Assert.NotEqual(whole, Signals.Through(new ChannelEmulator(settings with { Seed = 2 }, Rate, 0.1), input));
    }
}
