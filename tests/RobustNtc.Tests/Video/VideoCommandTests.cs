using RobustNtc.Codec;
using RobustNtc.Radio.Pictures;

namespace RobustNtc.Tests.Video;

public class VideoCommandTests : Tool
{
    private const string Narrow = "--rate 3.84MHz --air-time 3";

    private static readonly Picture[] Pan = Clips.Pan(12);

    public VideoCommandTests()
    {
        Directory.CreateDirectory(At("pan"));
        foreach (var (i, picture) in Pan.Index())
        {
            PictureFile.Save(picture, At($"pan/{i:D2}.png"));
        }
    }

    [Theory]
    [InlineData("--scheme auto")]
    [InlineData("--scheme auto --feedback-delay 20 --fade-every 100")]
    [InlineData("--scheme auto --open-loop --doppler 100")]
    [InlineData("--scheme hybrid")]
    [InlineData("--scheme coded --tx-antennas 2 --rx-antennas 2")]
    public void Prediction_gains_over_frames_coded_alone_and_a_seed_repeats_it(string flags)
    {
        string command = $"loopback ~pan {Narrow} --snr 12 --model realtime-2 {flags}";
        Outcome video = Run($"{command} --inter-frame").Finished();
        Assert.InRange(video.Psnr - Run(command).Finished().Psnr, 0.7, 20);
        Assert.Equal(video.Psnr, Run($"{command} --inter-frame").Finished().Psnr);
        Assert.All(video.Pictures, picture => Assert.InRange((double)picture["air_time_ms"], 2, 3));
    }

    [Fact]
    public void At_a_quality_later_frames_take_less_air_time()
    {
        Outcome video = Run("loopback ~pan --scheme coded --inter-frame --quality 70 --channel awgn --snr 15").Finished();
        Assert.InRange((double)video.Pictures[^1]["air_time_ms"], 0, (double)video.Pictures[0]["air_time_ms"] / 2);
        Assert.All(video.Pictures, picture => Assert.InRange((double)picture["psnr_db"], 33, 60));
    }

    [Fact]
    public void With_only_a_frame_rate_it_fills_the_frames_and_a_lone_receiver_scores_a_gap_as_a_freeze()
    {
        const int FrameSamples = 3_840_000 / 200;
        Outcome sent = Run("tx ~pan --rate 3.84MHz --scheme auto --inter-frame --fps 200 --snr 10 --iq-out ~sent").Finished();
        Assert.InRange(sent.Summary("air_time_ms"), 4, 5);
        var samples = ReadSamples("sent");
        Array.Clear(samples, 5 * FrameSamples, 2 * FrameSamples);
        WriteSamples("heard", samples);

        Outcome heard = Run("rx --iq-in ~heard --format cf32_le --rate 3.84MHz --reference ~pan --out ~got");
        Assert.Equal((2, 2), (heard.Summary("lost"), heard.Summary("longest_freeze_frames")));
        Assert.Equal(Pan[6].PsnrDb(PictureFile.Load(At("got/000004.png"))), (double)heard.Pictures[6]["psnr_db"], 0.01);
        Assert.Equal((double)heard.Pictures[6]["psnr_db"], heard.Summary("psnr_p5_db"), 0.01);
    }

    [Fact]
    public void A_sweep_scores_a_frozen_frame_on_the_one_before()
    {
        File.WriteAllText(At("dip.csv"), "0,15\n0.16,15\n0.161,-30\n0.25,-30\n0.251,15\n9,15\n");
        File.WriteAllText(
            At("video.toml"),
            "data = 'pan'\nscheme = 'auto'\nair_time_ms = 1\nfps = 30\nopen_loop = true\nsnr_trace = 'dip.csv'\ninter_frame = [false, true]\n"
        );
        Run("sweep ~video.toml --out ~rows").Finished();
        string[][] table = Table("rows/summary.csv");
        double[] Column(string name) => [.. table[1..].Select(row => row[Array.IndexOf(table[0], name)].Number())];
        Assert.Equal([3, 3], Column("longest_freeze_frames"));
        Assert.InRange(Column("psnr_p5_db")[1], Pan[7].PsnrDb(Pan[4]) - 1, Pan[7].PsnrDb(Pan[4]) + 2);
        Assert.Equal(Pan[7].PsnrDb(Picture.Flat(256, 144, 128)), Column("psnr_p5_db")[0], 0.3);
    }

    [SkippableFact]
    public void Between_two_processes_acknowledgements_keep_it_coded()
    {
        NeedVirtualRadio();
        MakePipes("sent", "heard");
        string common = $"--rate 1.92MHz --frequency 915MHz --feedback {FreeUdpPort()} --frames 24";
        Outcome run = Shell(
                $"""
                rntc rx --radio driver=virtual,rx=heard {common} --model realtime-2 --timeout 60 --out got --report report.json & rx=$!
                rntc channel --iq-in sent --iq-out heard --format cf32_le --rate 1.92MHz --channel awgn --snr 18 &
                until [ -d got ]; do sleep 0.1; done; sleep 2
                rntc tx pan --radio driver=virtual,tx=sent {common} --fps 8 --air-time 8 --scheme auto --inter-frame && wait $rx
                """
            )
            .Finished();

        // Unanswered, it would turn to hybrid after 15 frames.
        Assert.Contains(run.Pictures[16..], picture => (string)picture["scheme"] == "coded");
    }

    [SkippableFact]
    public void X265_follows_the_fades()
    {
        Installed.Require(HasX265(), "ffmpeg and libx265");
        Outcome video = Run($"loopback ~pan {Narrow} --scheme x265-ldpc --fps 30 --frames 8 --snr 15").Finished();
        Assert.Equal(8, video.Received);
        Assert.InRange((double)video.Pictures[^1]["psnr_db"], (double)video.Pictures[0]["psnr_db"], 60);
    }

    [Theory]
    [InlineData("--inter-frame --scheme robust-ntc", "inter-frame video goes with the schemes auto, hybrid and coded")]
    [InlineData("--inter-frame --scheme auto --grid paper", "the paper grid carries no video")]
    [InlineData("--inter-frame --scheme auto --model realtime", "needs a model of the preset complete")]
    [InlineData("--inter-frame --scheme auto --size 4096x4096", "past the limit of 4096x2304")]
    public void What_cannot_be_a_video_is_refused(string flags, string message) => Run($"loopback {flags}").Refused(2, message);
}
