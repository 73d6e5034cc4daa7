using System.Text.Json.Nodes;
using RobustNtc.Phy;
using RobustNtc.Radio.Devices;

namespace RobustNtc.Tests.Cli;

/// <summary>What real drivers do, switched on in the virtual radio. None of it may cost a picture or raise a warning.</summary>
public class DriverHabitTests : Tool
{
    private const string Pictures = "~card.png --size 128x96";

    /// <summary>For each shipped profile, the virtual radio's arguments that make it behave as that radio's driver does.</summary>
    private static readonly Dictionary<string, string> Habits = new()
    {
        ["b200"] = "mtu=2040,bits=12,timestamps=1,burst_ack=1,queue=500000,gain_step=0.25",
        ["bladerf"] = "mtu=4096,bits=12,timestamps=1,burst_ack=1,queue=500000,gain_step=1",
        ["hackrf"] = "mtu=131072,block=131072,bits=8,queue=1966080,idle_underflow=1,spoil=524288,gain_step=8",
        ["limesdr"] = "mtu=1020,bits=12,timestamps=1,queue=4194304,idle_underflow=1,start_tone=20000,gain_step=1",
        ["limesdr-mini"] = "mtu=1360,bits=12,timestamps=1,queue=4194304,idle_underflow=1,gain_step=1",
        ["pluto"] = "mtu=4096,block=4096,bits=12,queue=16384,no_status=1,uri=usb:1.2.5,gain_step=1",
        ["remote"] = "mtu=357,partial=1,timestamps=1",
        ["rtlsdr"] = "mtu=131072,bits=8,timestamps=2,gain_step=3.7",
    };

    public static TheoryData<string> Profiles => [.. ProfileFile.ShippedNames];

    [SkippableTheory]
    [MemberData(nameof(Profiles))]
    public void Each_profile_carries_pictures_with_its_drivers_habits(string profile)
    {
        NeedVirtualRadio();
        const int Frames = 12;

        // An RTL-SDR cannot send. Its bursts are long, so that they lie across the buffers whose times are wrong.
        string sender =
            profile == "rtlsdr"
                ? "--iq-out ~air --rate 1.92MHz --fps 20 --air-time 40"
                : Radio(profile, $"tx=~air,{Habits[profile]}");
        Outcome sent = Run($"tx {Pictures} --frames {Frames} {sender}").Finished();
        Outcome got = Run($"rx {Radio(profile, $"rx=~air,link_rate=2e6,{Habits[profile]}")} --timeout 20 --frames {Frames}")
            .Finished();
        Assert.Equal((0, 0), (sent.Summary("underflows"), got.Summary("overflows")));

        // A busy host may drop a picture that was heard.
        Assert.Equal(Frames, got.Received + got.Summary("dropped"));
        Assert.Empty(Warnings(sent).Concat(Warnings(got)));
    }

    [Theory]
    [InlineData(1, 131_072, 1)]
    [InlineData(1, 1000, 1)]
    [InlineData(2, 131_072, 0)]
    [InlineData(2, 1000, 0)]
    [InlineData(0, 131_072, 0)]
    public void Only_timestamps_that_have_agreed_with_the_count_show_a_loss(double clockScale, int read, int losses)
    {
        const int Mtu = 131_072;
        var watch = new TimestampWatch(1.92e6, Mtu);
        int found = 0;
        for (long position = 0; position < 20 * Mtu;)
        {
            long within = position % Mtu;
            long lost = position >= 10 * Mtu ? 50 : 0;
            int count = (int)Math.Min(read, Mtu - within);
            found += watch.ShowsLoss((long)((((position - within + lost) * clockScale) + within) * 1e9 / 1.92e6), count) ? 1 : 0;
            position += count;
        }

        Assert.Equal(losses, found);
    }

    [Theory]
    [InlineData(131_072, 2, 0)]
    [InlineData(8192, 2, 0)]
    [InlineData(8192, 1, 1)]
    public void Doubled_timestamps_show_no_loss_in_the_small_packets_of_SoapyRemote(int farBuffer, int clockScale, int losses)
    {
        const int Packet = 357;
        var watch = new TimestampWatch(1.92e6, Packet);
        int found = 0;
        for (long position = 0; position < 20 * farBuffer; position += Packet)
        {
            long within = position % farBuffer;
            long lost = position >= 10 * farBuffer ? losses * farBuffer : 0;
            found += watch.ShowsLoss((long)((((position - within + lost) * clockScale) + within) * 1e9 / 1.92e6), Packet) ? 1 : 0;
        }

        Assert.Equal(losses, found);
    }

    [SkippableTheory]
    [InlineData("pluto", " --rate 7.68MHz", 7.68, 7.68)]
    [InlineData("remote", " --fft-size 128", 3.84, 3.84)]
    [InlineData("~old.toml", "", 4, 3.84)]
    [InlineData("~old.toml", " --fft-size 64", 1.92, 1.92)]
    [InlineData("~old.toml", " --rate 5.76MHz", 1.92, 3.84)]
    public void The_filters_follow_the_rate_and_the_FFT_size(string profile, string flags, double txMHz, double rxMHz)
    {
        NeedVirtualRadio();

        // Its RX filter is narrower than its own signal.
        File.WriteAllText(
            At("old.toml"),
            "device = 'driver=virtual'\nsample_rate_hz = 3.84e6\n[tx]\nbandwidth_hz = 4e6\n[rx]\nbandwidth_hz = 2e6"
        );
        Outcome sent = Run($"tx {Pictures} {Radio(profile, "tx=~air")}{flags}").Finished();
        Outcome got = Run($"rx {Radio(profile, "rx=~air")}{flags} --frames 1 --timeout 20").Finished();
        Assert.Equal(1e6 * txMHz, (double)sent.Report["settings"]["radio"]["read_back"]["tx_bandwidth"], 1.0);
        Assert.Equal(1e6 * rxMHz, (double)got.Report["settings"]["radio"]["read_back"]["rx_bandwidth"], 1.0);
    }

    [SkippableFact]
    public void Filters_that_opening_a_stream_resets_are_set_again_in_both_directions()
    {
        NeedVirtualRadio();
        RadioProfile profile = ProfileFile.Resolve("b200").At(1.92e6, 64) with
        {
            Device = $"driver=virtual,tx={At("air")},rx=/dev/null,channels=2,resets_filters=1",
            TxAntennas = 2,
            RxAntennas = 2,
            TwoChannels = new(),
        };
        List<string> notes = [];
        using var radio = new SoapyRadio(profile, 1e9, notes.Add);
        using var stages = new RobustNtc.Link.Streams.Stages();
        var (sink, source) = (radio.OpenSink(), radio.OpenSource());
        sink.Start(stages);
        source.Start(stages, new CancellationToken(canceled: true));
        sink.Complete();
        stages.Join();
        Assert.Empty(notes);
    }

    [SkippableTheory]
    [InlineData(500, 1000)]
    [InlineData(2000, -1000)]
    public void A_timed_burst_that_is_too_late_is_dropped_and_the_next_is_sent(int radioMs, int aheadOfHostMs)
    {
        NeedVirtualRadio();
        RadioProfile profile = ProfileFile.Resolve($"driver=virtual,tx={At("air")},earliest_time=1e9").At(1.92e6, 64);
        using (var radio = new SoapyRadio(profile, 1e9, _ => { }))
        {
            using var stages = new RobustNtc.Link.Streams.Stages();
            RadioSink sink = radio.OpenSink();
            sink.Start(stages);
            void Send(float level)
            {
                sink.Write([.. Enumerable.Repeat(new Iq(level, 0), 5000)]);
                sink.EndBurst("");
            }

            Send(0.25f);
            sink.StartAt(1_000_000L * radioMs, RobustNtc.Link.Clock.Now + TimeSpan.FromMilliseconds(aheadOfHostMs));
            Send(0.5f);
            Send(0.25f);
            sink.Complete();
            stages.Join();
            Assert.Equal(1, sink.Underflows);
        }

        Assert.Equal(
            Enumerable.Repeat(new Iq(0.25f, 0), 10_000),
            ReadSamples("air").Where(sample => !sample.Equals(default(Iq)))
        );
    }

    [SkippableFact]
    public void A_deep_queue_is_kept_short_and_its_last_burst_leaves()
    {
        NeedVirtualRadio();
        Outcome sent = Run(
                $"tx {Pictures} --frames 4 --air-time 300 --rate 1.92MHz --frequency 1GHz --radio driver=virtual,tx=~air,queue=4194304"
            )
            .Finished();
        Assert.Equal(4, sent.Summary("sent"));
        Assert.Equal(4, Run("rx --iq-in ~air --format cf32_le --rate 1.92MHz").Received);
    }

    [SkippableFact]
    public void A_burst_is_not_done_until_it_has_nearly_left_the_queue()
    {
        NeedVirtualRadio();
        var profile = ProfileFile.Resolve($"driver=virtual,tx={At("air")},queue=4194304") with
        {
            SampleRateHz = 1.92e6,
            FftSize = 64,
        };
        using var radio = new SoapyRadio(profile, 1e9, Assert.Fail);
        using var stages = new RobustNtc.Link.Streams.Stages();
        RadioSink sink = radio.OpenSink();
        sink.Start(stages);
        TimeSpan start = RobustNtc.Link.Clock.Now;
        sink.Write(new Iq[576_000]);
        sink.EndBurst("300 ms");
        TimeSpan waited = RobustNtc.Link.Clock.Now - start;
        sink.Complete();
        stages.Join();
        Assert.True(waited.TotalMilliseconds >= 290, $"it returned after {waited}");
    }

    [SkippableTheory]
    [InlineData("idle_underflow=1,queue=4194304", 0)]
    [InlineData("idle_events=100,queue=4194304 --fps 4", 0)]
    [InlineData("idle_underflow=1,late_every=125000", 1)]
    [InlineData("burst_ack=1,late_every=125000", 1)]
    public void Only_an_underflow_inside_a_burst_counts(string habits, int underflows)
    {
        NeedVirtualRadio();
        Outcome sent = Run($"tx ~card.png --frames 2 --air-time 5 --radio driver=virtual,tx=~air,{habits} --frequency 1GHz");
        Assert.Equal(underflows, sent.Finished().Summary("underflows"));
    }

    [SkippableTheory]
    [InlineData(65_536)]
    [InlineData(10_007)]
    public void With_no_profile_the_last_burst_is_flushed_by_the_MTU(int block)
    {
        NeedVirtualRadio();
        Run($"tx {Pictures} --frames 2 --radio driver=virtual,tx=~air,block={block},mtu={block} --frequency 1GHz").Finished();
        Assert.Equal(2, Run("rx --iq-in ~air --format cf32_le --rate 15.36MHz").Finished().Received);
    }

    [SkippableTheory]
    [InlineData("b200", 2040, 0)]
    [InlineData("bladerf", 4096, 0)]
    [InlineData("remote", 4096, 1)]
    public void The_deeper_buffers_ride_out_a_stall_of_50_ms(string profile, int mtu, int leastOverflows)
    {
        NeedVirtualRadio();
        Run($"tx {Pictures} --frames 2 --fps 10 --iq-out ~air").Finished();

        // Another driver's name replaces the profile's device arguments, so they are given again.
        string own = DeviceArguments.Without(ProfileFile.Resolve(profile).Device, "driver", "remote");
        string stalls = $"rx=~air,mtu={mtu},link_rate=4e6,stall_every=700000,stall=768000,{own}";
        Outcome run = Run($"rx {Radio(profile, stalls)} --frames 2 --timeout {(leastOverflows == 0 ? 20 : 2)}");
        Assert.Equal(leastOverflows, Math.Min(1, run.Summary("overflows")));
    }

    [SkippableTheory]
    [InlineData("rates=2.5e6/10e6", "2.5")]
    [InlineData("rates=1e6/3e6", "3")]
    [InlineData("rates=1e6/2.048e6/8e6,exact_rate=1", "2.048")]
    public void A_radio_that_lacks_our_rate_is_resampled(string rates, string megahertz)
    {
        NeedVirtualRadio();
        const string Flags = "--rate 1.92MHz --frequency 1GHz --radio driver=virtual";
        Assert.Contains($"runs TX at {megahertz} MS/s", Run($"tx {Pictures} {Flags},tx=~air,{rates}").Finished().Errors);
        Assert.Equal(1, Run($"rx --iq-in ~air --format cf32_le --rate {megahertz}MHz").Received);
        Assert.Equal(1, Run($"rx {Flags},rx=~air,{rates} --frames 1 --timeout 20").Finished().Received);
    }

    [SkippableFact]
    public void A_radio_finds_the_grid_at_a_rate_that_names_none_and_otherwise_says_which_it_is()
    {
        NeedVirtualRadio();
        const string Radio = "--radio driver=virtual,rx=~air --frequency 1GHz --frames 2";
        Run($"tx {Pictures} --frames 2 --rate 5MHz --fft-size 64 --iq-out ~air").Finished();
        Outcome run = Run($"rx {Radio} --rate 5MHz --timeout 20").Finished();
        Assert.Equal((2, 64), (run.Received, (int)run.Report["fft_size"]));
        Assert.Contains("decode with --fft-size 64", Run($"rx {Radio} --rate 5MHz --fft-size 128 --timeout 1").Finished().Errors);
    }

    [SkippableFact]
    public void A_stream_thread_runs_ahead_of_the_others_where_that_is_allowed()
    {
        Skip.IfNot(
            OperatingSystem.IsLinux() && Shell("nice -n -10 true 2>&1").Output == "",
            "needs the right to raise a priority"
        );
        static int Nice() => int.Parse(File.ReadAllText("/proc/thread-self/stat").Split(") ")[1].Split(' ')[16], provider: null);
        int before = Nice();
        int raised = 0;
        var thread = new Thread(() =>
        {
            StreamPriority.Raise();
            raised = Nice();
        });
        thread.Start();
        thread.Join();
        Assert.Equal((Math.Min(before, -10), before), (raised, Nice()));
    }

    [SkippableFact]
    public void Offset_tuning_moves_the_radio_and_not_the_signal()
    {
        NeedVirtualRadio();
        File.WriteAllText(
            At("mine.toml"),
            "device = 'driver=virtual'\nsample_rate_hz = 7.68e6\nfft_size = 64\n[tx]\ntune_offset_hz = 2e6\n[rx]\ntune_offset_hz = 2e6"
        );
        Outcome sent = Run($"tx {Pictures} --radio ~mine.toml --device tx=~air --frequency 915MHz").Finished();
        Assert.Equal(913e6, (double)sent.Report["settings"]["radio"]["read_back"]["tx_frequency"]);
        Assert.Equal(1, Run("rx --iq-in ~air --format cf32_le --rate 7.68MHz --offset 2MHz").Finished().Received);
        Assert.Equal(1, Run("rx --radio ~mine.toml --device rx=~air --frequency 915MHz --frames 1 --timeout 20").Received);
    }

    [Fact]
    public void Naming_a_driver_gets_its_profile_and_opens_only_what_was_named()
    {
        Assert.Equal(ProfileFile.Resolve("hackrf").WithDevice("serial=7"), ProfileFile.Resolve("driver=hackrf,serial=7"));
        Assert.Equal(ProfileFile.Resolve("b200").Tx, ProfileFile.Resolve("driver=uhd,type=b200").Tx);
        Assert.Equal("driver=remote", ProfileFile.Resolve("driver=remote").Device);
        Assert.Equal("driver=uhd,type=x300", ProfileFile.Resolve("driver=uhd,type=x300").Device);

        // These drivers serve several models, so the TX gain starts at the bottom and the sockets are left alone.
        Assert.All(["driver=uhd", "driver=lime"], arguments =>
        {
            RadioProfile profile = ProfileFile.Resolve(arguments);
            Assert.Equal((null, null, 15.36e6), (profile.Tx.GainDb, profile.Tx.Antenna, profile.SampleRateHz));
            Assert.DoesNotContain("type=", profile.Device);
        });
    }

    [SkippableFact]
    public void Device_arguments_reach_the_receiving_radio_but_for_a_serial_number()
    {
        NeedVirtualRadio();
        MakePipes("cable");
        string link = $"link {Pictures} --rate 1.92MHz --frequency 1GHz --require-radio --radio hackrf";
        Outcome run = Run($"{link} --rx-radio rtlsdr --device driver=virtual,tx=~cable,rx=~cable,serial=7").Finished();
        Assert.Equal(1, run.Received);
        Assert.DoesNotContain("serial", (string)run.Report["settings"]["rx_radio"]["profile"]["device"]);
        Outcome choosy = Run(
            $"{link} --rx-radio rtlsdr --device driver=virtual,tx=~cable,rx=~cable --scheme robust-ntc --schemes coded"
        );
        Assert.Contains("which this receiver was told to leave out", Assert.Single(choosy.Reasons));
        Run($"{link} --rx-radio hackrf --device driver=virtual,tx=~cable,rx=~cable")
            .Refused(2, "cannot send and receive at once");
        Assert.Equal(
            1,
            Run($"{link} --rx-radio hackrf --device driver=virtual,tx=~cable --rx-device driver=virtual,rx=~cable").Received
        );
    }

    [SkippableFact]
    public void A_Pluto_is_opened_by_its_uri_and_links_at_half_its_rate()
    {
        NeedVirtualRadio();
        MakePipes("cable");
        Outcome run = Run($"link {Pictures} --require-radio {Radio("pluto", $"tx=~cable,rx=~cable,{Habits["pluto"]}")}")
            .Finished();
        Assert.Equal((1, 1.92e6), (run.Received, (double)run.Report["sample_rate_hz"]));
        Run($"link {Pictures} --require-radio {Radio("pluto", "uri=usb:9")}").Refused(1, "no radio answers");
    }

    private static string Radio(string profile, string arguments) =>
        $"--radio {profile} --device driver=virtual,{arguments} --frequency 915MHz";

    /// <summary>The tests slow the receiving radio down, so that a busy host keeps up, and the note on that is true.</summary>
    private static IEnumerable<string> Warnings(Outcome run) =>
        run.Report["notes"]
            .AsArray()
            .Concat(run.Pictures.Select(picture => picture["warning"]))
            .OfType<JsonNode>()
            .Select(text => (string)text)
            .Where(text => !text.Contains("asked on RX"));
}
