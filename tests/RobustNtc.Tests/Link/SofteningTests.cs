using System.Text.Json.Nodes;
using RobustNtc.Codec;
using RobustNtc.Radio.Pictures;

namespace RobustNtc.Tests.Link;

/// <summary>When the channel is not as planned, the picture softens and the report says by how much.</summary>
public class SofteningTests : Tool
{
    private const string Photo = "loopback --size 512x384 --air-time 3 --scheme";

    [Fact]
    public void With_no_reports_the_picture_follows_the_SNR_far_below_the_plan()
    {
        Outcome[] runs =
        [
            .. ((int[])[-4, 3, 10, 20]).Select(snr =>
                Run($"{Photo} auto --open-loop --plan-snr 10 --snr {snr} --channel tdl-d --frames 3").Finished()
            ),
        ];
        Assert.All(runs, run => Assert.Equal(3, run.Received));
        Assert.All(runs.Zip(runs.Skip(1)), pair => Assert.InRange(pair.Second.Psnr - pair.First.Psnr, 0.5, 17));
        Assert.InRange(runs[0].Psnr, Grey() + 3, 100);
        Assert.All(runs[0].Pictures, picture => Assert.Contains("only the preview arrived", (string)picture["warning"]));
        Assert.Equal(["preview", "all", "all", "all"], runs.Select(run => (string)run.Pictures[0]["layers"]));
    }

    [Theory]
    [InlineData("auto")]
    [InlineData("hybrid")]
    [InlineData("coded")]
    [InlineData("robust-ntc-soft")]
    public void Ten_decibels_below_a_report_the_preview_arrives(string scheme)
    {
        Outcome run = Run($"loopback --size 512x384 --air-time 10 --scheme {scheme} --snr 12 --snr-step -10 --frames 3")
            .Finished();
        Assert.Equal(3, run.Received);
        Assert.InRange(run.Psnr, Grey() + 6, 100);
    }

    [Theory]
    [InlineData(0.6)]
    [InlineData(3.5)]
    [InlineData(7)]
    public void With_no_reports_the_side_information_outlasts_a_fade_as_long_as_itself(double fromMs)
    {
        double from = fromMs / 1000,
            to = from + 0.002;
        File.WriteAllText(
            At("dip.csv"),
            FormattableString.Invariant($"0,10\n{from},10\n{from + 1e-5},-15\n{to},-15\n{to + 1e-5},10\n9,10\n")
        );
        Outcome run = Run("loopback --size 768x512 --air-time 10 --scheme auto --open-loop --channel awgn --snr-trace ~dip.csv")
            .Finished();
        JsonNode picture = run.Pictures[0];
        Assert.InRange((double)picture["side_symbols"] / (double)picture["ofdm_symbols"], 0.05, 0.25);
        Assert.Contains("spoilt", (string)picture["warning"]);
        Assert.Equal("all", (string)picture["layers"]);
    }

    [Fact]
    public void The_papers_method_keeps_its_side_information_three_decibels_below_a_report() =>
        Assert.Equal(10, Run($"{Photo} robust-ntc --snr-step -3 --frames 10").Finished().Received);

    [Theory]
    [InlineData("auto --snr 8")]
    [InlineData("robust-ntc --snr 8")]
    [InlineData("auto --open-loop --plan-snr 10 --snr 4")]
    [InlineData("auto --open-loop --plan-snr 10 --snr -5 --channel awgn")]
    [InlineData("auto --snr-step -9")]
    public void The_receivers_estimate_is_near_the_true_PSNR(string flags) =>
        Assert.All(Run($"{Photo} {flags} --frames 2").Finished().Pictures, picture =>
            Assert.Equal((double)picture["psnr_db"], (double)picture["estimated_psnr_db"], 3.5)
        );

    [Fact]
    public void A_kilohertz_of_Doppler_costs_little()
    {
        double Psnr(int hertz) =>
            Run($"{Photo} auto --open-loop --snr 10 --channel tdl-d --doppler {hertz} --frames 4").Finished().Psnr;
        Assert.InRange(Psnr(5) - Psnr(1000), -1, 1.5);
    }

    [Fact]
    public void A_late_report_of_a_moving_channel_does_no_harm() =>
        Assert.InRange(
            Run($"{Photo} auto --doppler 200 --feedback-delay 20 --frames 16").Finished().Psnr
                - Run($"{Photo} auto --doppler 200 --open-loop --frames 16").Finished().Psnr,
            -0.7,
            3
        );

    [Theory]
    [InlineData("auto")]
    [InlineData("robust-ntc")]
    public void A_picture_too_large_for_its_budget_is_scaled_down_and_arrives_at_full_size(string scheme)
    {
        JsonNode picture = Run($"loopback --size 1280x720 --rate 1.92MHz --air-time 8 --snr 20 --channel awgn --scheme {scheme}")
            .Finished()
            .Pictures.Single();
        Assert.InRange((int)picture["coded_width"], 64, 900);
        Assert.InRange((double)picture["psnr_db"], Grey() + 8, 100);
        Assert.Equal(1280, PictureFile.Load(At("out/test-card.png")).Width);
    }

    [Theory]
    [InlineData("--quality 100 --snr 0")]
    [InlineData("--air-time 50")]
    public void A_burst_never_outlasts_its_frame(string wish) =>
        Assert.All(Run($"tx ~card.png --frames 2 --fps 200 --scheme auto {wish} --iq-out ~air").Finished().Pictures, picture =>
            Assert.InRange((double)picture["air_time_ms"], 4, 5)
        );

    [Fact]
    public void A_receiver_takes_its_own_link_and_tells_runs_apart()
    {
        Run("tx ~card.png --frames 2 --link-id 3 --run-id 7 --iq-out ~a").Finished();
        Run("tx ~card.png --frames 3 --link-id 4 --run-id 8 --iq-out ~b").Finished();
        WriteSamples("both", [.. ReadSamples("a"), .. ReadSamples("b")]);
        IEnumerable<(int, int)> Heard(string flag) =>
            Run($"rx --iq-in ~both --format cf32_le --rate 15.36MHz{flag}")
                .Finished()
                .Pictures.Select(picture => ((int)picture["link_id"], (int)picture["run_id"]));
        Assert.Equal([(3, 7), (3, 7), (4, 8), (4, 8), (4, 8)], Heard(""));
        Assert.Equal([(4, 8), (4, 8), (4, 8)], Heard(" --link-id 4"));
        Run("tx ~card.png --link-id 256 --iq-out ~c").Refused(2, "from 0 to 255");
    }

    [Fact]
    public void A_long_echo_is_named_and_the_long_prefix_takes_it_in()
    {
        const string Echo = $"{Photo} auto --channel awgn --snr 25 --echo-delay 5us --echo-level -10";
        Outcome spoilt = Run(Echo).Finished(),
            mended = Run($"{Echo} --long-prefix").Finished();
        Assert.Contains("send with the long prefix", (string)spoilt.Pictures[0]["warning"]);
        Assert.Null(mended.Pictures[0]["warning"]);
        Assert.InRange((double)spoilt.Pictures[0]["snr_db"], 10, 19);
        Assert.Equal(25, (double)mended.Pictures[0]["snr_db"], 1.0);
    }

    /// <summary>The PSNR of a lost test card.</summary>
    private static double Grey() => TestCard.Draw(512, 384).PsnrDb(Picture.Flat(512, 384, 128));
}
