using System.Text.Json.Nodes;
using RobustNtc.Phy;
using RobustNtc.Radio.Pictures;

namespace RobustNtc.Tests.Cli;

/// <summary>Two antennas as a user meets them: on the emulator, in recordings and on the virtual radio.</summary>
public class TwoAntennaTests : Tool
{
    private const string Auto = "~grain.png --scheme auto --air-time 2";
    private const string Raw = "--format cf32_le --rate 15.36MHz --fft-size 512";
    private const string Virtual = "--frequency 915MHz --device driver=virtual,channels=2";

    // Its noise takes every further bit, so the gains are small, but they show with any model.
    public TwoAntennaTests() => PictureFile.Save(Patterns.Noisy(Patterns.Tiles(seed: 1), levels: 20), At("grain.png"));

    [Theory]
    [InlineData("--rx-antennas 2 --open-loop", "", 0.3)]
    [InlineData("--tx-antennas 2 --open-loop", "alamouti", 0.03)]
    [InlineData("--tx-antennas 2", "beamforming", 0.15)]
    [InlineData("--tx-antennas 2 --rx-antennas 2", "eigenmodes", 0.4)]
    public void A_second_antenna_gains(string flags, string mode, double leastDb)
    {
        string common = $"loopback {Auto} --frames 6 --snr 8";
        Outcome two = Run($"{common} {flags}").Finished(),
            one = Run(flags.Contains("--open-loop") ? $"{common} --open-loop" : common).Finished();
        Assert.InRange(two.Psnr - one.Psnr, leastDb, 12);
        Assert.All(two.Pictures, picture => Assert.Equal(mode, (string)picture["antenna_mode"] ?? ""));
        Assert.All(two.Pictures, picture =>
            Assert.Equal(flags.Contains("--rx-") ? 2 : null, picture["antennas"]?.AsArray().Count)
        );
        Assert.All(two.Pictures, picture => Assert.InRange((double)picture["air_time_ms"], 1.9, 2));
    }

    [Theory]
    [InlineData("robust-ntc")]
    [InlineData("robust-ntc-soft")]
    [InlineData("coded")]
    public void Each_scheme_loads_both_eigenmodes(string scheme)
    {
        string common = $"loopback ~card.png --scheme {scheme} --snr 20 --quality 80 --model realtime";
        Outcome one = Run(common).Finished(),
            two = Run($"{common} --tx-antennas 2 --rx-antennas 2").Finished();
        Assert.Equal(one.Psnr, two.Psnr, 1.0);
        Assert.InRange(two.Summary("air_time_ms") / one.Summary("air_time_ms"), 0.3, 0.75);
    }

    [Fact]
    public void A_sender_with_no_report_plans_on_the_sum_of_two_receive_antennas()
    {
        int SideSymbols(string flags) =>
            (int)Run($"tx {Auto} --iq-out ~sent.sigmf-meta {flags}").Finished().Pictures[0]["side_symbols"];
        int two = SideSymbols("--snr 10 --rx-antennas 2");
        Assert.Equal(SideSymbols("--snr 13.0103"), two);
        Assert.InRange(two, 1, SideSymbols("--snr 10") - 1);
    }

    [Fact]
    public void A_stale_report_falls_back_to_Alamouti()
    {
        Outcome run = Run($"loopback {Auto} --frames 8 --tx-antennas 2 --doppler 200 --feedback-delay 5 --snr 15").Finished();
        Assert.All(run.Pictures[^2..], picture =>
            Assert.Equal(("ok", "alamouti"), ((string)picture["status"], (string)picture["antenna_mode"]))
        );
    }

    [Fact]
    public void Two_channel_recordings_close_the_loop_at_another_rate()
    {
        const string Send = $"tx {Auto} --tx-antennas 2 --rate 10MHz --fft-size 256 --snr 20";
        const string Channel = "channel --rx-antennas 2 --snr 20 --out-format ci16_le";
        Run($"{Send} --iq-out ~s1.sigmf-meta").Finished();
        Run($"{Channel} --iq-in ~s1.sigmf-meta --iq-out ~h1.sigmf-meta").Finished();
        Outcome blind = Run("rx --iq-in ~h1.sigmf-meta --reference ~grain.png --csi-out ~csi.json").Finished();

        // A report's age is its file's, and this one is to stay fresh however slow the test is.
        File.SetLastWriteTimeUtc(At("csi.json"), DateTime.UtcNow.AddHours(1));
        Run($"{Send} --iq-out ~s2.sigmf-meta --csi ~csi.json").Finished();
        Run($"{Channel} --iq-in ~s2.sigmf-meta --iq-out ~h2.sigmf-meta").Finished();
        Outcome steered = Run("rx --iq-in ~h2.sigmf-meta --reference ~grain.png --iq-out ~kept.sigmf-meta --bursts-only")
            .Finished();
        Assert.Equal("eigenmodes", (string)steered.Pictures[0]["antenna_mode"]);
        Assert.InRange(steered.Psnr - blind.Psnr, 0.3, 15);
        Assert.Equal(steered.Psnr, Run("rx --iq-in ~kept.sigmf-meta --reference ~grain.png").Finished().Psnr, 0.05);

        JsonNode meta = JsonNode.Parse(File.ReadAllText(At("s1.sigmf-meta")));
        Assert.Equal(2, (int)meta["global"]["core:num_channels"]);
        Assert.InRange((int)meta["annotations"][0]["core:sample_count"], 19_000, 20_200);

        JsonNode alone = Run("rx --iq-in ~h2.sigmf-meta --rx-antennas 1").Finished().Pictures[0];
        Assert.Contains("two receive antennas", (string)(alone["reason"] ?? alone["warning"]));
    }

    [Fact]
    public void Two_recordings_with_their_own_clocks_are_combined_burst_by_burst()
    {
        Iq[] both = Hear(frames: 5);
        Iq[] first = AntennaLink.Antenna(both, 0),
            second = AntennaLink.Antenna(both, 1);
        Outcome shared = Run($"rx --iq-in ~heard {Raw} --rx-antennas 2 --reference ~grain.png").Finished();
        WriteSamples("a", first);
        WriteSamples("early", [.. new Iq[250_001], .. second]);
        Run(
                "channel --iq-in ~early --iq-out ~b --format cf32_le --rate 15.36MHz --channel awgn --snr 100 --cfo -47kHz --clock-ppm 60 --gain -17"
            )
            .Finished();
        Outcome apart = Run($"rx --iq-in ~a --iq-in ~b {Raw} --reference ~grain.png").Finished();
        Assert.Equal(5, apart.Received);
        Assert.Equal(shared.Psnr, apart.Psnr, 0.1);

        Run($"rx --iq-in ~a --iq-in ~b {Raw} --frames 1 --report ~run.csv").Finished();
        string[][] table = Table("run.csv");
        string level = table[1][Array.IndexOf(table[0], "antenna_2_level_dbfs")];
        Assert.Equal((double)shared.Pictures[0]["antennas"][1]["level_dbfs"] - 17, level.Number(), 0.2);

        // One starts after the first burst, and the other ends before the last.
        WriteSamples("late", first.AsSpan(first.Length / 6));
        WriteSamples("short", second.AsSpan(0, second.Length * 4 / 5));
        Outcome partial = Run($"rx --iq-in ~late --iq-in ~short {Raw}").Finished();
        Assert.Equal([0, 1, 2, 3, 4], partial.Pictures.Select(picture => (int)picture["sequence"]));
        Assert.Equal(
            ["antenna 1 missed the burst", null, null, null, "antenna 2 missed the burst"],
            partial.Pictures.Select(picture => (string)picture["warning"])
        );
    }

    [Theory]
    [InlineData(0, 0.01f, "antenna 2 is dead")]
    [InlineData(1, 5, "antenna 2 is noisy")]
    [InlineData(30, 0, "antenna 2: clipping")]
    public void A_bad_branch_is_named(float gain, float noise, string warning)
    {
        Iq[] both = Hear(frames: 1);
        var random = new Random(1);
        float limit = noise == 0 ? 1 : float.MaxValue;
        float Spoil(float x) => Math.Clamp((gain * x) + (noise * (random.NextSingle() - random.NextSingle())), -limit, limit);
        WriteSamples("spoilt", [.. both.Select((x, i) => i % 2 == 0 ? x : new Iq(Spoil(x.Re), Spoil(x.Im)))]);
        WriteSamples("good", AntennaLink.Antenna(both, 0));
        Outcome run = Run($"rx --iq-in ~spoilt {Raw} --rx-antennas 2 --reference ~grain.png").Finished();
        Assert.StartsWith(warning, (string)run.Pictures[0]["warning"]);
        Assert.InRange(run.Psnr - Run($"rx --iq-in ~good {Raw} --reference ~grain.png").Psnr, -0.1, 5);
    }

    [Theory]
    [InlineData("loopback --rx-antennas 3", "one of 1, 2")]
    [InlineData("loopback --rx-antennas 2 --grid paper", "one antenna at each end")]
    [InlineData("loopback --antenna-mode beamforming", "needs --tx-antennas 2")]
    [InlineData("rx --iq-in ~one.sigmf-meta --rx-antennas 2", "has one channel")]
    [InlineData("rx --iq-in ~one.sigmf-meta --iq-in ~one.sigmf-data", "twice")]
    [InlineData("rx --iq-in ~one.sigmf-meta --iq-in ~two.sigmf-meta", "at most two antennas")]
    [InlineData("rx --radio rtlsdr --radio rtlsdr --frequency 915MHz", "the same one")]
    [InlineData("channel --iq-in ~one.sigmf-meta --iq-out ~out --tx-antennas 2", "has 1 channel")]
    public void What_cannot_be_is_refused(string command, string message)
    {
        foreach (var (name, channels) in new[] { ("one", 1), ("two", 2) })
        {
            File.WriteAllText(
                At($"{name}.sigmf-meta"),
                $$$"""{"global":{"core:datatype":"cf32_le","core:sample_rate":1920000,"core:num_channels":{{{channels}}}}}"""
            );
            WriteSamples($"{name}.sigmf-data", new Iq[100]);
        }

        Run(command).Refused(2, message);
    }

    [Fact]
    public void A_sweep_varies_the_antennas()
    {
        File.WriteAllText(
            At("s.toml"),
            "scheme = 'auto'\nair_time_ms = 1\nrx_antennas = [1, 2]\nantenna_correlation = ['low', 'HIGH']"
        );
        Run("sweep ~s.toml --data ~card.png --out ~sweep").Finished();
        string[][] table = Table("sweep/summary.csv");
        string[] Column(string name) => [.. table[1..].Select(row => row[Array.IndexOf(table[0], name)])];
        Assert.Equal(["1", "2", "2"], Column("rx_antennas"));
        Assert.Equal(["", "low", "high"], Column("antenna_correlation"));
        Assert.Equal(3, Column("psnr_db").Distinct().Count());
    }

    [SkippableTheory]
    [InlineData("b200", "timed_start=1,equal_directions=1", 2)]
    [InlineData("bladerf", "needs=meta,partial=1", 1)]
    [InlineData("limesdr", "needs=alignPhase,queue=100000", 2)]
    public void Two_channels_stream_with_each_profile_that_has_them(string profile, string habits, int txAntennas)
    {
        NeedVirtualRadio();
        string radio = $"--radio {profile} --rate 3.84MHz {Virtual},{habits}";
        Run($"tx ~card.png --scheme auto --air-time 8 --frames 2 --tx-antennas {txAntennas} {radio},tx=~sent").Finished();
        Run(
                $"channel --iq-in ~sent --iq-out ~heard --format cf32_le --rate 3.84MHz --tx-antennas {txAntennas} --rx-antennas 2 --snr 20"
            )
            .Finished();
        Outcome run = Run($"rx --rx-antennas 2 {radio},rx=~heard --frames 2 --timeout 20 --reference ~card.png").Finished();
        Assert.Equal(2, run.Received);
        Assert.InRange(run.Psnr, 30, 60);
        Assert.All(run.Pictures, picture =>
            Assert.All(picture["antennas"].AsArray(), antenna => Assert.InRange((double)antenna["snr_db"], 10, 28))
        );
    }

    [SkippableFact]
    public void One_radio_sends_itself_two_streams()
    {
        NeedVirtualRadio();
        MakePipes("cable");
        Outcome run = Run(
                $"link ~card.png --frames 2 --fps 5 --tx-antennas 2 --rx-antennas 2 --radio b200 --rate 1.92MHz --require-radio {Virtual},timed_start=1,loss=60,tx=~cable,rx=~cable"
            )
            .Finished();
        Assert.Equal((2, "eigenmodes"), (run.Received, (string)run.Pictures[^1]["antenna_mode"]));
    }

    [SkippableFact]
    public void Two_radios_are_combined()
    {
        NeedVirtualRadio();
        Run("tx ~card.png --scheme auto --air-time 10 --frames 3 --rate 1.92MHz --iq-out ~sent.sigmf-meta").Finished();
        Run("channel --iq-in ~sent.sigmf-meta --iq-out ~a --channel awgn --cfo 30kHz --clock-ppm 30").Finished();
        Run("channel --iq-in ~sent.sigmf-meta --iq-out ~b --channel awgn --cfo -20kHz --clock-ppm -20 --seed 2").Finished();
        Outcome run = Run(
                "rx --radio rtlsdr --device driver=virtual,bits=8,rx=~a --device driver=virtual,bits=8,rx=~b --frequency 915MHz --frames 3 --timeout 20"
            )
            .Finished();
        Assert.Equal([0, 1, 2], run.Pictures.Select(picture => (int)picture["sequence"]));
        Assert.Equal(13, run.Pictures.Max(picture => (double)picture["snr_db"]), 0.5);
    }

    [SkippableTheory]
    [InlineData("tx --tx-antennas 2 --radio driver=virtual,tx=~air", "has one channel")]
    [InlineData("link --rx-antennas 2 --radio driver=virtual,tx=~air,rx=~air", "has one channel")]
    [InlineData(
        "link --rx-antennas 2 --radio b200 --device driver=virtual,channels=2,tx=~air,rx=~air",
        "two channels in one direction"
    )]
    [InlineData("link --rx-antennas 2 --radio driver=virtual,channels=2,equal_directions=1,tx=~air,rx=~air", "not possible")]
    [InlineData("tx --tx-antennas 2 --rate 61.44MHz --radio b200 --device driver=virtual,channels=2,tx=~air", "up to 30.72 MS/s")]
    public void A_radio_that_cannot_says_so_before_anything_is_sent(string command, string message)
    {
        NeedVirtualRadio();
        Outcome run = Run($"{command} ~card.png --frequency 915MHz");
        Assert.Contains(message, run.Errors);
        Assert.NotEqual(0, run.Exit);
        Assert.False(File.Exists(At("air")));
    }

    private Iq[] Hear(int frames)
    {
        Run($"tx {Auto} --frames {frames} --run-id 1 --iq-out ~sent.sigmf-meta").Finished();
        Run("channel --iq-in ~sent.sigmf-meta --iq-out ~heard --rx-antennas 2").Finished();
        return ReadSamples("heard");
    }
}
