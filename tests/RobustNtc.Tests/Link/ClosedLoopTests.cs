using RobustNtc.Link.Knowledge;
using RobustNtc.Phy;

namespace RobustNtc.Tests.Link;

/// <summary>The transmitter's rules for reports, against a scripted receiver and a clock that only the test moves.</summary>
public class ClosedLoopTests
{
    private static readonly Grid Grid = Grid.Air[^1];

    [Theory]
    [InlineData(2, true)]
    [InlineData(30, true)]
    [InlineData(120, true)]
    [InlineData(30, false)]
    public void With_feedback_cut_for_ten_seconds_no_picture_is_late_and_it_recovers_within_three(int fps, bool picturesFit)
    {
        var link = new ScriptedLink { SnrDb = 20 };
        var loop = new ClosedLoopKnowledge(link, ChannelReport.Flat(Grid, 7), _ => { });
        loop.Start(link.Sound);
        TimeSpan start = link.Now;
        TimeSpan interval = TimeSpan.FromSeconds(1.0 / fps);
        List<(ChannelReport Plan, int Soundings)> pictures = [];
        for (int i = 0; i < 14 * fps; i++)
        {
            link.Connected = i < 2 * fps || i >= 12 * fps;
            link.PassTimeUntil(start + (i * interval));
            ChannelReport plan = loop.Next(link.Sound);
            Assert.True(link.Now - (start + (i * interval)) <= 1.01 * interval, $"picture {i} waited longer than a frame");
            if (picturesFit || plan.Knowledge == Knowledge.Measured)
            {
                link.SendBurst();
            }
            else
            {
                loop.PictureUnsent(link.Sound);
            }

            pictures.Add((plan, link.Soundings));
        }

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
        var link = new ScriptedLink { SnrDb = 2 };
        List<string> notes = [];
        var loop = new ClosedLoopKnowledge(link, ChannelReport.Flat(Grid, 7), notes.Add);
        loop.Start(link.Sound);
        link.Connected = false;
        link.PassTimeUntil(TimeSpan.FromSeconds(5));
        loop.Next(link.Sound);
        link.PassTimeUntil(TimeSpan.FromSeconds(6.1));
        Assert.Equal(-1, loop.Next(link.Sound).MeanSnrDb, 1e-6);
        Assert.Equal(Knowledge.Assumed, loop.Next(link.Sound).Knowledge);
        Assert.Single(notes);
    }

    [Fact]
    public void The_long_term_SNR_is_the_linear_mean_of_the_last_two_seconds()
    {
        var mean = new LongTermSnr();
        void Add(double snrDb, double seconds) => mean.Add(ChannelReport.Flat(Grid, snrDb), TimeSpan.FromSeconds(seconds));

        Add(0, 0);
        Add(0, 0.1);
        Add(20, 0.2);
        Assert.Null(mean.MeanDb);
        Add(20, 0.3);
        Assert.Equal(10 * Math.Log10(50.5), mean.MeanDb.Value, 1e-6);
        for (int i = 0; i < 5; i++)
        {
            Add(5, 3 + (0.1 * i));
        }

        Assert.Equal(5, mean.MeanDb.Value, 1e-6);
    }

    /// <summary>A receiver that reports on each burst 5 ms later, while it is connected.</summary>
    private sealed class ScriptedLink : IReportPath
    {
        private readonly Queue<ArrivedReport> _inFlight = new();

        public TimeSpan Now { get; private set; }

        public double SnrDb { get; init; }

        public bool Connected { get; set; } = true;

        public int Soundings { get; private set; }

        public void PassTimeUntil(TimeSpan time) => Now = time > Now ? time : Now;

        public void Sound()
        {
            Soundings++;
            SendBurst();
        }

        public void SendBurst()
        {
            if (Connected)
            {
                var report = new ChannelReport(Grid, ChannelReport.Flat(Grid, SnrDb).Snr);
                _inFlight.Enqueue(new ArrivedReport(report, Now + TimeSpan.FromMilliseconds(5)));
            }
        }

        public ArrivedReport Take(TimeSpan timeout)
        {
            bool arrives = _inFlight.TryPeek(out ArrivedReport next) && next.ArrivalTime <= Now + timeout;
            PassTimeUntil(arrives ? next.ArrivalTime : Now + timeout);
            return arrives ? _inFlight.Dequeue() : null;
        }
    }
}
