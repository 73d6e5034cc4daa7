using RobustNtc.Codec;
using RobustNtc.Link;
using RobustNtc.Link.Access;
using RobustNtc.Link.Framing;
using RobustNtc.Link.Schemes;
using RobustNtc.Link.Services.Pictures;
using RobustNtc.Radio.Pictures;
using RobustNtc.Radio.Reports;
using RobustNtc.Radio.Schemes;

namespace RobustNtc.Tests.Radio;

public class RecorderTests
{
    private static readonly Picture Card = TestCard.Draw(8, 8);
    private static readonly BurstFacts Facts = new(Scheme.RobustNtc, Symbols: 9, SideSymbols: 1, SideBits: 80, AirTimeMs: 1);

    [Fact]
    public void A_strangers_burst_does_not_make_a_link_give_up_its_own_pictures() =>
        Assert.Equal("ok", Assert.Single(Record(Sent(0), Received(1400), Received(0))).Status);

    [Fact]
    public void A_loss_beside_another_sender_names_it_and_not_the_preamble()
    {
        PictureResult[] results = Record(
            Sent(0),
            new ForeignBurstHeard(new SenderId(0, 5)),
            Sent(1),
            Received(1, seconds: 2),
            Sent(2)
        );
        Assert.Equal(
            "it was not heard; another sender (link 0, run 5) was on the air, and their bursts may collide",
            results[0].Reason
        );
        Assert.Equal([null, "no preamble was found"], results[1..].Select(result => result.Reason));
    }

    [Fact]
    public void A_picture_that_is_dropped_early_waits_for_those_before_it()
    {
        var dropped = new PictureRefused(new Transmission(2, "", Card), new Refusal("late") { IsDrop = true });
        Assert.Equal(
            [0u, 1u, 2u, 3u],
            Record(dropped, Sent(0), Sent(1), Received(0), Sent(3), Received(3)).Select(result => result.Sequence.Value)
        );
    }

    [Fact]
    public void The_demodulators_events_never_wait_for_a_picture_that_is_being_written()
    {
        using var isWriting = new ManualResetEventSlim();
        using var mayEnd = new ManualResetEventSlim();
        var recorder = new RunRecorder(LinkEnds.Both)
        {
            Settled = (_, _) =>
            {
                isWriting.Set();
                Assert.True(mayEnd.Wait(TimeSpan.FromMinutes(1)), "the demodulator was held up");
            },
        };
        RunResults results = recorder.Record(
            (post, stop) =>
            {
                post(Sent(0));
                post(Received(0));
                isWriting.Wait(stop);
                for (uint sequence = 1; sequence < 20_000; sequence++)
                {
                    post(new PictureHeard(sequence));
                    post(new ForeignBurstHeard(default));
                }

                mayEnd.Set();
            },
            CancellationToken.None
        );
        Assert.Single(results.Log);
    }

    [Fact]
    public void An_output_that_fails_stops_the_link_and_fails_the_run()
    {
        var recorder = new RunRecorder(LinkEnds.Transmitter) { Settled = (_, _) => throw new IOException("the disk is full") };
        void SendForever(Action<LinkEvent> post, CancellationToken stop)
        {
            for (uint sequence = 0; !stop.IsCancellationRequested; sequence++)
            {
                post(Sent(sequence));
            }
        }

        Assert.Equal("the disk is full", Assert.Throws<IOException>(() => recorder.Record(SendForever, default)).Message);
    }

    /// <param name="heard">For each item its link, its run as a letter, and after @ its time in seconds if that is not 0.</param>
    [Theory]
    [InlineData("1a 2a 1a 2a", "0101")]
    [InlineData("1a 1a 1b 1b", "0000")]
    [InlineData("1a 1b 1a 1b", "0101")]
    [InlineData("1a 1b@5 1c@9", "000")]
    [InlineData("1a 1b 1c 1b 1c", "00101")]
    [InlineData("1a 2a 2b@3 1a@3", "0110")]
    [InlineData("1a 1b@2 1a@4 1b@6 1a@8", "00010")]
    public void A_restart_keeps_its_lane_and_a_second_sender_gets_its_own(string heard, string expected)
    {
        var lanes = new SenderLanes<int>();
        List<(int Lane, int Item)> placed = [];
        foreach (var (index, word) in heard.Split(' ').Index())
        {
            placed.AddRange(
                lanes.Add(new SenderId(word[0], word[1]), TimeSpan.FromSeconds(word.Length > 2 ? word[3] - '0' : 0), index)
            );
        }

        Assert.Equal(expected, string.Concat(placed.Concat(lanes.Close()).OrderBy(one => one.Item).Select(one => one.Lane)));
    }

    [Fact]
    public void Names_are_never_given_twice_and_an_endless_run_takes_no_memory_for_them()
    {
        var names = new OutputNames(isTaken: name => name == "b-3");
        string[] stems = ["a", "A", "a-2", "a", "b", "b-2", "b", "b", "a-02", "7", "07", "7"];
        Assert.Equal(["a", "A-2", "a-2-2", "a-3", "b", "b-2", "b-4", "b-5", "a-02", "7", "07", "7-2"], stems.Select(names.Claim));

        var endless = new OutputNames(isTaken: null);
        string[] frames =
        [
            .. Enumerable.Range(0, 30_000).Select(i => $"clip-{i % 10_000:D6}"),
            .. Enumerable.Repeat("card", 10_000),
        ];
        Assert.Equal(frames.Length, frames.Select(endless.Claim).Distinct().Count());
        Assert.InRange(endless.Ranges, 1, 4);
    }

    private static PictureSent Sent(uint sequence) => new(new Transmission(sequence, "own", Card) { Burst = Facts });

    private static PictureReceived Received(uint sequence, int seconds = 0) =>
        new(
            new Reception(sequence)
            {
                Picture = Card,
                Burst = Facts,
                StreamTime = TimeSpan.FromSeconds(seconds),
            },
            Missed: []
        );

    private static PictureResult[] Record(params LinkEvent[] events) =>
        [.. new RunRecorder(LinkEnds.Both).Record((post, _) => Array.ForEach(events, post), default).Log];
}
