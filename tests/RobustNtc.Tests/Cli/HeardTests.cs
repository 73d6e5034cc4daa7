using System.Text.Json.Nodes;
using RobustNtc.Link.Streams;
using RobustNtc.Phy;
using RobustNtc.Radio.Recordings;

namespace RobustNtc.Tests.Cli;

/// <summary>A receiver's recording of what it heard.</summary>
public class HeardTests : Tool
{
    [Fact]
    public void A_recording_gives_the_same_pictures_whole_or_as_bursts_alone()
    {
        Run("tx ~card.png --frames 3 --fps 4 --rate 2.4MHz --iq-out ~sent.sigmf-meta --frequency 915MHz").Finished();
        Run("channel --iq-in ~sent.sigmf-meta --iq-out ~air.sigmf-meta --snr 18 --channel tdl-d --cfo 9kHz").Finished();
        Outcome first = Run("rx --iq-in ~air.sigmf-meta --out ~first --iq-out ~all.sigmf-meta --reference ~card.png").Finished();
        Run("rx --iq-in ~air.sigmf-meta --iq-out ~bursts.sigmf-meta --bursts-only --out-format ci16_le").Finished();

        Run("rx --iq-in ~all.sigmf-meta --out ~again").Finished();
        Assert.Equal(File.ReadAllBytes(At("first/000002.png")), File.ReadAllBytes(At("again/000002.png")));
        Assert.Equal(first.Psnr, Run("rx --iq-in ~bursts.sigmf-meta --reference ~card.png").Finished().Psnr, 0.1);
        Assert.True(new FileInfo(At("bursts.sigmf-data")).Length < new FileInfo(At("all.sigmf-data")).Length / 4);

        JsonNode all = Metadata("all");
        JsonNode bursts = Metadata("bursts");
        Assert.Equal(915e6, (double)all["captures"][0]["core:frequency"]);
        Assert.Equal(
            ["000000", "000001", "000002"],
            bursts["annotations"].AsArray().Select(burst => (string)burst["core:label"])
        );
        Assert.Equal((double)first.Pictures[2]["air_time_ms"], (long)all["annotations"][2]["core:sample_count"] / 1920.0, 0.01);

        // The last capture says where its samples were among all that were heard.
        JsonNode capture = bursts["captures"][2];
        Assert.Equal(
            (long)all["annotations"][2]["core:sample_start"],
            (long)bursts["annotations"][2]["core:sample_start"]
                - (long)capture["core:sample_start"]
                + (long)capture["core:global_index"]
        );
    }

    [Fact]
    public async Task A_slow_disk_costs_marked_samples_and_holds_nothing_up()
    {
        // The disk is a pipe that nobody reads until half of the samples have come.
        const int Half = 1 << 19;
        MakePipes("slow.sigmf-data");
        Task<FileStream> opening = Task.Run(() =>
            new FileStream(At("slow.sigmf-data"), FileMode.Open, FileAccess.Read, FileShare.ReadWrite)
        );
        var description = new Recording(At("slow.sigmf-meta"), SampleFormat.Cf32, 1.92e6);
        using var recorder = new HeardRecorder(new(description) { IsLive = true, BufferSamples = 1 << 16 });
        using FileStream pipe = await opening;
        Iq[] numbered = [.. Enumerable.Range(0, 2 * Half).Select(index => new Iq(index, 0))];
        await Task.Run(() => recorder.Samples(numbered.AsSpan(0, Half), StreamMark.None)).WaitAsync(TimeSpan.FromMinutes(1));

        using (FileStream copy = File.Create(At("copy")))
        {
            Task reading = Task.Run(() => pipe.CopyTo(copy));
            Assert.True(
                SpinWait.SpinUntil(() => recorder.WrittenSamples + recorder.DroppedSamples == Half, TimeSpan.FromMinutes(1))
            );
            recorder.Samples(numbered.AsSpan(Half, 10_000), StreamMark.End);
            recorder.Complete();
            await reading;
        }

        Iq[] written = ReadSamples("copy");
        JsonNode metadata = Metadata("slow");
        JsonNode resumed = metadata["captures"].AsArray()[^1];
        Assert.Equal(Half + 10_000, written.Length + recorder.DroppedSamples);
        Assert.Equal(Half, (long)resumed["core:global_index"]);
        Assert.Equal(Half, written[(int)resumed["core:sample_start"]].Re);
        Assert.Contains("too slow", (string)metadata["annotations"][0]["core:label"]);
    }

    [SkippableFact]
    public void A_full_disk_costs_the_recording_and_no_picture()
    {
        Skip.IfNot(File.Exists("/dev/full"), "needs /dev/full");
        Outcome run = Run("link ~card.png --frames 2 --rate 1.92MHz --iq-out /dev/full");
        run.Refused(1, "/dev/full");
        Assert.Equal(2, run.Received);
    }

    [Fact]
    public void A_recording_is_not_written_over_the_one_that_is_read()
    {
        Run("tx ~card.png --rate 1.92MHz --iq-out ~air.sigmf-meta").Finished();
        Run("rx --iq-in ~air.sigmf-meta --iq-out ~air.sigmf-data").Refused(2, "is an input");
        Run("rx --iq-in ~air.sigmf-meta --bursts-only").Refused(2, "needs --iq-out");
    }

    private JsonNode Metadata(string name) => JsonNode.Parse(File.ReadAllText(At($"{name}.sigmf-meta")));
}
