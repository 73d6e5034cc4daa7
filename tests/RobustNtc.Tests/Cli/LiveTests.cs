using System.Diagnostics;
using RobustNtc.Radio.Pictures;

namespace RobustNtc.Tests.Cli;

/// <summary>Paced runs, video and the benchmarks. None of these tests judges a speed.</summary>
public class LiveTests : Tool
{
    private const string MakeClip =
        "ffmpeg -v error -f lavfi -i testsrc=size=96x64:rate=10:duration=2 -c:v mpeg4 -g 1 ./'my clip;$x.avi'";

    [Fact]
    public void Latency_is_split_into_stages_that_each_take_time_and_is_plotted()
    {
        var watch = Stopwatch.StartNew();
        Outcome run = Run("latency --size 64x64 --fps 20 --frames 10 --snr 15 --plot ~histogram.png").Finished();
        double elapsedMs = watch.Elapsed.TotalMilliseconds;
        Assert.NotEqual(0, run.Received);
        Assert.All(run.Pictures.Where(picture => picture["reason"] is null), picture =>
        {
            // A stamp that was left unset, taken out of order or read from another clock makes some stage zero or negative.
            var stages = picture["stages_ms"].AsObject();
            Assert.Equal(["queue", "analysis", "plan", "air", "decode", "synthesis"], stages.Select(stage => stage.Key));
            Assert.All(stages.Skip(1), stage => Assert.True((double)stage.Value > 0, $"{stage.Key} took {stage.Value} ms"));
            Assert.InRange((double)picture["latency_ms"], (double)picture["air_time_ms"], elapsedMs);
            Assert.True(
                (double)picture["stages_ms"]["air"] >= (double)picture["air_time_ms"] - 0.01,
                "a burst arrived before its time"
            );
        });
        Assert.All(run.Pictures.Where(picture => picture["reason"] is null), picture =>
            Assert.Equal(
                (double)picture["latency_ms"],
                (double)picture["sender_adds_ms"] + (double)picture["air_time_ms"] + (double)picture["receiver_adds_ms"],
                0.001
            )
        );
        Assert.All(run.Report["summary"]["alone"].AsObject(), delay =>
            Assert.InRange((double)delay.Value["p50"], 0.001, elapsedMs)
        );
        Assert.Equal(900, PictureFile.Load(At("histogram.png")).Width);
    }

    [Fact]
    public void A_transmitter_that_cannot_keep_up_drops_the_oldest_and_counts_them()
    {
        // Each burst lasts 50 frame times, however fast the processor is.
        Outcome run = Run("loopback ~card.png --fps 1000 --frames 300 --air-time 50").Finished();
        Assert.Equal(300, run.Summary("sent"));
        Assert.InRange(run.Summary("dropped"), 200, 299);
        Assert.Equal(run.Summary("dropped"), run.Reasons.Count(reason => reason.StartsWith("dropped", StringComparison.Ordinal)));
        Assert.Equal("ok", (string)run.Pictures[^1]["status"]);
    }

    [Fact]
    public void Bench_checks_and_reports_every_stage()
    {
        Outcome run = Run("bench --time 0").Finished();
        Assert.All(["modem_tx_msps", "modem_rx_msps"], key => Assert.True((double)run.Report[key] > 0));
        Assert.Equal(12, run.Report["stages"].AsArray().Count);
    }

    [Fact]
    public void Raw_frames_go_in_and_come_out_and_a_part_frame_is_named()
    {
        Outcome run = Shell(
            "head -c $((3 * 40 * 30 * 3 + 7)) /dev/zero | rntc loopback - --size 40x30 --out - --report report.json > frames.ppm"
        );
        run.Refused(2, "ends early, inside a frame");
        Assert.Equal((3, 3 * (13 + (3 * 40 * 30))), (run.Received, File.ReadAllBytes(At("frames.ppm")).Length));
    }

    [Fact]
    public void A_closed_output_pipe_ends_the_run_with_its_report()
    {
        Outcome run = Shell("rntc loopback card.png --frames 100000 --out - --report report.json | head -c 10 > /dev/null");
        run.Refused(1, "the reader closed the pipe");
        Assert.NotEqual(0, run.Received);
    }

    [SkippableFact]
    public void A_video_is_sent_frame_by_frame_and_one_that_ends_early_says_so()
    {
        NeedFfmpeg();
        Assert.Equal(20, Shell($"{MakeClip} && rntc loopback my*.avi --size 48x32 --report report.json").Finished().Received);
        Assert.Equal(48, PictureFile.Load(At("received/my clip;$x-000019.png")).Width);
        Outcome cut = Shell("head -c -9000 my*.avi > cut.avi && rntc loopback cut.avi --report report.json");
        cut.Refused(2, "cut.avi: the video ends early");
        Assert.InRange(cut.Received, 1, 19);
    }

    [Fact]
    public void Without_ffmpeg_a_video_ends_the_run_with_its_report()
    {
        Outcome run = Shell("touch clip.mp4; PATH=/nonexistent rntc loopback card.png clip.mp4 --report report.json");
        run.Refused(1, "needs ffmpeg");
        Assert.Equal(1, run.Received);
    }
}
