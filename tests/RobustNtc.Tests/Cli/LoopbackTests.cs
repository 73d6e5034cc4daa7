using System.Text.Json.Nodes;
using RobustNtc.Codec;
using RobustNtc.Radio.Pictures;

namespace RobustNtc.Tests.Cli;

public class LoopbackTests : Tool
{
    [Fact]
    public void The_report_has_the_promised_keys_and_the_picture_on_disk_has_its_PSNR()
    {
        Outcome run = Run("loopback ~card.png").Finished();
        Assert.All(["format_version", "radio", "sample_rate_hz", "settings"], key => Assert.NotNull(run.Report[key]));
        Assert.All(
            ["name", "status", "psnr_db", "ofdm_symbols", "air_time_ms", "ber", "ber_target", "snr_db", "cfo_hz", "latency_ms"],
            key => Assert.NotNull(run.Pictures[0][key])
        );
        Assert.All(
            [
                "sent",
                "received",
                "psnr_db",
                "air_time_ms",
                "sounding_time_ms",
                "frames_per_second",
                "latency_ms",
                "overflows",
                "underflows",
            ],
            key => Assert.NotNull(run.Report["summary"][key])
        );
        Assert.Equal(PsnrOf("out/card.png"), run.Psnr, 9);
    }

    [Theory]
    [InlineData("air")]
    [InlineData("paper")]
    public void Quality_holds_while_air_time_falls_with_SNR(string grid)
    {
        Outcome[] runs =
        [
            .. ((int[])[5, 10, 15]).Select(snr => Run($"loopback ~card.png --frames 12 --snr {snr} --grid {grid}").Finished()),
        ];
        Assert.InRange(runs.Max(run => run.Psnr) - runs.Min(run => run.Psnr), 0, 1);
        Assert.Equal(runs, runs.OrderByDescending(run => run.Summary("air_time_ms")));
        Assert.All(runs, run => Assert.InRange(run.Summary("ber") / run.Summary("ber_target"), 0.5, 1.5));
        Assert.Equal(grid == "paper" ? "perfect" : "estimated", (string)runs[0].Report["channel_knowledge"]);
    }

    [Fact]
    public void An_air_time_is_filled_and_never_passed() =>
        Assert.All(
            Run("loopback ~card.png --frames 8 --air-time 2500us").Finished().Pictures,
            picture => Assert.InRange((double)picture["air_time_ms"], 2.46, 2.5)
        );

    [Fact]
    public void A_seed_repeats_a_run()
    {
        double[] Psnr(int seed) =>
            [
                .. Run($"loopback ~card.png --frames 5 --doppler 20 --seed {seed}")
                    .Pictures.Select(picture => (double)picture["psnr_db"]),
            ];
        Assert.Equal(Psnr(7), Psnr(7));
        Assert.NotEqual(Psnr(7), Psnr(8));
    }

    [Theory]
    [InlineData(1, 1, 200)]
    [InlineData(333, 2, 0)]
    [InlineData(33, 95, 255)]
    public void A_flat_picture_of_any_size_arrives_flat(int width, int height, byte level)
    {
        PictureFile.Save(Picture.Flat(width, height, level), At("flat.png"));
        Assert.InRange(Run("loopback ~flat.png").Finished().Psnr, 35, 100);
    }

    [Fact]
    public void Bad_files_are_named_with_their_cause_and_the_rest_are_sent()
    {
        byte[] good = File.ReadAllBytes(At("card.png")),
            huge = [.. good];
        File.WriteAllBytes(At("cut.png"), good[..(good.Length / 2)]);
        File.WriteAllBytes(At("empty.png"), []);
        File.WriteAllText(At("text\u001b[31m.png"), "this is not a picture at all");
        ((byte[])[0, 0, 0x9C, 0x40, 0, 0, 0x9C, 0x40]).CopyTo(huge, 16);
        System.IO.Hashing.Crc32.Hash(huge.AsSpan(12, 17)).Reverse().ToArray().CopyTo(huge, 29);
        File.WriteAllBytes(At("huge.png"), huge);
        Outcome run = Run("loopback ~ ~gone.png");
        Assert.All(
            [
                "cut.png: the picture is truncated",
                "empty.png: the file is empty",
                @"text\u001b[31m.png: not a picture",
                "40000x40000 is past the limit",
                "gone.png: no such file",
            ],
            message => run.Refused(2, message)
        );
        Assert.Equal(1, run.Received);
    }

    [Fact]
    public void Nothing_is_overwritten()
    {
        byte[] before = File.ReadAllBytes(At("card.png"));
        PictureFile.Save(Picture.Flat(8, 8, 9), At("other/CARD.png"));
        Outcome run = Run("loopback ~card.png ~other --out ~").Finished();
        Assert.Equal(before, File.ReadAllBytes(At("card.png")));
        Assert.Equal([256, 8], run.Pictures.Select(picture => PictureFile.Load(At($"{picture["name"]}.png")).Width));
        Run("loopback ~card.png --report ~card.png").Refused(2, "is an input");
    }

    [Theory]
    [InlineData("--air-time 0.2", "budget is too small")]
    [InlineData("--snr loud", "--snr takes a number in dB")]
    [InlineData("--snr NaN", "--snr takes a number in dB")]
    [InlineData("--quality 101", "from 0 to 100")]
    [InlineData("--quality 10 --air-time 5", "not both")]
    [InlineData("--air-tme 5", "the nearest is '--air-time'")]
    [InlineData("--grid paper --cfo 1kHz", "use the air grid")]
    [InlineData("--model ~card.png", "it is not a model file")]
    public void A_bad_flag_is_refused_with_its_cause(string flags, string message) =>
        Run($"loopback ~card.png {flags}").Refused(2, message);

    [Theory]
    [InlineData("air")]
    [InlineData("paper")]
    public void A_channel_too_poor_is_a_result_and_counts_as_grey(string grid)
    {
        Outcome run = Run($"loopback ~card.png --snr -40 --grid {grid}").Finished();
        Assert.Contains("too poor", Assert.Single(run.Reasons));
        Assert.Equal(PictureFile.Load(At("card.png")).PsnrDb(Picture.Flat(256, 160, 128)), run.Psnr, 9);
    }

    [Fact]
    public void A_stop_ends_the_run_with_what_was_done()
    {
        using var stop = new CancellationTokenSource();
        using var watcher = new FileSystemWatcher(Directory.CreateDirectory(At("out")).FullName) { EnableRaisingEvents = true };
        watcher.Renamed += (_, _) => stop.Cancel();
        Outcome run = Run("loopback ~card.png --frames 1000000", stop.Token).Finished();
        watcher.EnableRaisingEvents = false;
        Assert.Equal((run.Received, run.Received), ((int)run.Summary("sent"), Directory.GetFiles(At("out")).Length));
    }

    [Fact]
    public void Another_processor_derives_the_same_allocation()
    {
        const string Plain = "DOTNET_EnableHWIntrinsic=0 ATEN_CPU_CAPABILITY=default";
        Shell(
                $"""
                rntc tx card.png --iq-out fast.sigmf-meta && {Plain} rntc tx card.png --iq-out plain.sigmf-meta &&
                {Plain} rntc rx --iq-in fast.sigmf-meta --out a && DOTNET_EnableAVX512=0 rntc rx --iq-in plain.sigmf-meta --out b
                """
            )
            .Finished();
        Run("rx --iq-in ~fast.sigmf-meta --out ~c").Finished();
        Assert.All(["a", "b"], folder => Assert.Equal(PsnrOf("c/000000.png"), PsnrOf($"{folder}/000000.png"), 0.05));
    }

    [SkippableFact]
    public void Every_file_of_the_format_collection_arrives()
    {
        Outcome run = Run($"loopback {Shared.Need("data/formats")} --quality 70 --snr 20").Finished();
        Assert.Equal(232, run.Received);
        Assert.All(
            run.Pictures,
            picture => Assert.Equal((int)picture["width"], PictureFile.Load(At($"out/{picture["name"]}.png")).Width)
        );
    }

    [SkippableFact]
    public void Kodak_meets_its_quality_in_ten_milliseconds()
    {
        Outcome run = Run($"loopback {Shared.Need("data/kodak")} --air-time 10").Finished();
        Assert.Equal(32.47, run.Psnr, tolerance: 0.2);
        Assert.DoesNotContain(run.Pictures, (JsonNode picture) => (double)picture["air_time_ms"] > 10);
    }
}
