using RobustNtc.Link.Peers;
using RobustNtc.Loopback;
using RobustNtc.Phy;
using RobustNtc.Radio;
using RobustNtc.Radio.Feedback;
using RobustNtc.Radio.Pictures;

namespace RobustNtc.Tests.Link;

/// <summary>What a sender does when no scheme is named, and how long it trusts a report.</summary>
public class DefaultSchemeTests : Tool
{
    private const string HeldFade = "--snr 12 --fade-every 100000";

    [Theory]
    [InlineData("loopback", "robust-ntc")]
    [InlineData("loopback --doppler 2", "robust-ntc")]
    [InlineData("loopback --feedback-delay 20 --fade-every 1000", "robust-ntc")]
    [InlineData("loopback --feedback-delay 20 --doppler 30", "hybrid")]
    [InlineData("loopback --open-loop", "hybrid")]
    [InlineData("loopback --open-loop --inter-frame", "hybrid")]
    [InlineData("loopback --inter-frame", "coded")]
    [InlineData("tx --iq-out ~air", "hybrid")]
    [InlineData("tx --iq-out ~air --scheme robust-ntc", "robust-ntc")]
    public void The_papers_method_is_used_while_its_assumption_holds_or_when_it_is_named(string command, string scheme)
    {
        Outcome run = Run($"{command} ~card.png --frames 3").Finished();
        Assert.All(run.Pictures, picture => Assert.Equal(scheme, (string)picture["scheme"]));
        Assert.DoesNotContain("--scheme", run.Errors);
    }

    [Fact]
    public void With_prompt_reports_the_default_gives_the_picture_of_the_papers_method() =>
        Assert.Equal(Run("loopback ~card.png --scheme robust-ntc").Finished().Psnr, Run("loopback ~card.png").Finished().Psnr);

    [Fact]
    public void The_librarys_default_keeps_the_picture_ten_decibels_below_the_plan()
    {
        var link = new LoopbackLink
        {
            Channel = new ChannelSettings
            {
                OpenLoop = true,
                PlanSnrDb = 10,
                SnrDb = 0,
            },
        };
        Assert.All(link.Send(Enumerable.Repeat(TestCard.Draw(384, 256), 6)), delivery => Assert.Null(delivery.Reason));
    }

    [Theory]
    [InlineData(10, 35)]
    [InlineData(4, 25)]
    [InlineData(16, 55)]
    public void A_quality_gives_the_same_PSNR_with_a_report_and_without(int snrDb, int quality)
    {
        PictureFile.Save(Patterns.Noisy(Patterns.Tiles(1, 384, 256), levels: 20), At("tiles.png"));
        string command = $"loopback ~tiles.png --scheme auto --frames 16 --snr {snrDb} --quality {quality}";
        Assert.Equal(Run(command).Finished().Psnr, Run($"{command} --open-loop").Finished().Psnr, 0.6);
    }

    [Fact]
    public void A_stored_report_of_a_held_fade_is_as_good_a_day_later()
    {
        Run("tx ~card.png --frames 3 --iq-out ~a.sigmf-meta").Finished();
        Run($"channel --iq-in ~a.sigmf-meta --iq-out ~b.sigmf-meta {HeldFade}").Finished();
        Run("rx --iq-in ~b.sigmf-meta --csi-out ~csi.json").Finished();
        File.SetLastWriteTimeUtc(At("csi.json"), DateTime.UtcNow.AddDays(-1));
        Run("tx ~card.png --csi ~csi.json --iq-out ~c.sigmf-meta").Finished();
        Run($"channel --iq-in ~c.sigmf-meta --iq-out ~d.sigmf-meta {HeldFade}").Finished();
        Outcome stored = Run("rx --iq-in ~d.sigmf-meta --reference ~card.png").Finished(),
            fresh = Run($"loopback ~card.png {HeldFade}").Finished();
        Assert.Equal("robust-ntc", (string)stored.Pictures[0]["scheme"]);
        Assert.InRange(stored.Psnr, fresh.Psnr - 0.5, 100);
        Assert.InRange(stored.Summary("air_time_ms"), 0, 1.05 * fresh.Summary("air_time_ms"));
    }

    [Theory]
    [InlineData("--doppler 40")]
    [InlineData("--fade-every 1")]
    public void A_stored_report_says_that_the_channel_moves_and_is_not_trusted_once_it_is_old(string channel)
    {
        Run("tx ~card.png --frames 4 --iq-out ~a.sigmf-meta").Finished();
        Run($"channel --iq-in ~a.sigmf-meta --iq-out ~b.sigmf-meta --snr 15 {channel}").Finished();
        Run("rx --iq-in ~b.sigmf-meta --csi-out ~csi.json").Finished();
        File.SetLastWriteTimeUtc(At("csi.json"), DateTime.UtcNow.AddMinutes(-1));
        var stored = new ReportFileTransport(At("csi.json"));
        stored.Open(default, Grid.Air[0], _ => { });
        Assert.False(ChannelForecast.From((ChannelReport)stored.Take(TimeSpan.Zero).Message, burstMs: 10).KnowsSubcarriers);
    }

    [Theory]
    [InlineData(0.3)]
    [InlineData(2)]
    [InlineData(5)]
    public void Successive_reports_give_the_speed_of_a_slow_channel(double dopplerHz)
    {
        // Independent taps that follow the forecast's correlation with the first report.
        const double Seconds = 0.05;
        double correlation = Math.Exp(-Math.Pow(Math.PI * dopplerHz * Seconds, 2));
        Grid grid = Grid.Air[0];
        var random = new Random(1);
        double Gaussian() => MathNet.Numerics.Distributions.Normal.Sample(random, 0, 1);
        double[] first = [.. Enumerable.Range(0, 2 * grid.Used).Select(_ => Gaussian())],
            other = [.. first.Select(_ => Gaussian())];
        var tracker = new CoherenceTracker();
        for (int step = 0; step < 200 && tracker.Movement.SeenHz == 0; step++)
        {
            double kept = Math.Pow(correlation, step * step);
            double[] taps = [.. first.Zip(other, (a, b) => (kept * a) + (Math.Sqrt(1 - (kept * kept)) * b))];
            double[] snr = [.. taps.Chunk(2).Select(tap => 20 * ((tap[0] * tap[0]) + (tap[1] * tap[1])))];
            tracker.Add(new ChannelReport(grid, snr), TimeSpan.FromSeconds(step * Seconds));
        }

        Assert.InRange(tracker.Movement.SeenHz, 0.75 * dopplerHz, 1.3 * dopplerHz);
    }

    [Fact]
    public void A_channel_that_has_held_for_long_is_trusted_for_long_and_one_step_is_forgotten()
    {
        var tracker = new CoherenceTracker();
        ChannelReport held = ChannelReport.Flat(Grid.Air[0], 12) with { Knowledge = Knowledge.Measured };
        bool IsTrustedAfter(double seconds) =>
            ChannelForecast
                .From(held with { Movement = tracker.Movement, Age = TimeSpan.FromSeconds(seconds) }, 10)
                .KnowsSubcarriers;

        tracker.Add(ChannelReport.Flat(Grid.Air[0], 3), TimeSpan.Zero);
        tracker.Add(held, TimeSpan.FromSeconds(0.1));
        Assert.False(IsTrustedAfter(0.2));
        for (int second = 1; second <= 20; second++)
        {
            tracker.Add(held, TimeSpan.FromSeconds(second));
        }

        Assert.True(IsTrustedAfter(20));
        Assert.False(IsTrustedAfter(600));
    }
}
