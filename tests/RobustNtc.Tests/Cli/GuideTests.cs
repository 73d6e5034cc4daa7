using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using RobustNtc.Codec;
using RobustNtc.Radio.Pictures;

namespace RobustNtc.Tests.Cli;

/// <summary>Each guide's commands, as its page has them, lead to what the page promises.</summary>
public class GuideTests : GuideTool
{
    [SkippableFact]
    public void A_simulation_ends_in_the_curves_that_the_guide_describes()
    {
        const string Results = "runs/simulate";
        Follow("simulate");
        Assert.InRange(TestCard.Draw().PsnrDb(PictureFile.Load(At($"{Results}/received/test-card.png"))), 33, 60);
        Assert.Equal(PsnrOfPhoto(Results, "informed"), Numbers($"{Results}/informed.csv", "psnr_db")[0], 0.01);
        Assert.Equal(["ok", "ok"], Column($"{Results}/blind.csv", "status"));
        Assert.InRange(PsnrOfPhoto(Results, "informed") - PsnrOfPhoto(Results, "blind"), 2, 20);

        // Each curve is at 0, 5, 10, 15 and 20 dB.
        double[] psnrDb = Numbers($"{Results}/results/summary.csv", "psnr_db");
        double[] paper = psnrDb[..5],
            auto = psnrDb[5..];
        Assert.InRange(Numbers($"{Results}/results/summary.csv", "lost")[0], 0.5, 2);
        Assert.True(paper[2] - paper[0] > auto[2] - auto[0] + 2, "robust-ntc falls more steeply");
        Assert.True(auto[4] - auto[3] > 2 * (paper[4] - paper[3]), "robust-ntc levels off, and auto does not");
        HasPlots($"{Results}/results", "psnr", "ms_ssim");
    }

    [SkippableFact]
    public void Two_radios_end_in_a_figure_that_agrees_with_the_emulator()
    {
        NeedVirtualRadio();
        const string Results = "runs/two-radios";

        // The two hosts find the first sweep with three pictures missing, as if they had been killed, and leave the others alone.
        string output = Follow(
            "two-radios",
            ("## 7.", "cp -r near far; pictures=(far/rows/air/*); rm \"${pictures[@]:0:3}\""),
            ("## Where to go", "wait $!")
        );
        Assert.Contains("3 of 48", output);
        string[] Times(string sweep) => Column($"{Results}/{sweep}/trials.csv", "time_utc");
        Assert.Equal(45, Times("near").Zip(Times("far")).Count(pair => pair.First == pair.Second));

        Assert.InRange(PsnrOfPhoto(Results, "received"), 28, 60);
        Assert.Equal(PsnrOfPhoto(Results, "received"), Numbers($"{Results}/again.csv", "psnr_db")[0], 0.1);
        Assert.Equal(["robust-ntc", "coded", "hybrid"], Column($"{Results}/near/trials.csv", "scheme")[..3]);
        HasPlots($"{Results}/near", "psnr", "ms_ssim");

        // The link budget of the virtual radio gives the SNR, which the emulator is then set to.
        double[] snrDb = [8.1, 14.1, 20.1, 26.1];
        Assert.All(Numbers($"{Results}/far/summary.csv", "snr_db").Index(), point =>
            Assert.Equal(snrDb[point.Index % snrDb.Length], point.Item, 0.5)
        );
        File.WriteAllText(
            At("emulated.toml"),
            $"""
            data = "{Results}/photos"
            scheme = ["robust-ntc", "coded", "hybrid"]
            air_time_ms = 20
            rate_hz = 1920000
            channel = "awgn"
            snr_db = [{string.Join(", ", snrDb.Select(value => FormattableString.Invariant($"{value}")))}]
            """
        );
        Run("sweep ~emulated.toml --out ~emulated").Finished();

        // A point of two small pictures is noisy, so each scheme is held to its mean over the gains.
        double[] Means(string table) => [.. Numbers(table, "psnr_db").Chunk(snrDb.Length).Select(curve => curve.Average())];
        Assert.All(Means("emulated/summary.csv").Zip(Means($"{Results}/far/summary.csv")), pair =>
            Assert.Equal(pair.First, pair.Second, 1.0)
        );
    }

    [SkippableFact]
    public void A_keyed_link_shows_the_clip_and_carries_telemetry_both_ways()
    {
        NeedVirtualRadio();
        const string Results = "runs/video-link";
        Follow("video-link", ("## Into the field", "wait $vehicle"));
        JsonNode report = Report($"{Results}/ground.json");
        Assert.True((bool)report["settings"]["keyed"]);
        Assert.Contains(report["pictures"].AsArray(), frame => frame["latency_ms"] is not null && frame["warning"] is null);

        // A busy host skips frames, so each that was watched is taken for the frame of the clip that it is most like.
        Picture[] clip = Frames($"{Results}/clip.mp4"),
            watched = Frames($"{Results}/watched.mp4");
        var matches = watched.Select(frame => clip.Select(frame.PsnrDb).Index().MaxBy(match => match.Item)).ToArray();
        Assert.InRange(matches.Average(match => match.Item), 28, 60);
        Assert.InRange(matches.DistinctBy(match => match.Index).Count(), 5, clip.Length);

        foreach (var (end, word) in ((string, string)[])[("ground", "altitude"), ("vehicle", "command")])
        {
            int[] numbers =
            [
                .. File.ReadLines(At($"{Results}/heard-by-{end}.txt"))
                    .Select(line => (int)Regex.Match(line, $@"^{word} (\d+)$").Groups[1].Value.Number()),
            ];
            Assert.InRange(numbers.Length, 3, int.MaxValue);
            Assert.Equal(numbers.Distinct().Order(), numbers);
        }
    }

    [SkippableFact]
    public void Two_Python_functions_reach_a_figure_and_cross_a_radio()
    {
        NeedVirtualRadio();
        const string Results = "runs/own-model";
        Follow("own-model");
        JsonNode simulated = Report($"{Results}/simulated.json");
        Assert.InRange((double)simulated["summary"]["metrics"]["mean_error"], 1, 60);
        Assert.Equal(Shell($"sha256sum {Results}/my_codec.py").Output[..64], (string)simulated["settings"]["scheme_sha256"]);

        HasPlots($"{Results}/figure", "psnr", "ms_ssim", "mean_error");
        Assert.True(File.Exists(At($"{Results}/figure/figure.toml")));
        Assert.Equal(["python:my_codec.py", "robust-ntc", "A made-up rival"], Column($"{Results}/figure/bd_rate.csv", "series"));
        double[] errors = Numbers($"{Results}/figure/summary.csv", "mean_error");
        Assert.True(errors[..3].Min() > errors[3..].Max(), "the guide's codec is the worst");

        // The cable has less noise than the simulation had.
        double byRadioDb = PsnrOfPhoto(Results, "by-radio");
        Assert.InRange(PsnrOfPhoto(Results, "simulated"), 15, byRadioDb - 1);
        Assert.Equal(byRadioDb, (double)Report($"{Results}/again.json")["pictures"][0]["psnr_db"], 0.1);
    }

    private JsonNode Report(string name) => JsonNode.Parse(File.ReadAllText(At(name)));

    private double PsnrOfPhoto(string results, string folder) =>
        PictureFile.Load(At($"{results}/photos/1.png")).PsnrDb(PictureFile.Load(At($"{results}/{folder}/1.png")));

    private void HasPlots(string folder, params string[] names) =>
        Assert.All(names, name => Assert.InRange(PictureFile.Load(At($"{folder}/{name}.png")).Width, 400, 4000));

    /// <summary>At a quarter of the size each way, which is enough to tell them apart.</summary>
    private Picture[] Frames(string video)
    {
        Shell($"ffmpeg -nostdin -y -i {video} -s 80x45 -pix_fmt rgb24 frames.rgb").Finished();
        return [.. File.ReadAllBytes(At("frames.rgb")).Chunk(80 * 45 * 3).Select(rgb => new Picture(80, 45, rgb))];
    }
}
