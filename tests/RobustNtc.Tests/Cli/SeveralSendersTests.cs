using System.Text.Json.Nodes;
using RobustNtc.Codec;
using RobustNtc.Phy;
using RobustNtc.Radio.Pictures;

namespace RobustNtc.Tests.Cli;

/// <summary>A receiver that hears two senders, a sender that starts again, or a burst twice.</summary>
public class SeveralSendersTests : Tool
{
    private const string Rx = "rx --iq-in ~air --format cf32_le --rate 1.92MHz";

    [Theory]
    [InlineData("--link-id 2")]
    [InlineData("--link-id 1")]
    public void Two_files_that_come_burst_by_burst_stay_apart_and_whole(string second)
    {
        Air(Interleave(Transfer("a.bin", "--link-id 1 --run-id 1"), Transfer("b.bin", $"{second} --run-id 2")));
        Outcome run = Run($"{Rx} --data-out ~got.bin").Finished();
        Assert.Equal(Bytes("a.bin"), Bytes("got.bin"));
        Assert.Equal(Bytes("b.bin"), Bytes("got-2.bin"));
        Assert.Contains("got-2.bin", run.Errors);
    }

    [Fact]
    public void A_new_file_from_a_restarted_sender_is_a_new_output()
    {
        Air([.. Transfer("a.bin", "--run-id 1"), .. Transfer("b.bin", "--run-id 2")]);
        Run($"{Rx} --data-out ~got.bin").Finished();
        Assert.Equal([Bytes("a.bin"), Bytes("b.bin")], [Bytes("got.bin"), Bytes("got-2.bin")]);

        Shell($"rntc {Rx.Replace("~", "")} --data-out - > both.bin").Finished();
        Assert.Equal([.. Bytes("a.bin"), .. Bytes("b.bin")], Bytes("both.bin"));
    }

    [Fact]
    public void A_pipe_follows_one_link_and_says_so()
    {
        Air(Interleave(Transfer("a.bin", "--link-id 1"), Transfer("b.bin", "--link-id 2")));
        Outcome run = Shell($"rntc {Rx.Replace("~", "")} --data-out - > got.bin").Finished();
        Assert.Equal(Bytes("a.bin"), Bytes("got.bin"));
        Assert.Contains("follows the first sender", run.Errors);
    }

    [Fact]
    public void A_burst_that_is_heard_twice_is_written_once_and_a_second_pass_fills_a_hole()
    {
        List<Iq[]> bursts = Transfer("c.bin", "--run-id 1");
        Air([.. bursts[..2], .. bursts[1..^2], bursts[^1], .. bursts]);
        Assert.Equal(0, (int)Run($"{Rx} --data-out ~got.bin").Finished().Report["summary"]["data"]["lost"]);
        Assert.Equal(Bytes("c.bin"), Bytes("got.bin"));
    }

    [Theory]
    [InlineData("--link-id 2")]
    [InlineData("--link-id 0")]
    public void Two_senders_pictures_go_to_their_own_folders_and_their_rows_have_their_own_names(string second)
    {
        Air(Interleave(Pictures(60, "--run-id 1"), Pictures(200, $"{second} --run-id 2")));
        Outcome run = Run($"{Rx} --out ~got").Finished();
        Assert.Equal(6, run.Pictures.Select(row => (string)row["name"]).Distinct().Count());
        Assert.Equal([60, 60, 60], Shades("got"));
        Assert.Equal([200, 200, 200], Shades("got-2"));
    }

    [SkippableFact]
    public void Two_senders_have_a_video_each_and_one_that_restarts_keeps_its_own()
    {
        NeedFfmpeg();
        Air([.. Interleave(Pictures(60, "--run-id 1"), Pictures(200, "--link-id 2")), .. Pictures(120, "--run-id 2")]);
        Run($"{Rx} --out ~got.y4m").Finished();
        Assert.Equal([60, 60, 60, 120, 120, 120], Shades("got.y4m"));
        Assert.Equal([200, 200, 200], Shades("got-2.y4m"));
    }

    [Fact]
    public void A_picture_that_a_neighbour_has_covered_names_the_neighbour()
    {
        List<Iq[]> own = Pictures(60, "--link-id 1");
        Air([own[0], Pictures(200, "--link-id 2 --run-id 9")[0], own[2]]);
        Assert.Contains("another sender (link 2, run 9)", Assert.Single(Run($"{Rx} --link-id 1").Finished().Reasons));
    }

    [Fact]
    public void A_report_on_a_neighbour_is_not_obeyed()
    {
        Air(Pictures(60, "--link-id 2"));
        Run($"{Rx} --csi-out ~csi.json").Finished();
        Outcome Send(int link) => Run($"tx ~card.png --rate 1.92MHz --iq-out ~x --csi ~csi.json --link-id {link}").Finished();
        Assert.InRange(Send(1).Summary("air_time_ms") / Send(2).Summary("air_time_ms"), 3, 100);
    }

    private static IEnumerable<Iq[]> Interleave(List<Iq[]> first, List<Iq[]> second) =>
        first.Zip(second, (one, other) => new[] { one, other }).SelectMany(pair => pair);

    private byte[] Bytes(string name) => File.ReadAllBytes(At(name));

    /// <summary>Each frame's grey level, to the nearest 20.</summary>
    private int[] Shades(string name) =>
        [
            .. new FrameSource([At(name)], null, Assert.Fail)
                .Frames(null, null, default)
                .Select(frame => 20 * (int)Math.Round(frame.Picture.Rgb[0] / 20.0)),
        ];

    private void Air(IEnumerable<Iq[]> bursts) =>
        WriteSamples("air", [.. bursts.SelectMany(burst => new Iq[3000].Concat(burst)), .. new Iq[3000]]);

    private List<Iq[]> Transfer(string name, string flags)
    {
        var bytes = new byte[12_345];
        new Random(name[0]).NextBytes(bytes);
        File.WriteAllBytes(At(name), bytes);
        return Bursts($"--data ~{name} --snr 25 {flags}");
    }

    private List<Iq[]> Pictures(byte shade, string flags)
    {
        PictureFile.Save(Picture.Flat(64, 64, shade), At("flat.png"));
        return Bursts($"~flat.png --frames 3 {flags}");
    }

    private List<Iq[]> Bursts(string flags)
    {
        Run($"tx {flags} --rate 1.92MHz --iq-out ~sent.sigmf-meta").Finished();
        Iq[] samples = ReadSamples("sent.sigmf-data");
        JsonArray notes = JsonNode.Parse(File.ReadAllText(At("sent.sigmf-meta")))["annotations"].AsArray();
        return
        [
            .. notes.Select(note => samples.AsSpan((int)note["core:sample_start"], (int)note["core:sample_count"]).ToArray()),
        ];
    }
}
