using RobustNtc.Codec;
using RobustNtc.Radio.Files;
using RobustNtc.Radio.Pictures;

namespace RobustNtc.Tests.Cli;

/// <summary>What --out writes, and how a run ends that is stopped or has no end.</summary>
public class ResultOutputTests : Tool
{
    [Theory]
    [InlineData("got.png")]
    [InlineData("new/got.JPG")]
    [InlineData("got.webp")]
    [InlineData("got.ppm")]
    public void A_pictures_name_gets_the_picture(string name)
    {
        Outcome run = Run($"loopback ~card.png --snr 20 --out ~{name}").Finished();
        Assert.Equal(run.Psnr, PsnrOf(name), name.Contains("JPG") ? 3 : 1e-9);
    }

    [Fact]
    public void Further_pictures_are_numbered_and_a_folder_of_that_name_stays_a_folder()
    {
        Directory.CreateDirectory(At("old.png"));
        Run("loopback ~card.png --snr 20 --frames 2 --out ~got.png").Finished();
        Run("loopback ~card.png --snr 20 --out ~old.png").Finished();
        Run("loopback ~card.png --snr 20 --out ~new.mp4/").Finished();
        Assert.All(["got.png", "got-2.png", "old.png/card.png", "new.mp4/card.png"], name =>
            Assert.InRange(PsnrOf(name), 20, 99)
        );
        Run("loopback ~card.png --out ~got.heic").Refused(2, "--out cannot write .heic");
    }

    [SkippableTheory]
    [InlineData("clip.mp4", "96x64")]
    [InlineData("clip.mkv", "33x17")]
    [InlineData("clip.webm", "96x64")]
    [InlineData("clip.y4m", "96x64")]
    public void A_videos_name_gets_a_video_at_the_inputs_rate(string name, string size)
    {
        NeedFfmpeg();
        Shell(
                $"ffmpeg -v error -loop 1 -framerate 12 -i card.png -frames:v 6 -s {size} -aspect {size.Replace('x', ':')} -c:v ffv1 in.mkv"
            )
            .Finished();
        Run($"loopback ~in.mkv --snr 20 --out ~{name}").Finished();
        var written = new FrameSource([At(name)], null, Assert.Fail);
        Picture[] frames = [.. written.Frames(null, null, default).Select(frame => frame.Picture)];
        Picture sent = new FrameSource([At("in.mkv")], null, Assert.Fail).Frames(1, null, default).Single().Picture;
        Assert.Equal((6, 12), (frames.Length, written.FramesPerSecond));
        Assert.All(frames, frame => Assert.InRange(sent.PsnrDb(frame), 22, 100));
    }

    [SkippableFact]
    public void A_receiver_writes_a_video_at_the_rate_that_it_is_given()
    {
        NeedFfmpeg();
        Run("tx ~card.png --frames 3 --iq-out ~sent.sigmf-meta").Finished();
        Run("rx --iq-in ~sent.sigmf-meta --out ~x.mp4 --fps 5").Finished();
        var written = new FrameSource([At("x.mp4")], null, Assert.Fail);
        Assert.Equal(3, written.Frames(null, null, default).Count());
        Assert.Equal(5, written.FramesPerSecond);
    }

    /// <param name="results">In the order that they are settled: a sequence number, with ! if that picture was lost.</param>
    /// <param name="shown">The picture in each frame; g is grey.</param>
    [Theory]
    [InlineData("0 1! 2! 3", "0003")]
    [InlineData("0! 1 2!", "g11")]
    [InlineData("7 8! 9 0 1!", "77900")]
    public void A_lost_frame_repeats_the_one_before_it(string results, string shown)
    {
        var writer = new Frames();
        using var timeline = new FrameTimeline(writer);
        foreach (string result in results.Split(' '))
        {
            byte number = (byte)(result[0] - '0');
            timeline.Add(new Arrival("", result.EndsWith('!') ? null : Picture.Flat(1, 1, number)));
        }

        Assert.Equal(shown, writer.Shown);
    }

    [Fact]
    public void A_pipe_has_a_frame_for_every_picture_though_most_are_dropped()
    {
        Outcome run = Shell(
            "rntc loopback --size 32x32 --fps 1000 --frames 100 --air-time 20 --out - --report report.json > x.ppm"
        );
        Assert.InRange(run.Finished().Received, 1, 90);
        Assert.Equal(100 * ("P6\n32 32\n255\n".Length + (3 * 32 * 32)), new FileInfo(At("x.ppm")).Length);
    }

    [SkippableTheory]
    [InlineData("INT")]
    [InlineData("HUP")]
    public void A_signal_to_the_whole_group_leaves_a_playable_video_and_a_report_that_says_so(string signal)
    {
        NeedFfmpeg();
        Outcome run = Shell(
            $"""
            set -m; mkdir o
            (trap : INT HUP; rntc loopback --size 64x64 --snr 20 --frames 1000000 --out o/x.mp4 --report report.json) &
            until ls -A o | grep -q partial; do sleep 0.1; done; kill -{signal} -- -$!; wait $!
            """
        );
        Assert.Contains("the run was interrupted", run.Finished().Errors);
        Assert.True((bool)run.Report["interrupted"]);
        Assert.Contains("interrupted", run.Report["notes"].ToJsonString());
        Assert.Equal(
            run.Summary("sent"),
            new FrameSource([At("o/x.mp4")], null, Assert.Fail).Frames(null, null, default).Count()
        );
    }

    [Fact]
    public void An_interrupted_run_never_replaces_a_whole_one()
    {
        Assert.False((bool)Run("tx ~card.png --frames 3 --iq-out ~sent.sigmf-meta").Finished().Report["interrupted"]);
        Run("loopback ~card.png --report ~run.json").Finished();
        string whole = File.ReadAllText(At("run.json"));
        Run("loopback ~card.png --report ~run.json", new CancellationToken(canceled: true)).Finished();
        Assert.Equal(whole, File.ReadAllText(At("earlier-run-1/run.json")));
        Assert.Contains("no pictures are saved", Run("rx --iq-in ~sent.sigmf-meta").Finished().Errors);
    }

    [SkippableFact]
    public void A_run_without_end_stops_writing_before_the_disk_is_full_and_keeps_its_report()
    {
        NeedSmallDisk();
        Outcome run = Shell(
            """
            export -f rntc
            head -c $((3 * 64 * 64 * 60)) /dev/urandom | unshare -rm bash -c '
                mount -t tmpfs -o size=1m none o && head -c 700k /dev/zero > o/other
                rntc loopback - --size 64x64 --snr 25 --out o --report o/report.json; status=$?; cp o/report.json .; exit $status'
            """
        );
        run.Refused(1, "the disk is nearly full");
        Assert.Equal(60, run.Summary("sent"));
    }

    [SkippableTheory]
    [InlineData("tx - --size 64x64 --report o/report.json")]
    [InlineData("channel --iq-in -")]
    public void A_recording_without_end_is_finished_before_the_disk_is_full(string command)
    {
        NeedSmallDisk();
        Outcome run = Shell(
            $"""
            export -f rntc
            unshare -rm bash -c '
                mount -t tmpfs -o size=200m none o && fallocate -l 179M o/other
                while head -c 49152 /dev/zero; do sleep 0.02; done | rntc {command} --iq-out o/x.sigmf-meta
                status=$?; ls -A o; exit $status'
            """
        );
        run.Refused(1, "the disk is nearly full");
        Assert.Contains("x.sigmf-data\nx.sigmf-meta", run.Output);
    }

    [Fact]
    public void An_interrupted_channel_says_so_and_keeps_the_whole_recording()
    {
        Run("tx ~card.png --iq-out ~heard.sigmf-meta").Finished();
        Outcome run = Shell(
            """
            set -m
            (trap : TERM; while head -c 200000 /dev/zero; do sleep 0.05; done | (trap : TERM; rntc channel --iq-in - --iq-out heard.sigmf-meta; echo $? > status)) &
            until [ -n "$(find . -name 'heard.partial.sigmf-data' -size +0)" ]; do sleep 0.1; done; kill -TERM -- -$!; wait $!; exit $(cat status)
            """
        );
        Assert.Contains("the run was interrupted", run.Finished().Errors);
        Assert.Equal(1, Run("rx --iq-in ~earlier-run-1/heard.sigmf-meta").Finished().Received);
    }

    [Theory]
    [InlineData("help", "Commands:")]
    [InlineData("help rx", "--iq-in")]
    public void Help_is_a_command_too(string words, string expected) => Assert.Contains(expected, Run(words).Finished().Output);

    [Theory]
    [InlineData("loopbak", "loopback")]
    [InlineData("lnik", "link")]
    [InlineData("--freq", "--frequency")]
    [InlineData("--SNR", "--snr")]
    [InlineData("send", "")]
    [InlineData("--verbose", "")]
    [InlineData("--foo", "")]
    public void A_suggestion_is_made_only_when_it_is_near(string typed, string meant) =>
        Assert.Equal(
            meant.Length == 0 ? "" : $"; the nearest is '{meant}'",
            Spelling.Suggest(typed, ["loopback", "link", "bench", "sweep", "--frequency", "--snr", "--format", "--version"])
        );

    private sealed class Frames : IFrameWriter
    {
        public string Shown { get; private set; } = "";

        public void Write(Picture frame) => Shown += frame.Rgb[0] == 128 ? "g" : $"{frame.Rgb[0]}";

        public void Complete() { }

        public void Dispose() { }
    }
}
