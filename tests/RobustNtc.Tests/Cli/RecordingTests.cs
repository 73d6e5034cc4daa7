using System.Text;
using System.Text.Json.Nodes;
using RobustNtc.Codec;
using RobustNtc.Codec.Storage;

namespace RobustNtc.Tests.Cli;

public class RecordingTests : Tool
{
    public RecordingTests() => Run("tx ~card.png --frames 3 --snr 15 --iq-out ~a.sigmf-meta").Finished();

    [Fact]
    public void A_recording_goes_through_the_channel_with_a_mark_on_each_burst()
    {
        Run("channel --iq-in ~a.sigmf-meta --iq-out ~b.sigmf-meta --snr 30 --cfo 0.1MHz").Finished();
        Outcome run = Run("rx --iq-in ~b.sigmf-data --out ~got --csi-out ~csi.json").Finished();
        Assert.Equal(["000000", "000001", "000002"], run.Pictures.Select(picture => (string)picture["name"]));
        Assert.All(run.Pictures, picture => Assert.Equal(100_000, (double)picture["cfo_hz"], 30.0));
        Assert.Null(run.Report["summary"]["psnr_db"]);
        Assert.InRange(PsnrOf("got/000002.png"), 26, 50);
        JsonArray marks = JsonNode.Parse(File.ReadAllText(At("b.sigmf-meta")))["annotations"].AsArray();
        Assert.Equal(
            run.Pictures.Select(picture => Math.Round((double)picture["air_time_ms"] * 15_360)),
            marks.Select(mark => (double)mark["core:sample_count"])
        );

        double AirTime(string flags) => Run($"tx ~card.png --iq-out ~c.cf32 {flags}").Finished().Summary("air_time_ms");
        Assert.True(AirTime("--csi ~csi.json") < 0.6 * AirTime("--snr 10"));
    }

    [Fact]
    public void The_three_commands_join_by_pipes() =>
        Assert.Equal(
            2,
            Shell(
                    "rntc tx card.png --frames 2 --iq-out - | rntc channel --iq-in - --iq-out - --channel awgn --snr 15 | rntc rx --iq-in - --report report.json"
                )
                .Finished()
                .Received
        );

    [Fact]
    public void A_truncated_recording_gives_what_it_has_and_says_so()
    {
        byte[] data = File.ReadAllBytes(At("a.sigmf-data"));
        File.WriteAllBytes(At("a.sigmf-data"), data[..((data.Length * 5 / 6) | 3)]);
        Outcome run = Run("rx --iq-in ~a.sigmf-meta");
        run.Refused(2, "truncated");
        Assert.Equal(3, run.Received);
        Assert.Contains("ended inside the burst", (string)run.Pictures[2]["warning"]);
    }

    [Theory]
    [InlineData("rx --iq-in ~raw", 2, "give --format and --rate")]
    [InlineData("rx --iq-in ~raw --format ci16_le --rate 15.36MHz", 2, "wrong sample format: it looks like cf32_le")]
    [InlineData("rx --iq-in ~raw --format rf32_le --rate 15.36MHz", 2, "not a complex sample format")]
    [InlineData("rx --iq-in ~raw --format cf32_le --rate 2.048MHz", 2, "decode with --rate 15.36MHz")]
    [InlineData("rx --iq-in ~raw --format cf32_le --rate 1MHz", 2, "1 MS/s is not supported")]
    [InlineData("rx --iq-in ~gone.sigmf-meta", 2, "no such file")]
    [InlineData("rx --iq-in ~a.sigmf-meta --report ~a.sigmf-data", 2, "is an input")]
    [InlineData("channel --iq-in ~a.sigmf-meta --iq-out ~a.sigmf-data", 2, "is an input")]
    [InlineData("tx ~card.png --iq-out /dev/full", 1, "the disk is full")]
    [InlineData("tx ~card.png --radio b200", 2, "needs --frequency")]
    [InlineData("tx ~card.png", 2, "or --iq-out")]
    public void Each_mistake_has_its_own_message(string commandLine, int exit, string message)
    {
        File.Copy(At("a.sigmf-data"), At("raw"));
        Run(commandLine).Refused(exit, message);
    }

    [Fact]
    public void Metadata_from_another_editor_reads_the_same()
    {
        File.WriteAllText(
            At("a.sigmf-meta"),
            File.ReadAllText(At("a.sigmf-meta")).Replace("\n", "\r\n").Replace("cf32_le", "CF32"),
            Encoding.Unicode
        );
        Assert.Equal(3, Run("rx --iq-in ~a.sigmf-meta").Finished().Received);
    }

    [Fact]
    public void A_burst_from_another_model_and_a_damaged_model_say_so()
    {
        using FileStream shipped = File.OpenRead(Path.Combine(Shared.Repository, "models", "realtime.rntc"));
        var archive = TensorArchive.Read(shipped, Model.Kind, Model.FormatVersion);
        archive.Text["training"] = "another";
        byte[] other = archive.ToBytes();
        File.WriteAllBytes(At("other.rntc"), other);
        Assert.Equal(
            3,
            Run("rx --iq-in ~a.sigmf-meta --model ~other.rntc")
                .Finished()
                .Reasons.Count(reason => reason.Contains($"made with model {Model.Default.Identity[..5]}"))
        );
        other[^1000] ^= 1;
        File.WriteAllBytes(At("other.rntc"), other);
        Run("rx --iq-in ~a.sigmf-meta --model ~other.rntc").Refused(2, "it is damaged");
    }

    [Fact]
    public void The_receiver_picks_a_shipped_model_by_the_header()
    {
        Run("tx ~card.png --size 32x32 --model cifar10-128 --snr 15 --iq-out ~swin.cf32").Finished();
        File.AppendAllBytes(At("swin.cf32"), File.ReadAllBytes(At("a.sigmf-data")));
        Outcome run = Run("rx --iq-in ~swin.cf32 --format cf32 --rate 15.36MHz").Finished();
        Assert.Equal(4, run.Received);
        Assert.Contains("the shipped model cifar10-128", run.Errors);
        Assert.Equal(3, Run("rx --iq-in ~swin.cf32 --format cf32 --rate 15.36MHz --model realtime").Finished().Received);
    }

    [Fact]
    public void Only_the_named_schemes_are_decoded()
    {
        Run("tx ~card.png --scheme auto --snr 15 --iq-out ~auto.sigmf-meta").Finished();
        Assert.Equal(1, Run("rx --iq-in ~auto.sigmf-meta --schemes robust-ntc,AUTO").Finished().Received);
        Outcome run = Run("rx --iq-in ~a.sigmf-meta --schemes coded,robust-ntc").Finished();
        Assert.Equal(3, run.Reasons.Count(reason => reason.Contains("hybrid, which this receiver was told to leave out")));
        Run("rx --iq-in ~a.sigmf-meta --schemes coded,hybird").Refused(2, "'hybird'");
    }

    [Fact]
    public void A_malformed_report_does_not_stop_the_link()
    {
        File.WriteAllText(At("csi.json"), "{\"snr_db\": [1, 2");
        Outcome run = Run("tx ~card.png --iq-out ~c.cf32 --csi ~csi.json").Finished();
        Assert.Contains("cautious loading", run.Errors);
        Assert.Equal(Run("tx ~card.png --iq-out ~c.cf32 --snr 7").Summary("air_time_ms"), run.Summary("air_time_ms"));
    }
}
