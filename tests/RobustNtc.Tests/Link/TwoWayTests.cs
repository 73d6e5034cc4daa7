using RobustNtc.Codec;
using RobustNtc.Link.Peers;
using RobustNtc.Link.Streams;
using RobustNtc.Loopback;
using RobustNtc.Radio;
using RobustNtc.Radio.Payloads;
using RobustNtc.Radio.Schemes;

namespace RobustNtc.Tests.Link;

/// <summary>Polls, replies and bytes both ways: on a fake clock, and on the emulator.</summary>
public class TwoWayTests : Tool
{
    private static readonly SendSettings Stills = new()
    {
        Scheme = Scheme.Auto,
        AirTimeMs = 1.5,
        Fps = 30,
    };

    private static readonly Picture[] Pictures = Clips.Pan(24);

    [Fact]
    public void Whatever_befalls_the_control_messages_no_reply_overlaps_a_burst_and_the_link_recovers()
    {
        byte[] contents = Signals.RandomBits(8 * 40_000);
        File.WriteAllBytes(At("file"), contents);
        for (int seed = 0; seed < 120; seed++)
        {
            PolledAir air = new PolledAir(seed, new FileDatagrams(At("file"))).Run();
            Assert.False(
                air.Replies.Exists(reply => air.Bursts.Exists(burst => burst.Start < reply.End && reply.Start < burst.End)),
                $"seed {seed}: an overlap"
            );
            double longestGapSeconds = air.Frames.Zip(air.Frames.Skip(1), (one, next) => (next - one).TotalSeconds).Max();
            Assert.True(longestGapSeconds < 1, $"seed {seed}: no frame for {longestGapSeconds} s");
            Assert.True(
                air.Frames.Count(time => time > PolledAir.End - TimeSpan.FromSeconds(1)) >= 0.9 * PolledAir.Fps,
                $"seed {seed}: the frame rate did not recover"
            );
            Assert.Equal(
                air.Receivers.Select(receiver => receiver.Id).Order(),
                air.Audience.Members.Select(member => member.Id).Order()
            );
            Assert.All(air.Receivers, receiver => Assert.Equal(contents, receiver.Held.Values.SelectMany(bytes => bytes)));
        }
    }

    [Fact]
    public void Replies_by_air_serve_as_a_network_does_in_a_tenth_of_the_time_and_a_dead_path_costs_nothing()
    {
        TwoWayRun With(ChannelSettings channel) => new(channel with { DopplerHz = 2 }, Stills, AirInterface.Default, Pictures);
        TwoWayRun air = With(new() { FeedbackByAir = true }),
            open = With(new() { OpenLoop = true });
        Assert.InRange(air.PsnrDb, Math.Max(With(new() { FeedbackDelayMs = 20 }).PsnrDb - 0.4, open.PsnrDb + 1), 100);
        Assert.InRange(air.ControlShare, 0.01, 0.1);
        Assert.Equal(open.PsnrDb, With(new() { FeedbackByAir = true, ReturnLossDb = 45 }).PsnrDb, 0.3);
    }

    [Theory]
    [InlineData(5, 7.68e6, 10_000)]
    [InlineData(8, 1.92e6, 1_000)]
    public void Telemetry_crosses_both_ways_once_and_in_order_beside_video(double snrDb, double rateHz, int bytesPerSecond)
    {
        var run = new TwoWayRun(
            new ChannelSettings
            {
                FeedbackByAir = true,
                SnrDb = snrDb,
                DopplerHz = 30,
            },
            Stills with
            {
                InterFrame = true,
                AirTimeMs = 5,
            },
            AirInterface.For(rateHz),
            Clips.Pan(120, 64, 48),
            bytesPerSecond
        );
        Assert.All([run.Forward, run.Back], way =>
        {
            Assert.Equal(
                Enumerable.Range(0, 3 * bytesPerSecond / TwoWayRun.Telemetry.Bytes),
                way.Numbers.Select(number => (int)number)
            );
            Assert.InRange(way.DelaysMs.Order().ElementAt(way.DelaysMs.Count / 2), 0, 40);
        });
    }

    [Fact]
    public void Each_of_several_receivers_gets_what_its_channel_allows()
    {
        var channel = new ChannelSettings { ReceiversDb = [3, 10, 20], DopplerHz = 2 };
        TwoWayRun With(ChannelSettings settings) => new(settings, Stills, AirInterface.Default, Pictures[..12]);
        TwoWayRun polled = With(channel with { FeedbackByAir = true });
        double[] psnrsDb =
        [
            .. polled.Results.Log.GroupBy(row => row.Receiver).Select(rows => rows.Average(row => row.PsnrDb.Value)),
        ];
        Assert.All(polled.Results.Log, row => Assert.Null(row.Reason));
        Assert.True(psnrsDb[0] + 0.5 < psnrsDb[1] && psnrsDb[1] + 0.5 < psnrsDb[2], string.Join(' ', psnrsDb));
        Assert.InRange(polled.PsnrDb, With(channel with { OpenLoop = true, PlanSnrDb = 9 }).PsnrDb - 0.2, 100);
    }

    [Fact]
    public void A_video_is_predicted_from_the_newest_frame_that_every_receiver_holds()
    {
        Acknowledgement common = Acknowledgement.Common([
            new(Heard: 9, Intact: 9, NeedsIntraFrame: false) { EarlierIntact = 0b1101 },
            new(Heard: 8, Intact: 7, NeedsIntraFrame: false) { EarlierIntact = 0b10 },
        ]);
        Assert.Equal((8u, 5u), (common.Heard, common.Intact));
        Assert.Null(Acknowledgement.Common([new(9, 9, false), new(9, 8, false)]).Intact);
    }

    [Fact]
    public void Loopback_reports_each_receiver()
    {
        Outcome outcome = Run("loopback ~card.png --frames 3 --receivers 5,20 --rate 3.84MHz").Finished();
        Assert.Equal([0, 1, 0, 1, 0, 1], outcome.Pictures.Select(row => (int)row["receiver"]));
        Assert.Equal([3, 3], outcome.Report["summary"]["receivers"].AsArray().Select(each => (int)each["received"]));
        Assert.True(File.Exists(At("out-2/card.png")));
    }

    [Fact]
    public void A_file_arrives_whole_through_a_fade_that_leaves_a_hole_in_open_loop()
    {
        byte[] contents = Signals.RandomBits(8 * 60_000);
        File.WriteAllBytes(At("file"), contents);
        File.WriteAllText(At("dip.csv"), "time_s,snr_db\n0,15\n0.1,15\n0.11,-20\n0.3,-20\n0.31,15\n");
        const string Link = "loopback --data ~file --rate 1.92MHz --snr-trace ~dip.csv --doppler 20";
        Run($"{Link} --data-out ~open --open-loop").Refused(1, "is incomplete");
        Run($"{Link} --data-out ~got --feedback air").Finished();
        Assert.Equal(contents, File.ReadAllBytes(At("got")));
    }

    [Fact]
    public void A_file_that_nobody_acknowledges_is_sent_once_after_ten_seconds()
    {
        File.WriteAllBytes(At("file"), new byte[3000]);
        var air = new RobustNtc.Radio.Emulation.Broadcast(
            new ChannelSettings
            {
                FeedbackByAir = true,
                ReturnLossDb = 50,
                SnrDb = 20,
            },
            AirInterface.For(1.92e6),
            RobustNtc.Radio.Emulation.Pace.Free
        );
        System.Collections.Concurrent.ConcurrentQueue<RobustNtc.Link.LinkEvent> events = [];
        LinkRun
            .Emulated(Model.Default, air)
            .Run(
                new Traffic(new SendSettings()) { Datagrams = new FileDatagrams(At("file")) },
                events.Enqueue,
                CancellationToken.None
            );
        Assert.Contains(events.OfType<RobustNtc.Link.Note>(), note => note.Text.Contains("sent just once"));
        Assert.Equal(3, events.OfType<RobustNtc.Link.Services.Bytes.BytesReceived>().Sum(bytes => bytes.Datagrams.Count));
        Assert.InRange(air.First.Now.TotalSeconds, 10, 11);
    }

    [Fact]
    public void A_receiver_says_which_pictures_the_sender_skipped()
    {
        // The baseline cannot scale a picture down, so the noisy one does not fit.
        Directory.CreateDirectory(At("in"));
        Picture small = Clips.Pan(1, 16, 16)[0];
        foreach (var (index, picture) in ((Picture[])[small, Clips.Pan(1, 512, 512)[0], small]).Index())
        {
            RobustNtc.Radio.Pictures.PictureFile.Save(picture, At($"in/{index}.png"));
        }

        Run("tx ~in --scheme fixed-quant --air-time 3 --snr 20 --iq-out ~sent.sigmf-meta").Finished();
        Outcome outcome = Run("rx --iq-in ~sent.sigmf-meta").Finished();
        Assert.Contains("the sender skipped it", Assert.Single(outcome.Reasons));
        Assert.Equal(1, outcome.Summary("dropped"));
    }

    [Fact]
    public void A_sweep_compares_feedback_by_air_with_a_delay()
    {
        File.WriteAllText(
            At("grid.toml"),
            "data = 'card.png'\nrate_hz = 3840000\nscheme = 'auto'\nfeedback = ['air', 'direct']\nfeedback_delay_ms = 20\ndoppler_hz = 2\n"
        );
        Run("sweep ~grid.toml --out ~grid").Finished();
        string[][] table = Table("grid/summary.csv");
        IEnumerable<string> Column(string name) => table[1..].Select(row => row[Array.IndexOf(table[0], name)]);
        Assert.Equal([("air", "0"), ("", "20")], Column("feedback").Zip(Column("feedback_delay_ms")));
    }

    [Theory]
    [InlineData("loopback ~card.png --feedback 127.0.0.1:9", "can only be air")]
    [InlineData("loopback ~card.png --feedback air --open-loop", "leave out the open loop")]
    [InlineData("loopback ~card.png --feedback air --grid paper", "use the air grid")]
    [InlineData("loopback ~card.png --receivers 1,2,3,4,5,6,7,8,9", "number of receivers")]
    [InlineData("loopback ~card.png --receivers 3,,10", "commas between them")]
    [InlineData("loopback ~card.png --receivers 3,1000", "SNR")]
    [InlineData("tx ~card.png --iq-out ~a.cf32 --feedback air", "needs one radio")]
    [InlineData("tx ~card.png --iq-out ~a.cf32 --data-out ~got", "give --feedback air at both ends")]
    [InlineData("tx ~card.png --iq-out ~a.cf32 --return-frequency 1GHz", "give --feedback air at both ends")]
    [InlineData("rx --radio rtlsdr --frequency 1GHz --feedback air", "can only receive")]
    public void What_cannot_work_is_refused(string command, string message) => Run(command).Refused(2, message);
}
