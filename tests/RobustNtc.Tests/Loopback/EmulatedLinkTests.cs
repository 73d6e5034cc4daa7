using System.Numerics;
using RobustNtc.Codec;
using RobustNtc.Link;
using RobustNtc.Link.Access;
using RobustNtc.Link.Framing;
using RobustNtc.Link.Peers;
using RobustNtc.Link.Services.Control;
using RobustNtc.Link.Services.Pictures;
using RobustNtc.Link.Streams;
using RobustNtc.Loopback;
using RobustNtc.Phy;
using RobustNtc.Radio;
using RobustNtc.Radio.Emulation;
using RobustNtc.Radio.Pictures;
using RobustNtc.Radio.Reports;

namespace RobustNtc.Tests.Loopback;

/// <summary>What the emulator lets the transmitter know, and the flags that set it.</summary>
public class EmulatedLinkTests : Tool
{
    private static readonly AirInterface Narrow = new(Grid.Air[^1]);

    [Fact]
    public void Late_reports_carry_their_age_and_a_seed_repeats_the_run()
    {
        var channel = new ChannelSettings
        {
            SnrDb = 25,
            DopplerHz = 20,
            FeedbackDelayMs = 20,
        };
        List<(ChannelReport Plan, TimeSpan Time)> plans = Plans(channel, 20, out _);

        // The first picture waits for the report on a sounding. Later ones get the newest picture's report that has arrived.
        Assert.Null(plans[0].Plan.Sequence);
        Assert.Equal(20, plans[0].Plan.Age.TotalMilliseconds, 0.01);
        Assert.NotNull(plans[^1].Plan.LongTermSnrDb);
        Assert.NotNull(plans[^1].Plan.Sequence);
        double gapMs = 1e3 * AirInterface.GapSamples / Narrow.SampleRateHz;
        foreach (var (plan, time) in plans.Where(one => one.Plan.Sequence is not null))
        {
            // A burst ends one gap before the next picture is planned.
            double SinceEndMs(uint sequence) => (time - plans[(int)sequence + 1].Time).TotalMilliseconds + gapMs;
            Assert.Equal(SinceEndMs(plan.Sequence.Value), plan.Age.TotalMilliseconds, 0.25);
            Assert.True(plan.Age.TotalMilliseconds >= 20 && SinceEndMs(plan.Sequence.Value + 1) < 20);
        }

        Assert.Equal(
            plans.Select(one => (one.Time, one.Plan.Age, one.Plan.MeanSnrDb)),
            Plans(channel, 20, out _).Select(one => (one.Time, one.Plan.Age, one.Plan.MeanSnrDb))
        );
    }

    [Fact]
    public void Only_with_prompt_reports_is_each_new_fade_sounded()
    {
        var fading = new ChannelSettings { SnrDb = 25 };
        var prompt = Plans(fading, 6, out RunResults promptResults);
        Assert.All(prompt, one => Assert.Equal((TimeSpan.Zero, null), (one.Plan.Age, one.Plan.Sequence)));
        Assert.NotNull(prompt[^1].Plan.LongTermSnrDb);

        Plans(fading with { FeedbackDelayMs = 1 }, 6, out RunResults lateResults);

        // Late reports take two soundings at the start, and none after.
        Assert.Equal(6 / 2, promptResults.SoundingTimeMs / lateResults.SoundingTimeMs, 1e-6);

        var open = Plans(fading with { OpenLoop = true, PlanSnrDb = 12 }, 6, out RunResults openResults);
        Assert.Equal(0, openResults.SoundingTimeMs);
        Assert.All(open, one => Assert.Equal((Knowledge.Assumed, 12), (one.Plan.Knowledge, Math.Round(one.Plan.MeanSnrDb, 6))));
    }

    [Fact]
    public void An_open_loop_sends_the_same_burst_whatever_the_true_SNR()
    {
        File.WriteAllText(At("trace.csv"), "0,25\n");
        Outcome Open(string snr) => Run($"loopback ~card.png --channel awgn --open-loop {snr}").Finished();
        Outcome planned = Open("--snr 12");
        Outcome better = Open("--snr 25 --plan-snr 12");
        Outcome traced = Open("--snr-trace ~trace.csv --plan-snr 12");
        Assert.Equal(planned.Summary("air_time_ms"), better.Summary("air_time_ms"));
        Assert.Equal(25, (double)better.Pictures[0]["snr_db"], 1.5);
        Assert.Equal(better.Psnr, traced.Psnr);
        Assert.Equal("trace.csv", (string)traced.Report["settings"]["channel"]["snr_trace"]["name"]);
    }

    [Fact]
    public void The_echo_has_its_delay_and_level_and_leaves_the_fades_alone()
    {
        var impulse = new Iq[1024];
        impulse[0] = new Iq(1, 0);
        var settings = new ChannelSettings
        {
            Model = ChannelModel.Awgn,
            SnrDb = 100,
            EchoDelayUs = 5,
            EchoLevelDb = -10,
        };
        Iq[] response = Signals.Through(new ChannelEmulator(settings, 10e6, 1e-3), impulse);
        Assert.Equal(1 / 1.1, response[DelayLine.SincHalfLength].Power, 1e-3);
        Assert.Equal(0.1 / 1.1, response[DelayLine.SincHalfLength + 50].Power, 1e-3);

        Complex SecondFade(double? echoUs)
        {
            var fading = new Fading(new ChannelSettings { EchoDelayUs = echoUs }, 0, new Random(1));
            fading.Redraw();
            return fading.Gain(3);
        }

        Assert.Equal(0, (SecondFade(null) - (Math.Sqrt(1.1) * SecondFade(5))).Magnitude, 1e-9);
    }

    [Theory]
    [InlineData("loopback ~card.png --rate 1.92MHz", 64)]
    [InlineData("latency --size 32x32 --frames 1 --plot ~plot.png --rate 3.84MHz", 128)]
    [InlineData("link ~card.png --rate 7.68MHz", 256)]
    [InlineData("link ~card.png --radio ~absent.toml --frequency 915MHz", 128)]
    public void The_emulator_takes_the_rate_of_the_flag_or_the_profile(string command, int fftSize)
    {
        File.WriteAllText(
            At("absent.toml"),
            "format = 1\ndevice = 'driver=absent'\nsample_rate_hz = 3840000\nfft_size = 128\n[tx]\n[rx]\n"
        );
        Outcome run = Run(command).Finished();
        Assert.Equal(("emulator", 1), ((string)run.Report["radio"], run.Received));
        Assert.Equal((fftSize, fftSize * 30e3), ((int)run.Report["fft_size"], (double)run.Report["sample_rate_hz"]));
    }

    [Theory]
    [InlineData("--open-loop --feedback-delay 5", "no reports to delay")]
    [InlineData("--feedback-delay -1", "the feedback delay must be from 0")]
    [InlineData("--open-loop --plan-snr 500", "the planned SNR must be")]
    [InlineData("--echo-level -3", "--echo-level needs --echo-delay")]
    [InlineData("--echo-delay 1ms", "the echo's delay must be")]
    [InlineData("--grid paper --open-loop", "use the air grid")]
    [InlineData("--grid paper --rate 1.92MHz", "leave out --rate")]
    public void Settings_that_cannot_be_are_refused(string flags, string message) =>
        Run($"loopback ~card.png {flags}").Refused(2, message);

    /// <summary>What each picture was planned on, and when by the emulator's clock.</summary>
    private static List<(ChannelReport Plan, TimeSpan Time)> Plans(ChannelSettings channel, int pictures, out RunResults results)
    {
        var air = new Broadcast(channel, Narrow, Pace.Free);
        LinkRun link = LinkRun.Emulated(Model.RealTime, air);
        var (sender, receiver, radio) = (link.Sender, link.Receivers[0], air.First);
        IEnumerable<Frame> frames = Enumerable.Repeat(new Frame("", TestCard.Draw(64, 64)), pictures);
        var spy = new Spy(new PictureSender(frames, new(Model.RealTime), () => new SendSettings()), radio);
        results = new RunRecorder(LinkEnds.Transmitter).Record(
            (post, stop) =>
                new Station(post)
                {
                    Sending = new(sender.Output, new SenderId(0, 0), sender.Assumed) { Frames = spy, Control = sender.Control },
                    Receiving = new(receiver.Input, []) { Taps = [new ChannelReporter(Narrow.Grid, receiver.Feedback)] },
                }
                    .RunAsync(stop)
                    .Wait(stop),
            CancellationToken.None
        );
        return spy.Plans;
    }

    private sealed class Spy(IFrameSource frames, EmulatedRadio radio) : IFrameSource
    {
        public List<(ChannelReport Plan, TimeSpan Time)> Plans { get; } = [];

        public Backlog Backlog => frames.Backlog;

        public void Start(SendContext context) => frames.Start(context);

        public uint Advance() => frames.Advance();

        public Burst Fill(BurstSlot slot)
        {
            Plans.Add((slot.Channel, radio.Now));
            return frames.Fill(slot);
        }
    }
}
