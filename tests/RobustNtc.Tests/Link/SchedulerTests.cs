using RobustNtc.Link.Access;
using RobustNtc.Link.Peers;
using RobustNtc.Link.Streams;
using RobustNtc.Phy;

namespace RobustNtc.Tests.Link;

/// <summary>The scheduler's rules, on a clock that only the test moves. There are no threads and no samples.</summary>
public class SchedulerTests
{
    private static readonly Grid Grid = Grid.Air[^1];

    [Theory]
    [InlineData(2, true)]
    [InlineData(30, true)]
    [InlineData(120, true)]
    [InlineData(30, false)]
    public void With_feedback_cut_for_ten_seconds_no_picture_is_late_and_it_recovers_within_three(int fps, bool picturesFit)
    {
        var link = new ScriptedLink(fps, frames: 14 * fps)
        {
            IsConnected = frame => frame < 2 * fps || frame >= 12 * fps,
            Fits = plan => picturesFit || plan.Knowledge == Knowledge.Measured,
            FrameMs = 0,
        };
        List<Sent> pictures = link.Run().Frames;

        Assert.All(pictures, picture => Assert.InRange(picture.DelayMs, 0, 1010.0 / fps));
        Assert.All(pictures[..(2 * fps)], picture => Assert.Equal(20, picture.Plan.MeanSnrDb, 1e-6));
        Assert.All(pictures[(4 * fps)..(12 * fps)], picture => Assert.Equal(7, picture.Plan.MeanSnrDb, 1e-6));
        Assert.All(pictures[((12 * fps) + 2)..], picture => Assert.Equal(20, picture.Plan.MeanSnrDb, 1e-6));
        for (int second = 3; second < 11; second++)
        {
            int soundings = pictures[(second + 1) * fps].Soundings - pictures[second * fps].Soundings;
            Assert.InRange(soundings, 2, picturesFit ? 4 : fps + 4);
        }
    }

    [Fact]
    public void The_fallback_is_never_above_what_the_reports_showed()
    {
        ChannelReport last = new ScriptedLink(fps: 1, frames: 5) { SnrDb = 2, IsConnected = frame => frame == 0 }
            .Run()
            .Frames[^1]
            .Plan;
        Assert.Equal((Knowledge.Assumed, -1), (last.Knowledge, Math.Round(last.MeanSnrDb, 6)));
    }

    [Theory]
    [InlineData(30, 7)]
    [InlineData(30, 1)]
    [InlineData(5, 50)]
    [InlineData(120, 3)]
    public void Datagrams_do_not_wait_for_a_camera_that_has_stalled(int fps, int everyMs)
    {
        ScriptedLink link = new ScriptedLink(fps, frames: 20) { StallAtFrame = 10, DatagramsEveryMs = everyMs }.Run();
        Assert.InRange(link.DatagramDelaysMs.Count, 5000 / everyMs, int.MaxValue);
        Assert.InRange(link.DatagramDelaysMs.Average(), 0, 8);
        Assert.InRange(link.DatagramDelaysMs.Max(), 0, 25);

        // Nor do they hold up a frame that comes on time.
        Assert.All(link.Frames[..10], frame => Assert.InRange(frame.DelayMs, 0, 7));
    }

    [Fact]
    public void A_flood_of_bytes_takes_half_of_a_turn_at_most_and_no_frame_waits_longer()
    {
        ScriptedLink link = new ScriptedLink(fps: 25, frames: 50)
        {
            DatagramsEveryMs = 1,
            DatagramsToABurst = 1,
            BytesMs = 3,
        }.Run();
        Assert.Equal(50, link.Frames.Count);
        Assert.All(link.Frames, frame => Assert.InRange(frame.DelayMs, 0, 20));
        Assert.Contains(link.Frames, frame => frame.DelayMs > 15);
    }

    [Fact]
    public void After_a_stop_the_waiting_bytes_get_one_turn_and_no_more()
    {
        var scheduler = new BurstScheduler(new PeerTable(self: null), Soundings.Never, fps: null);
        var stopping = new Situation(TimeSpan.Zero, Backlog.Ended, Backlog.Waiting, LastBurstMs: null, IsStopping: true);
        Assert.IsType<Step.Open>(scheduler.Next(stopping));
        Assert.Equal(new Step.BeginTurn(HasFrame: false), scheduler.Next(stopping));
        Assert.Equal(new Step.SendBytes(SpentMs: 0, LimitMs: 100), scheduler.Next(stopping));
        Assert.Equal(new Step.SendBytes(SpentMs: 99, LimitMs: 1), scheduler.Next(stopping with { LastBurstMs = 99 }));
        Assert.IsType<Step.End>(scheduler.Next(stopping));
    }

    /// <param name="Soundings">All that were sent before it.</param>
    private sealed record Sent(ChannelReport Plan, double DelayMs, int Soundings);

    /// <summary>Carries out the steps, with a receiver that reports on each burst 5 ms later while it is connected.</summary>
    private sealed class ScriptedLink(int fps, int frames)
    {
        private readonly PeerTable _peers = new(self: null);
        private readonly Queue<TimeSpan> _inFlight = new();
        private TimeSpan _now;
        private TimeSpan? _start;
        private int _soundings;

        public double SnrDb { get; init; } = 20;

        public Func<int, bool> IsConnected { get; init; } = _ => true;

        public Func<ChannelReport, bool> Fits { get; init; } = _ => true;

        /// <summary>This frame and those after it come five seconds late.</summary>
        public int StallAtFrame { get; init; } = int.MaxValue;

        public int? DatagramsEveryMs { get; init; }

        public int DatagramsToABurst { get; init; } = 100;

        public double FrameMs { get; init; } = 4;

        public double BytesMs { get; init; } = 0.5;

        public List<Sent> Frames { get; } = [];

        public List<double> DatagramDelaysMs { get; } = [];

        private TimeSpan? NextFrame =>
            _start + TimeSpan.FromSeconds((Frames.Count / (double)fps) + (Frames.Count >= StallAtFrame ? 5 : 0));

        private TimeSpan? NextDatagram =>
            DatagramsEveryMs is { } ms ? _start + TimeSpan.FromMilliseconds(DatagramDelaysMs.Count * ms) : null;

        public ScriptedLink Run()
        {
            var scheduler = new BurstScheduler(_peers, Soundings.WhenReportsLapse, fps);
            for (double? burstMs = null; ;)
            {
                TakeReports();
                Backlog Of(TimeSpan? next) =>
                    Frames.Count == frames ? Backlog.Ended
                    : next <= _now ? Backlog.Waiting
                    : Backlog.Empty;
                Step step = scheduler.Next(new Situation(_now, Of(NextFrame), Of(NextDatagram), burstMs, IsStopping: false));
                if (step is Step.End)
                {
                    return this;
                }

                burstMs = Do(step);
            }
        }

        private double? Do(Step step)
        {
            switch (step)
            {
                case Step.Open:
                    _start = _now;
                    return null;
                case Step.Sleep(var timeout):
                    _now = new[] { _now + timeout, NextFrame, NextDatagram }.Where(time => time > _now).Min().Value;
                    return null;
                case Step.Sound(var wait):
                    _soundings++;
                    Send(0);
                    _now = _inFlight.TryPeek(out TimeSpan arrival) && arrival < _now + wait ? arrival : _now + wait;
                    return 0;
                case Step.SendBytes(_, var limitMs) when limitMs >= BytesMs:
                    for (int i = 0; i < DatagramsToABurst && NextDatagram <= _now; i++)
                    {
                        DatagramDelaysMs.Add((_now - NextDatagram.Value).TotalMilliseconds);
                    }

                    return Send(BytesMs);
                case Step.SendFrame:
                    ChannelReport plan = _peers.Receiver.Channel(_now) ?? _peers.Receiver.Cautious(ChannelReport.Flat(Grid, 10));
                    var frame = new Sent(plan, (_now - NextFrame.Value).TotalMilliseconds, _soundings);
                    double? airTimeMs = Fits(plan) ? Send(FrameMs) : null;
                    Frames.Add(frame);
                    return airTimeMs;
                default:
                    return null;
            }
        }

        private double Send(double airTimeMs)
        {
            _now += TimeSpan.FromMilliseconds(airTimeMs);
            if (IsConnected(Frames.Count))
            {
                _inFlight.Enqueue(_now + TimeSpan.FromMilliseconds(5));
            }

            return airTimeMs;
        }

        private void TakeReports()
        {
            while (_inFlight.TryPeek(out TimeSpan arrival) && arrival <= _now)
            {
                _peers.Receiver.Add(new ChannelReport(Grid, ChannelReport.Flat(Grid, SnrDb).Snr), _inFlight.Dequeue());
            }
        }
    }
}
