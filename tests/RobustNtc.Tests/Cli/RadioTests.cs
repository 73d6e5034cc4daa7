using System.Net;
using System.Net.Sockets;
using RobustNtc.Radio.Devices;

namespace RobustNtc.Tests.Cli;

/// <summary>The commands through the real libSoapySDR and the virtual radio.</summary>
public class RadioTests : Tool
{
    public static TheoryData<string> Senders =>
        [.. ProfileFile.ShippedNames.Where(name => ProfileFile.Resolve(name).Tx is not null)];

    [SkippableTheory]
    [MemberData(nameof(Senders))]
    public void Pictures_arrive_with_each_shipped_profile(string profile)
    {
        NeedVirtualRadio();
        Run($"tx ~card.png --frames 2 --radio {profile} --device driver=virtual,tx=~air --frequency 915MHz").Finished();
        Assert.Equal(
            2,
            Run($"rx --radio {profile} --device driver=virtual,rx=~air --frequency 915MHz --frames 2 --timeout 20")
                .Finished()
                .Received
        );
    }

    [SkippableFact]
    public void A_HackRF_like_sender_reaches_an_RTL_SDR_like_receiver()
    {
        NeedVirtualRadio();
        Run(
                "tx ~card.png --radio hackrf --fft-size 64 --device driver=virtual,tx=~fast,bits=8,block=131072,spoil=524288,mtu=131072 --frequency 915MHz"
            )
            .Finished();

        // The tuner's filter and slower converter: the mean of every eight samples.
        WriteSamples("slow", [.. ReadSamples("fast").Chunk(8).Select(group => group.Aggregate((a, b) => a + b) * 0.125f)]);
        Run("channel --iq-in ~slow --format cf32_le --rate 1.92MHz --iq-out ~air --snr 30 --cfo 45kHz --clock-ppm 50 --dc -15")
            .Finished();
        Run("rx --radio rtlsdr --device driver=virtual,rx=~air,bits=8 --frequency 915MHz --frames 1 --timeout 20 --out ~got")
            .Finished();
        Assert.InRange(PsnrOf("got/000000.png"), 26, 50);
        Assert.Equal(
            1,
            Run(
                "rx --radio hackrf --fft-size 64 --device driver=virtual,rx=~fast,bits=8 --frequency 915MHz --frames 1 --timeout 20"
            ).Received
        );
    }

    [SkippableFact]
    public void Two_processes_close_the_loop_as_well_as_loopback_does()
    {
        NeedVirtualRadio();
        MakePipes("sent", "heard");
        string common = $"--model realtime --rate 1.92MHz --frequency 915MHz --feedback {FreeUdpPort()}";
        Outcome run = Shell(
                $"""
                rntc rx --radio driver=virtual,rx=heard {common} --frames 6 --timeout 60 --out got --report report.json & rx=$!
                rntc channel --iq-in sent --iq-out heard --format cf32_le --rate 1.92MHz --channel awgn --snr 18 &
                until [ -d got ]; do sleep 0.1; done; sleep 2
                rntc tx card.png --radio driver=virtual,tx=sent {common} --frames 6 --fps 2 && wait $rx
                """
            )
            .Finished();
        Outcome reference = Run("loopback ~card.png --model realtime --channel awgn --snr 18");
        Assert.Equal(6, run.Received);

        // The noise differs from run to run, and about one picture in a hundred loses over half a decibel to bit errors.
        double median = Enumerable.Range(3, 3).Select(index => PsnrOf($"got/00000{index}.png")).Order().ElementAt(1);
        Assert.Equal(reference.Psnr, median, 0.5);

        // The loading follows the reports: the 10 dB that tx assumes would put under 2.5 bits on a subcarrier.
        Assert.InRange((double)run.Pictures[^1]["payload_bits"] / (double)run.Pictures[^1]["ofdm_symbols"] / 48, 2.8, 8);
        Assert.True(
            (double)run.Pictures[^1]["latency_ms"] + run.Summary("clock_uncertainty_ms") > (double)run.Pictures[^1]["air_time_ms"]
        );
    }

    [SkippableFact]
    public void Link_runs_on_one_radio_and_reports_a_setting_that_did_not_take()
    {
        NeedVirtualRadio();
        MakePipes("cable");
        Outcome run = Run(
                "link ~card.png --radio driver=virtual,tx=~cable,rx=~cable --rate 3.84MHz --frequency 2.45GHz --rx-gain 70 --require-radio"
            )
            .Finished();
        Assert.Equal(1, run.Received);
        Assert.Contains("the RX gain was set to 70 dB, and the radio has 60 dB", run.Errors);
        Assert.Equal(0, (double)run.Report["settings"]["radio"]["read_back"]["tx_gain"]);
    }

    [SkippableTheory]
    [InlineData("")]
    [InlineData(" --radio driver=virtual --frequency 1GHz")]
    public void With_no_radio_link_says_so_and_uses_the_emulator(string flags)
    {
        NeedVirtualRadio();
        Outcome run = Run($"link ~card.png{flags}").Finished();
        Assert.Equal(("emulator", 1), ((string)run.Report["radio"], run.Received));
        Assert.All([run.Errors, (string)run.Report["notes"][0]], said => Assert.Contains("using the tdl-c emulator", said));
        Run($"link ~card.png{flags} --require-radio").Refused(1, "no radio");
    }

    [SkippableTheory]
    [InlineData("driver=nonesuch", 1, "the SoapySDR driver 'nonesuch' is not installed")]
    [InlineData("driver=virtual,tx=~air,busy=1", 1, "busy")]
    [InlineData("driver=virtual,tx=~air,max_rate=4e6", 1, "does not support 15.36 MS/s")]
    [InlineData("driver=virtual,tx=~air,unplug_after=9000", 1, "was it unplugged?")]
    [InlineData("driver=virtual,tx=~air,unplug_after=9000,unplug_code=3", 1, "was it unplugged?")]
    [InlineData("driver=virtual,rx=~air", 2, "cannot transmit")]
    [InlineData("serial=1", 2, "names no driver")]
    [InlineData("hakrf", 2, "the nearest is 'hackrf'")]
    public void Each_fault_of_a_radio_has_its_own_message(string radio, int exit, string message)
    {
        NeedVirtualRadio();
        Run($"tx ~card.png --radio {radio} --frequency 1GHz").Refused(exit, message);
    }

    [SkippableFact]
    public void An_unplugged_receiver_keeps_its_pictures_and_its_report()
    {
        NeedVirtualRadio();
        Run("tx ~card.png --frames 2 --iq-out ~air").Finished();
        Outcome run = Run("rx --radio driver=virtual,rx=~air,unplug_after=1000000 --frequency 1GHz --out ~got");
        run.Refused(1, "was it unplugged?");
        Assert.Equal((2, 2), (run.Received, Directory.GetFiles(At("got")).Length));
    }

    [Fact]
    public void Without_the_library_only_radios_are_missing()
    {
        Outcome run = Shell(
            "export SOAPY_SDR_LIBRARY=/nonexistent; rntc devices && rntc tx card.png --radio b200 --frequency 1GHz"
        );
        Assert.All(["install libsoapysdr0.8", "hackrf"], text => Assert.Contains(text, run.Output));
        run.Refused(1, "libSoapySDR was not found");
    }

    [Fact]
    public async Task Silence_and_rubbish_on_the_feedback_path_do_not_stop_the_link()
    {
        int port = FreeUdpPort();
        Task<Outcome> sending = Task.Run(() => Run($"tx ~card.png --frames 3 --iq-out ~air --feedback {port}"));
        using var stranger = new UdpClient(new IPEndPoint(IPAddress.Loopback, 0));
        for (var random = new Random(1); !sending.IsCompleted; await Task.Delay(20))
        {
            stranger.Send(random.GetItems("RNTCr\u0001"u8, random.Next(3000)), new IPEndPoint(IPAddress.Loopback, port));
        }

        Assert.Contains("cautious loading", (await sending).Finished().Errors);
        Assert.Equal(3, Run("rx --iq-in ~air --format cf32_le --rate 15.36MHz").Received);
    }
}
