using System.Runtime.InteropServices;
using RobustNtc.Phy;

namespace RobustNtc.Tests.Cli;

/// <summary>The receiver names a cause only when it has measured that cause.</summary>
public class EvidenceTests : Tool
{
    private const string Rate = "--rate 1.92MHz";

    private static readonly string[] Formats =
        "cf32_le cf32_be cf64_le cf64_be ci8 cu8 ci16_le ci16_be cu16_le cu16_be ci32_le ci32_be cu32_le cu32_be".Split(' ');

    [Theory]
    [InlineData(0.5)]
    [InlineData(0.7)]
    [InlineData(1)]
    [InlineData(3e4)]
    public void Loud_floats_that_never_clipped_are_not_called_clipped(double deviation)
    {
        var random = new Random(1);
        Write("noise", "cf32_le", Enumerable.Range(0, 100_000).Select(_ => deviation * Gaussian(random)));
        Write("loud", "cf32_le", Heard(snrDb: 30).Select(value => deviation * value));
        Assert.DoesNotContain("RX gain", Run($"rx --iq-in ~noise --format cf32_le {Rate}").Finished().Errors);
        Assert.Null(Run($"rx --iq-in ~loud --format cf32_le {Rate}").Finished().Pictures.Single()["warning"]);
    }

    [Fact]
    public void A_constant_envelope_at_full_scale_is_not_called_clipped()
    {
        WriteSamples("chirp", [.. Enumerable.Range(0, 100_000).Select(n => Iq.Phasor(1e-5 * n * n))]);
        Assert.DoesNotContain("RX gain", Run($"rx --iq-in ~chirp --format cf32_le {Rate}").Finished().Errors);
    }

    [Theory]
    [InlineData("cf32_le")]
    [InlineData("ci16_le")]
    public void Noise_that_did_clip_is_called_so(string format)
    {
        var random = new Random(1);
        Write("noise", format, Enumerable.Range(0, 100_000).Select(_ => Math.Clamp(0.6 * Gaussian(random), -0.999, 0.999)));

        // A Gaussian value is past 1.665 standard deviations 9.6% of the time.
        Assert.Matches(@"; (9|10)% of them were clipped", Run($"rx --iq-in ~noise --format {format} {Rate}").Finished().Errors);
    }

    /// <param name="limit">In standard deviations.</param>
    /// <param name="scale">What the limit is in the file. A 12-bit converter in a 16-bit file has it at a sixteenth.</param>
    [Theory]
    [InlineData(2.5, 25, 1)]
    [InlineData(2.8, 35, 1)]
    [InlineData(3, 35, 0.0625)]
    [InlineData(3.3, 45, 2048)]
    public void Light_clipping_is_called_clipping(double limit, double snrDb, double scale)
    {
        Write("x", "cf32_le", Heard(snrDb).Select(value => scale * Math.Clamp(value / limit, -1, 1)));
        Assert.Matches(@"^clipping on [\d.]+% of samples: lower the RX gain$", Warning("cf32_le"));
    }

    [Fact]
    public void Only_a_quiet_signal_that_was_rounded_is_said_to_use_few_bits()
    {
        double[] quiet = [.. Heard(snrDb: 25).Select(value => value / 128)];
        Write("x", "ci8", quiet);
        Assert.EndsWith("uses few of the converter's bits: raise the RX gain", Warning("ci8"));
        Write("x", "cf32_le", quiet);
        Assert.Null(Warning("cf32_le"));
    }

    [Theory]
    [InlineData("cf64_le", "cf32_le")]
    [InlineData("cf64_be", "ci16_le")]
    [InlineData("cf32_le", "cf64_le")]
    [InlineData("cf32_be", "cf32_le")]
    [InlineData("cf32_le", "ci32_le")]
    [InlineData("ci32_le", "cf32_le")]
    [InlineData("ci32_le", "ci16_le")]
    [InlineData("ci16_be", "ci16_le")]
    [InlineData("cu16_le", "ci16_le")]
    [InlineData("cu8", "ci8")]
    [InlineData("ci8", "cu8")]
    public void A_wrong_sample_type_is_refused_and_the_right_one_is_named(string right, string stated)
    {
        Write("x", right, Heard(snrDb: 25).Select(value => 0.1 * value));
        Outcome run = Run($"rx --iq-in ~x --format {stated} {Rate}");
        run.Refused(2, $"wrong sample format: it looks like {right}, not {stated}");
        Assert.DoesNotContain("RX gain", run.Output + run.Errors);
    }

    [Fact]
    public void Doubles_are_known_in_a_pipe_too()
    {
        Write("x", "cf64_le", Heard(snrDb: 25).Select(value => Math.Round(1000 * value)));
        Shell($"cat x | rntc rx --iq-in - {Rate}").Refused(2, "it looks like cf64_le, not cf32_le");
    }

    [Fact]
    public void The_help_lists_every_sample_format_and_none_is_taken_for_another()
    {
        string help = Run("rx --help").Finished().Output;
        double[] values = [.. Heard(snrDb: 25).Select(value => 0.1 * value)];
        foreach (string format in Formats)
        {
            Assert.Contains(format, help);
            Write("x", format, values);
            Assert.DoesNotContain("format", Run($"rx --iq-in ~x --format {format} {Rate}").Finished().Errors);
        }
    }

    [Fact]
    public void A_failure_gives_what_was_measured_and_no_guess_at_the_senders_plan()
    {
        Run($"tx ~card.png --scheme robust-ntc --snr 30 --run-id 1 {Rate} --iq-out ~sent.sigmf-meta").Finished();
        Run("channel --iq-in ~sent.sigmf-meta --iq-out ~heard.sigmf-meta --channel awgn --snr 2").Finished();
        Assert.Matches(
            @"failed its check; the SNR was [\d.]+ dB$",
            Run("rx --iq-in ~heard.sigmf-meta").Finished().Reasons.Single()
        );
    }

    /// <summary>By the Box-Muller transform.</summary>
    private static double Gaussian(Random random) =>
        Math.Sqrt(-2 * Math.Log(1 - random.NextDouble())) * Math.Cos(Math.Tau * random.NextDouble());

    private string Warning(string format) =>
        (string)Run($"rx --iq-in ~x --format {format} {Rate}").Finished().Pictures.Single()["warning"];

    /// <summary>The I and Q values of one burst in noise, with a standard deviation of 1.</summary>
    private double[] Heard(double snrDb)
    {
        Run($"tx ~card.png --scheme auto --snr 10 --air-time 20 --run-id 1 {Rate} --iq-out ~sent").Finished();
        float[] sent = [.. MemoryMarshal.Cast<Iq, float>(ReadSamples("sent"))];
        double deviation = Math.Sqrt(sent.Where(value => value != 0).Average(value => value * value));
        var random = new Random(2);
        return [.. sent.Select(value => (value / deviation) + (Math.Pow(10, -snrDb / 20) * Gaussian(random)))];
    }

    private void Write(string name, string format, IEnumerable<double> values)
    {
        int bits = int.Parse(format.Split('_')[0][2..], provider: null);
        double fullScale = Math.ScaleB(1, bits - 1);
        byte[] LittleEndian(double value) =>
            (format[1], bits) switch
            {
                ('f', 32) => BitConverter.GetBytes((float)value),
                ('f', _) => BitConverter.GetBytes(value),
                ('i', _) => BitConverter.GetBytes((long)Math.Round(value * fullScale))[..(bits / 8)],
                _ => BitConverter.GetBytes((long)Math.Floor((value + 1) * fullScale))[..(bits / 8)],
            };
        bool bigEndian = format.EndsWith("_be", StringComparison.Ordinal);
        File.WriteAllBytes(
            At(name),
            [.. values.Select(LittleEndian).SelectMany(bytes => bigEndian ? Enumerable.Reverse(bytes) : bytes)]
        );
    }
}
