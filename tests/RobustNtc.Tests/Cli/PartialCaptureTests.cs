using RobustNtc.Radio.Pictures;

namespace RobustNtc.Tests.Cli;

/// <summary>What was received survives a kill or a full disk under a partial name, and later runs leave it alone.</summary>
public class PartialCaptureTests : Tool
{
    private const string Raw = "--format cf32_le --rate 1.92MHz";
    private const int Pictures = 30;

    public PartialCaptureTests()
    {
        Directory.CreateDirectory(At("o"));
        Run($"tx --size 64x64 ~card.png --frames {Pictures} --air-time 8 --snr 20 --rate 1.92MHz --iq-out ~air").Finished();
    }

    [Theory]
    [InlineData("rx", "x.sigmf-meta", "x.partial.sigmf-meta")]
    [InlineData("rx --bursts-only --out-format ci16_le", "x.sigmf-data", "x.partial.sigmf-meta")]
    [InlineData("rx", "x.cf32", $"x.partial.cf32 {Raw}")]
    [InlineData("channel --channel awgn --snr 30", "x.sigmf-meta", "x.partial.sigmf-meta")]
    public void A_killed_recording_decodes_also_after_a_further_run(string command, string name, string partial)
    {
        KillOnce($"{command} --iq-out o/{name}", "[ -n \"$(find o -type f -size +1000k)\" ]");
        Assert.All(Directory.GetFiles(At("o")), path => Assert.StartsWith("x.partial.", Path.GetFileName(path)));
        int received = Run($"rx --iq-in ~o/{partial}").Finished().Received;
        Assert.InRange(received, 5, Pictures);

        Run($"{command} --iq-in ~air {Raw} --iq-out ~o/{name}").Finished();
        Assert.Equal(received, Run($"rx --iq-in ~o/{partial}").Finished().Received);
        Assert.Equal(Pictures, Run($"rx --iq-in ~o/{partial.Replace(".partial", "")}").Finished().Received);
        Assert.Empty(Directory.GetFiles(At("o"), "*partial-2*"));
    }

    [SkippableTheory]
    [InlineData("mp4")]
    [InlineData("mov")]
    [InlineData("mkv")]
    [InlineData("webm")]
    [InlineData("avi")]
    [InlineData("ts")]
    [InlineData("h264")]
    [InlineData("y4m")]
    public void A_video_plays_after_its_encoder_is_killed_too(string extension)
    {
        NeedFfmpeg();
        string partial = $"o/x.partial.{extension}";
        KillOnce(
            $"rx --out o/x.{extension}",
            $"[ $(ffmpeg -nostdin -v quiet -i {partial} -f framecrc - | grep -c '^0') -ge {Pictures - 10} ]"
        );
        byte[] kept = File.ReadAllBytes(At(partial));
        Run($"rx --iq-in ~air {Raw} --out ~o/x.{extension}").Finished();
        Assert.Equal(kept, File.ReadAllBytes(At(partial)));
        Assert.InRange(FramesIn(partial), Pictures - 10, Pictures);
        Assert.Equal(Pictures, new FrameSource([At($"o/x.{extension}")], null, Assert.Fail).Frames(null, null, default).Count());
    }

    /// <param name="taken">What another file has taken of the disk's 2 MB.</param>
    [SkippableTheory]
    [InlineData("rx", "1k")]
    [InlineData("rx", "1700k")]
    [InlineData("channel --channel awgn --snr 30", "1k")]
    public void A_recording_that_fills_its_disk_decodes_also_after_a_further_run(string command, string taken)
    {
        string record = $"rntc {command} --iq-in air {Raw} --iq-out o/x.sigmf-meta";
        OnSmallDisk("2m", $"fallocate -l {taken} o/other; {record}; status=$?; {record}")
            .Refused(1, "kept as o/x.partial.sigmf-meta");
        Assert.False(File.Exists(At("kept/x.sigmf-data")));
        Assert.InRange(Run("rx --iq-in ~kept/x.partial.sigmf-meta").Finished().Received, 1, Pictures - 1);
    }

    [SkippableFact]
    public void A_receiver_leaves_room_for_its_report_on_a_small_disk()
    {
        OnSmallDisk("2m", $"rntc rx --iq-in air {Raw} --iq-out o/x.cf32 --report o/report.json; status=$?; cp o/report.json .")
            .Refused(1, "the disk is nearly full");
        Assert.Contains($"\"received\": {Pictures}", File.ReadAllText(At("report.json")));
    }

    [SkippableFact]
    public void A_recording_that_reaches_the_largest_file_size_is_kept()
    {
        Skip.IfNot(OperatingSystem.IsLinux(), "needs ulimit");

        // The runtime maps its code through a file, which the limit would refuse.
        Shell($"trap '' XFSZ; ulimit -f 1001; DOTNET_EnableWriteXorExecute=0 rntc rx --iq-in air {Raw} --iq-out o/x.sigmf-meta")
            .Refused(1, "kept as o/x.partial.sigmf-meta");
        Assert.InRange(Run("rx --iq-in ~o/x.partial.sigmf-meta").Finished().Received, 5, Pictures - 1);
    }

    /// <param name="input">From a pipe the run has no end, and stops writing before the disk is full.</param>
    [SkippableTheory]
    [InlineData("mp4", "noise.rgb")]
    [InlineData("mkv", "noise.rgb")]
    [InlineData("y4m", "-")]
    public void A_video_that_fills_its_disk_plays(string extension, string input)
    {
        NeedFfmpeg();
        byte[] noise = new byte[3 * 64 * 64 * 150];
        new Random(1).NextBytes(noise);
        File.WriteAllBytes(At("noise.rgb"), noise);
        Outcome run = OnSmallDisk(
            "256k",
            $"rntc loopback {input} --size 64x64 --snr 25 --out o/x.{extension} < noise.rgb; status=$?"
        );
        run.Refused(1, $"o/x.partial.{extension}");
        Assert.Equal([At($"kept/x.partial.{extension}")], Directory.GetFiles(At("kept")));
        Assert.InRange(FramesIn($"kept/x.partial.{extension}"), 10, 149);
    }

    [Fact]
    public void A_recording_with_no_samples_leaves_no_file()
    {
        Run("tx ~missing.png --iq-out ~o/x.sigmf-meta").Refused(2, "no such file");
        Assert.Empty(Directory.GetFiles(At("o")));
    }

    [Fact]
    public void A_name_of_the_greatest_length_can_be_recorded_to()
    {
        string name = $"o/{new string('x', 244)}.sigmf-meta";
        Run($"tx ~card.png --iq-out ~{name}").Finished();
        Assert.Equal(1, Run($"rx --iq-in ~{name}").Finished().Received);
    }

    private int FramesIn(string video) =>
        Shell($"ffmpeg -nostdin -v quiet -i {video} -f framecrc -").Output.Split('\n').Count(line => line.StartsWith('0'));

    /// <summary>Feeds the samples to a command through a pipe that stays open, and kills it and its children once a condition holds.</summary>
    private void KillOnce(string command, string condition)
    {
        Skip.IfNot(OperatingSystem.IsLinux(), "needs /proc");
        Shell(
                $$"""
                family() { for child in $(cat /proc/$1/task/*/children); do family $child; done; echo $1; }
                mkfifo feed; rntc {{command}} --iq-in feed {{Raw}} &
                exec 3> feed; cat air >&3
                until {{condition}}; do sleep 0.1; done
                kill -KILL $(family $!); wait $!; [ $? = 137 ]
                """
            )
            .Finished();
    }

    /// <summary>Runs a script, which sets $status, while the folder o is a small disk. What is on it is then copied to kept.</summary>
    private Outcome OnSmallDisk(string size, string script)
    {
        NeedSmallDisk();
        return Shell(
            $"export -f rntc; unshare -rm bash -c 'mount -t tmpfs -o size={size} none o || exit 9; {script}; cp -r o kept; exit $status'"
        );
    }
}
