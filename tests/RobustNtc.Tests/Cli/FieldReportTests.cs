using System.Numerics;
using System.Runtime.InteropServices;
using MathNet.Numerics;
using RobustNtc.Codec;
using RobustNtc.Phy;
using RobustNtc.Radio.Pictures;

namespace RobustNtc.Tests.Cli;

/// <summary>Faults that owners of real radios have reported, numbered as in docs/emulator.md.</summary>
public class FieldReportTests : Tool
{
    private const string Raw = "--format cf32_le --rate 15.36MHz";

    [Theory]
    [InlineData(2, "--dc -5 --cfo 31kHz --cfo-drift 2000")]
    [InlineData(3, "--cfo 122.5kHz --clock-ppm 50")]
    [InlineData(3, "--cfo -290kHz --clock-ppm -50")]
    [InlineData(4, "--cfo 15kHz")]
    [InlineData(4, "--cfo 30kHz")]
    [InlineData(4, "--cfo -165kHz")]
    [InlineData(4, "--cfo 300kHz")]
    [InlineData(9, "--cfo 500 --cfo-drift 50000 --phase-noise 30")]
    [InlineData(10, "--rx-image -25.7 --cfo 20kHz")]
    [InlineData(10, "--tx-image -25.7 --cfo 20kHz")]
    [InlineData(11, "--adc-bits 8 --gain 3")]
    [InlineData(11, "--adc-bits 12 --gain -6")]
    [InlineData(13, "--gain-step 2")]
    [InlineData(15, "--swap-iq --cfo 70kHz")]
    [InlineData(22, "--gain -100")]
    public void A_fault_of_the_signal_costs_little(int report, string fault)
    {
        const string Link = "loopback ~card.png --frames 6 --snr 15 --air-time 4";
        Outcome faulty = Run($"{Link} {fault}").Finished();
        Assert.True(faulty.Received == 6 && faulty.Psnr > Run(Link).Psnr - 1, $"report {report}: {faulty.Output}");
    }

    [Fact]
    public void Report_01_DC_and_a_tone_give_no_detection_and_do_not_hide_a_burst()
    {
        WriteSamples("nothing", new Iq[2_000_000]);
        Run($"channel --iq-in ~nothing {Raw} --iq-out ~idle.sigmf-meta --snr 22 --dc 8 --tone 0").Finished();
        Assert.Empty(Run("rx --iq-in ~idle.sigmf-meta").Finished().Pictures);
        Assert.Equal(3, Run("loopback ~card.png --frames 3 --snr 22 --dc 8 --tone -5 --cfo 50kHz").Received);
    }

    [SkippableTheory]
    [InlineData(5, "block=131072,mtu=131072,no_status=1")]
    [InlineData(6, "spoil=524288,ramp=460")]
    [InlineData(11, "bits=8")]
    [InlineData(20, "calibration_fails=1,start_tone=50000")]
    public void One_picture_gets_out_of_a_faulty_transmitter(int report, string faults)
    {
        NeedVirtualRadio();
        Outcome sent = Run($"tx ~card.png --radio hackrf --device driver=virtual,tx=~air,{faults} --frequency 1GHz").Finished();
        Assert.Equal(report == 20, sent.Errors.Contains("the driver says: calibration failed"));
        Run($"channel --iq-in ~air {Raw} --signal-level -12 --iq-out ~heard.sigmf-meta --channel awgn --snr 20 --tx-image -25.7")
            .Finished();
        Run("rx --iq-in ~heard.sigmf-meta --out ~got").Finished();
        Assert.InRange(PsnrOf("got/000000.png"), 26, 50);
    }

    [SkippableFact]
    public void Report_07_bursts_back_to_back_without_noise_decode_at_any_read_size()
    {
        NeedVirtualRadio();
        Iq[] burst = Send(1)[..^2048];
        WriteSamples("air", [.. burst, .. burst, .. burst]);
        Run(
                "rx --radio driver=virtual,rx=~air,partial=1,mtu=700,link_rate=2e5 --frequency 1GHz --frames 3 --timeout 20 --out ~got"
            )
            .Finished();
        Assert.All(["000000", "000000-2", "000000-3"], name =>
            Assert.Equal(PsnrOf("got/000000.png"), PsnrOf($"got/{name}.png"), 6)
        );
    }

    [SkippableFact]
    public void Report_08_a_link_that_is_too_slow_is_noticed()
    {
        NeedVirtualRadio();
        Send(1);
        Assert.Contains(
            "of the 15.36 MS/s asked on RX",
            Run("rx --radio driver=virtual,rx=~air,link_rate=4.2e6 --frequency 1GHz --timeout 3").Errors
        );
    }

    [Fact]
    public void Report_11_clipping_is_named_with_its_remedy_and_no_sample_can_wrap()
    {
        Assert.Matches(
            @"clipping on \d+% of samples: lower the RX gain",
            Run("loopback ~card.png --channel awgn --snr 25 --adc-bits 8 --gain 10").Output
        );
        var loud = new List<Iq>();
        new RobustNtc.Phy.Transmit.Modulator(Grid.Air[0], 0.7f).Send(Signals.Header(Signals.Shape(Grid.Air[0]), 0), [], part =>
            loud.AddRange(part)
        );
        Assert.InRange(loud.Max(sample => Math.Max(Math.Abs(sample.Re), Math.Abs(sample.Im))), 0.9, 0.99);
    }

    [Fact]
    public void Report_12_a_steep_filter_that_rings_past_the_prefix_leaves_no_error_floor()
    {
        double[] taps = [.. Window.Hamming(129).Select((weight, n) => weight * 0.89 * Trig.Sinc(0.89 * (n - 64)))];
        Iq[] sent = [.. new Iq[128], .. Send(1, "--snr 26")];
        WriteSamples(
            "filtered",
            [
                .. Enumerable
                    .Range(0, sent.Length - 128)
                    .Select(n => taps.Select((tap, k) => sent[n + k] * (float)tap).Aggregate((a, b) => a + b)),
            ]
        );
        Assert.All(["air", "filtered"], name => Run($"rx --iq-in ~{name} {Raw} --out ~{name}-got").Finished());
        Assert.Equal(PsnrOf("air-got/000000.png"), PsnrOf("filtered-got/000000.png"), 0.1);
    }

    [Fact]
    public void Report_13_a_step_of_20_dB_between_bursts_loses_none()
    {
        Iq[] burst = Send(1);
        WriteSamples("air", [.. burst, .. burst.Select(sample => sample * 0.1f), .. burst]);
        Run($"channel --iq-in ~air {Raw} --signal-level -12 --iq-out ~heard.sigmf-meta --channel awgn --snr 35 --dc -20")
            .Finished();
        Assert.Equal(3, Run("rx --iq-in ~heard.sigmf-meta").Received);
    }

    [Theory]
    [InlineData(0)]
    [InlineData(128)]
    public void Report_14_a_flat_picture_has_the_peaks_of_ordinary_OFDM(byte level)
    {
        PictureFile.Save(Picture.Flat(256, 160, level), At("card.png"));
        double[] power = [.. Send(1, "--air-time 10 --scheme robust-ntc")[..^2048].Select(sample => (double)sample.Power)];

        // Gaussian samples pass 7 times their mean power with probability e⁻⁷.
        double mean = power.Average();
        Assert.InRange(power.Count(p => p > 7 * mean) / (power.Length * Math.Exp(-7)), 0.5, 1.5);

        // The default scheme leaves part of such a burst nearly silent, so its peaks are held against that same power.
        Iq[] sparse = Send(1, "--air-time 10")[..^2048];
        Assert.InRange(sparse.Count(sample => sample.Power > 7 * mean) / (sparse.Length * Math.Exp(-7)), 0, 1.5);
    }

    [Fact]
    public void Report_15_an_inverted_spectrum_is_reported() =>
        Assert.True((bool)Run("loopback ~card.png --swap-iq").Pictures[0]["spectrum_inverted"]);

    [SkippableTheory]
    [InlineData("timestamps=1", "overflowed")]
    [InlineData("timestamps=1,silent=1", "overflowed")]
    [InlineData("silent=1", "drop")]
    public void Report_16_after_an_overflow_the_next_burst_decodes(string faults, string reason)
    {
        NeedVirtualRadio();
        int length = Send(4, "--air-time 5").Length;
        Outcome run = Run(
            $"rx --radio driver=virtual,rx=~air,link_rate=5e5,drop_every={length * 9 / 16},drop=15360,{faults} --frequency 1GHz --frames 4 --timeout 20"
        );
        Assert.Equal([false, false, true, false], run.Pictures.Select(picture => picture["warning"] is not null));
        Assert.Contains(reason, (string)run.Pictures[2]["warning"]);
        Assert.Equal(4, run.Received);
    }

    [SkippableFact]
    public void Report_17_an_underflow_is_counted_and_followed()
    {
        NeedVirtualRadio();
        Outcome sent = Run(
                "tx ~card.png --frames 3 --air-time 5 --radio driver=virtual,tx=~air,late_every=125000 --frequency 1GHz"
            )
            .Finished();
        Outcome got = Run($"rx --iq-in ~air {Raw} --out ~got");
        Assert.Equal((1, 3), (sent.Summary("underflows"), got.Received));
        Assert.InRange(PsnrOf("got/000001.png"), PsnrOf("got/000000.png") - 3, 100);
    }

    [SkippableFact]
    public void Report_18_no_carrier_stays_on_after_Ctrl_C()
    {
        NeedVirtualRadio();
        Shell(
            """
            set -m; rntc tx card.png --frames 100000 --air-time 50 --radio driver=virtual,tx=air,hold=5000,link_rate=2e6 --frequency 1GHz &
            until [ -s air ]; do sleep 0.05; done; kill -INT -- -$!; while kill -0 -- -$! 2>/dev/null; do sleep 0.1; done
            """
        );
        Assert.All(ReadSamples("air")[^7000..], sample => Assert.Equal(default, sample));
        Outcome run = Run($"rx --iq-in ~air {Raw}");
        Assert.True(run.Received > 0 && run.Reasons.Length == 0, run.Output);
    }

    [SkippableFact]
    public void Report_19_partial_writes_and_timeouts_change_no_bit()
    {
        NeedVirtualRadio();
        Run("tx ~card.png --frames 2 --radio driver=virtual,tx=~whole,mtu=357 --frequency 1GHz --run-id 1").Finished();
        Run("tx ~card.png --frames 2 --radio driver=virtual,tx=~parts,partial=1,mtu=357 --frequency 1GHz --run-id 1").Finished();
        Assert.Equal(File.ReadAllBytes(At("whole")), File.ReadAllBytes(At("parts")));
    }

    [SkippableFact]
    public void Report_21_SoapySDR_0_7_is_refused()
    {
        NeedVirtualRadio();
        File.WriteAllText(At("old.cpp"), """extern "C" const char *SoapySDR_getABIVersion() { return "0.7"; }""");
        Shell("g++ -shared -fPIC old.cpp -o old.so && SOAPY_SDR_LIBRARY=$PWD/old.so rntc rx --radio b200 --frequency 1GHz")
            .Refused(1, "has ABI 0.7, and 0.8 is needed");
    }

    [Fact]
    public void Report_22_every_SigMF_datatype_opens_with_header_and_trailing_bytes()
    {
        float[] values = MemoryMarshal.Cast<Iq, float>(Send(1)).ToArray();
        byte[][] Integers<T>(double scale, double offset)
            where T : unmanaged, INumber<T> =>
            [.. values.Select(v => MemoryMarshal.AsBytes<T>([T.CreateSaturating(Math.Round((v * scale) + offset))]).ToArray())];
        Dictionary<string, byte[][]> types = new()
        {
            ["cf32"] = [.. values.Select(BitConverter.GetBytes)],
            ["cf64"] = [.. values.Select(v => BitConverter.GetBytes((double)v))],
            ["ci8"] = Integers<sbyte>(128, 0),
            ["cu8"] = Integers<byte>(128, 127.5),
            ["ci16"] = Integers<short>(2048, 0),
            ["cu16"] = Integers<ushort>(32_768, 32_767.5),
            ["ci32"] = Integers<int>(1 << 23, 0),
            ["cu32"] = Integers<uint>(1L << 31, 1L << 31),
        };
        foreach (
            var (type, words, order) in types.SelectMany(t =>
                (t.Value[0].Length == 1 ? (string[])[""] : ["_le", "_be"]).Select(order => (t.Key, t.Value, order))
            )
        )
        {
            File.WriteAllBytes(
                At("foreign.iq"),
                [.. new byte[45], .. words.SelectMany(word => order == "_be" ? word.Reverse() : word), 1, 2, 3]
            );
            File.WriteAllText(
                At("x.sigmf-meta"),
                $$"""
                { "global": { "core:datatype": "{{type}}{{order}}", "core:sample_rate": 15360000, "core:dataset": "foreign.iq", "core:trailing_bytes": 3 },
                  "captures": [{ "core:sample_start": 0, "core:header_bytes": 45 }] }
                """
            );
            Assert.True(Run("rx --iq-in ~x.sigmf-meta").Finished().Received == 1, type + order);
        }
    }

    private Iq[] Send(int frames, string flags = "--snr 10")
    {
        Run($"tx ~card.png --frames {frames} {flags} --iq-out ~air").Finished();
        return ReadSamples("air");
    }
}
