using System.Text.Json.Nodes;
using RobustNtc.Phy;
using RobustNtc.Radio.Pictures;

namespace RobustNtc.Tests.Cli;

/// <summary>--backoff, --amplifier, --lead-in and rntc measure.</summary>
public class PowerTests : Tool
{
    public PowerTests() => PictureFile.Save(Clips.Pan(1, 320, 192)[0], At("scene.png"));

    [Theory]
    [InlineData("--scheme auto", 3, 1)]
    [InlineData("--scheme auto --open-loop", 3, 1)]
    [InlineData("--scheme coded", 10, 0.5)]
    [InlineData("--scheme robust-ntc --feedback air --doppler 1", 10, 0.5)]
    [InlineData("--scheme auto", 35, -0.05)]
    public void An_automatic_back_off_gains_where_noise_limits_and_loses_nothing_elsewhere(
        string flags,
        double snrDb,
        double leastGainDb
    )
    {
        string command = $"loopback ~scene.png --frames 4 --air-time 3 --snr {snrDb} {flags}";
        Assert.InRange(Run($"{command} --backoff auto").Finished().Psnr - Run(command).Finished().Psnr, leastGainDb, 10);
    }

    [Theory]
    [InlineData("--rate 15.36MHz", 5)]
    [InlineData("--rate 1.92MHz", 3)]
    [InlineData("--rate 10MHz --fft-size 128", 4)]
    [InlineData("--rate 7.68MHz", 20)]
    public void A_signal_has_its_back_off_and_stays_clean_and_within_full_scale(string flags, double backoffDb)
    {
        JsonNode Send(double decibels)
        {
            Run($"tx ~scene.png --scheme hybrid --air-time 20 --backoff {decibels} {flags} --iq-out ~sent.sigmf-meta").Finished();
            return Measure("sent");
        }

        JsonNode usual = Send(12),
            signal = Send(backoffDb);
        Assert.Equal(-backoffDb, (double)signal["level_dbfs"], 0.3);
        Assert.InRange((double)signal["papr_db"], 0, backoffDb + 0.2);
        Assert.InRange((double)signal["aclr_db"], (double)usual["aclr_db"] - 1, 100);
        Assert.InRange(ReadSamples("sent.sigmf-data").Max(sample => Math.Max(Math.Abs(sample.Re), Math.Abs(sample.Im))), 0, 0.99);
    }

    [Fact]
    public void The_amplifier_follows_Rapp_and_spreads_the_spectrum()
    {
        Run("tx ~scene.png --air-time 2 --backoff 5 --rate 61.44MHz --iq-out ~sent.sigmf-meta").Finished();
        Run("channel --iq-in ~sent.sigmf-meta --iq-out ~out.sigmf-meta --channel awgn --snr 90 --amplifier 2").Finished();
        Iq[] expected = [.. ReadSamples("sent.sigmf-data").Select(x => x * MathF.Pow(1 + (x.Power * x.Power), -0.25f))];
        Assert.InRange(
            expected.Zip(ReadSamples("out.sigmf-data").Skip(31)).Max(pair => (pair.First - pair.Second).Power),
            0,
            1e-4
        );
        Assert.InRange((double)Measure("out")["aclr_db"], 25, (double)Measure("sent")["aclr_db"] - 10);
    }

    [SkippableFact]
    public void Measure_agrees_with_SciPy()
    {
        Installed.Require(Shell("/usr/bin/python3 -c 'import scipy'").Exit == 0, "python3-scipy");
        Run("tx ~scene.png --frames 3 --fps 100 --air-time 4 --backoff 7 --iq-out ~sent.sigmf-meta").Finished();
        File.WriteAllText(
            At("peer.py"),
            """
            import json, numpy as np
            from scipy import signal
            x = np.fromfile("sent.sigmf-data", np.complex64)
            y = signal.resample(x, 4 * len(x))
            f, p = (np.fft.fftshift(v) for v in signal.welch(y, 61.44e6, nperseg=8192, return_onesided=False, detrend=False))
            low, high = np.interp([0.005, 0.995], p.cumsum() / p.sum(), f)
            bursts = [(4 * a["core:sample_start"], 4 * a["core:sample_count"]) for a in json.load(open("sent.sigmf-meta"))["annotations"]]
            power = abs(np.concatenate([y[start : start + count] for start, count in bursts])) ** 2
            print(high - low, *10 * np.log10([p[abs(f) <= 6.6e6].sum() / p[abs(f) > 7.1e6].sum(), np.quantile(power, 0.9999) / power.mean()]))
            """
        );
        double[] peer = [.. Shell("/usr/bin/python3 peer.py").Finished().Output.Split(' ').Select(text => text.Number())];
        JsonNode ours = Measure("sent");
        Assert.Equal(1, (double)ours["occupied_bandwidth_hz"] / peer[0], 0.01);
        Assert.Equal(peer[1], (double)ours["aclr_db"], 0.2);
        Assert.Equal(peer[2], (double)ours["papr_db"], 0.2);
    }

    [SkippableFact]
    public void Measure_listens_to_a_radio_and_finds_the_grid()
    {
        NeedVirtualRadio();
        Run("tx ~scene.png --frames 110 --scheme hybrid --air-time 20 --rate 3.84MHz --fft-size 64 --iq-out ~air.cf32")
            .Finished();
        Run("measure --radio driver=virtual,rx=~air.cf32 --rate 3.84MHz --frequency 1GHz --report ~heard.json").Finished();
        JsonNode heard = JsonNode.Parse(File.ReadAllText(At("heard.json")));
        Assert.Equal(64, (int)heard["fft_size"]);
        Assert.Equal(1.47e6, (double)heard["occupied_bandwidth_hz"], 0.04e6);
        Assert.True(File.Exists(At("heard.png")));
    }

    [Theory]
    [InlineData(15.36e6, 100)]
    [InlineData(1.92e6, 1000)]
    public void A_lead_in_opens_an_amplifier_that_the_signal_keys(double rateHz, int lateUs)
    {
        double Psnr(string flags)
        {
            Run($"tx ~card.png --snr 20 --rate {rateHz} --iq-out ~sent.sigmf-meta{flags}").Finished();
            Iq[] samples = ReadSamples("sent.sigmf-data");
            samples.AsSpan(0, (int)(lateUs * 1e-6 * rateHz)).Clear();
            WriteSamples("sent.sigmf-data", samples);
            Run("channel --iq-in ~sent.sigmf-meta --iq-out ~heard.sigmf-meta --channel awgn --snr 25").Finished();
            return Run("rx --iq-in ~heard.sigmf-meta --reference ~card.png").Psnr;
        }

        Assert.InRange(Psnr($" --lead-in {lateUs + 20}"), 30, 100);
        Assert.InRange(Psnr(""), 0, 20);
    }

    [Fact]
    public void A_file_for_hackrf_transfer_is_whole_buffers()
    {
        Run("tx ~card.png --iq-out ~sent.ci8 --out-format ci8").Finished();
        Assert.Equal(262_144, new FileInfo(At("sent.ci8")).Length);
    }

    [Theory]
    [InlineData("loopback ~card.png --backoff 2.9", "back-off")]
    [InlineData("loopback ~card.png --backoff 31", "back-off")]
    [InlineData("loopback ~card.png --backoff loud", "decibels or auto")]
    [InlineData("loopback ~card.png --backoff 6 --grid paper", "leave out --grid")]
    [InlineData("loopback ~card.png --amplifier 0", "smoothness")]
    [InlineData("loopback ~card.png --lead-in -1", "lead-in")]
    [InlineData("measure --iq-in ~silent --format cf32_le --rate 1MHz --plot ~p.png", "nothing to measure")]
    [InlineData("measure", "or --iq-in")]
    [InlineData("sweep ~loud.toml", "allow it with 'min_backoff_db'")]
    public void Bad_input_is_refused(string command, string message)
    {
        WriteSamples("silent", new Iq[10_000]);
        File.WriteAllText(
            At("loud.toml"),
            "data = 'card.png'\nradio = 'b200'\nfrequency_hz = 1e9\ntx_gain_db = 0\nmax_tx_gain_db = 0\nbackoff_db = 6"
        );
        Run(command).Refused(2, message);
    }

    [SkippableTheory]
    [InlineData("", 12)]
    [InlineData("min_backoff_db = 9", 9)]
    public void A_radio_sweep_goes_no_louder_than_its_file_allows(string allowance, double backoffDb)
    {
        NeedVirtualRadio();
        File.WriteAllText(
            At("air.toml"),
            $"data = 'card.png'\nradio = 'driver=virtual,tx={At("air.cf32")}'\nrate_hz = 1920000\nfrequency_hz = 1e9\ntx_gain_db = 0\nmax_tx_gain_db = 0\n"
                + $"backoff_db = 'auto'\nopen_loop = true\nplan_snr_db = 5\nscheme = 'auto'\nair_time_ms = 30\n{allowance}"
        );
        var (trials, radios) = RobustNtc.Lab.Sweeps.SweepFile.Read(At("air.toml"));
        using (var radio = new RobustNtc.Radio.Devices.SoapyRadio(radios.Sender, 1e9, _ => { }))
        using (var sender = new RobustNtc.Lab.OverTheAir.RadioSender(new(trials, radios), radio))
        {
            sender.Prepare(0);
            sender.Send(new(1, 1), sounding: null, maxPlanMs: 1e6);
        }

        Assert.Equal(
            -backoffDb,
            10 * Math.Log10(ReadSamples("air.cf32").Where(sample => sample.Power > 0).Average(sample => sample.Power)),
            0.4
        );
    }

    private JsonNode Measure(string name)
    {
        Run($"measure --iq-in ~{name}.sigmf-meta --report ~signal.json").Finished();
        return JsonNode.Parse(File.ReadAllText(At("signal.json")));
    }
}
