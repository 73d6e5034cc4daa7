using System.Numerics;
using RobustNtc.Link.Streams;
using RobustNtc.Phy;

namespace RobustNtc.Tests.Link;

public class ResamplerTests
{
    private const double OccupiedHz = 1.47e6;

    [Theory]
    [InlineData(2.048e6, 1.92e6)]
    [InlineData(1.92e6, 2.4e6)]
    [InlineData(1.536e6, 1.92e6)]
    [InlineData(1.92e6, 1.6e6)]
    [InlineData(20e6, 1.92e6)]
    [InlineData(1.92e6, 3_141_593)]
    [InlineData(200e6, 1.92e6)]
    public void A_tone_anywhere_in_the_signal_comes_out_as_that_tone(double inputHz, double outputHz)
    {
        foreach (double toneHz in new[] { -0.73e6, 15e3, 0.4e6 })
        {
            var resampler = new Resampler(inputHz, outputHz, OccupiedHz);
            Iq[] output = Run(resampler, Tone(toneHz / inputHz, (int)(1000 * inputHz / outputHz)), int.MaxValue);
            double delaySeconds = resampler.Taps / 2 / inputHz;
            double error = Enumerable
                .Range(300, 600)
                .Average(n => (output[n] - Iq.Phasor(Math.Tau * toneHz * ((n / outputHz) - delaySeconds))).Power);
            Assert.InRange(10 * Math.Log10(error), -200, -55);
        }
    }

    [Theory]
    [InlineData(1.19e6)]
    [InlineData(-2e6)]
    [InlineData(9e6)]
    public void A_neighbour_that_would_fold_into_the_signal_is_removed(double toneHz)
    {
        Iq[] output = Run(new Resampler(20e6, 1.92e6, OccupiedHz), Tone(toneHz / 20e6, 10_000), int.MaxValue);
        Assert.InRange(10 * Math.Log10(output[100..].Average(sample => sample.Power)), -200, -60);
    }

    [Fact]
    public void Where_the_input_is_cut_changes_no_bit()
    {
        Iq[] input = Tone(0.123, 9000);
        Assert.Equal(Run(new(2.4e6, 1.92e6, OccupiedHz), input, int.MaxValue), Run(new(2.4e6, 1.92e6, OccupiedHz), input, 7));
    }

    [Fact]
    public void The_mixer_keeps_its_phase_over_a_long_stream_in_any_pieces()
    {
        const double Cycles = -0.2604167;
        Iq[] ones = [.. Enumerable.Repeat(new Iq(1, 0), 1_000_000)];
        var mixer = new Mixer(Cycles);
        for (int start = 0; start < ones.Length; start += 1000)
        {
            mixer.Shift(ones.AsSpan(start, 1000));
        }

        Complex expected = Complex.FromPolarCoordinates(1, Math.Tau * Cycles * (ones.Length - 1));
        Assert.InRange((new Complex(ones[^1].Re, ones[^1].Im) - expected).Magnitude, 0, 1e-5);
    }

    private static Iq[] Tone(double cyclesPerSample, int count) =>
        [.. Enumerable.Range(0, count).Select(n => Iq.Phasor(Math.Tau * cyclesPerSample * n))];

    private static Iq[] Run(Resampler resampler, Iq[] input, int piece)
    {
        var buffer = new Iq[Resampler.LongestOutput];
        return
        [
            .. input.Chunk(Math.Min(piece, resampler.LongestInput)).SelectMany(part => buffer[..resampler.Process(part, buffer)]),
        ];
    }
}
