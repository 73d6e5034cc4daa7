using System.Text.Json.Nodes;
using System.Text.RegularExpressions;

namespace RobustNtc.Tests.Cli;

/// <summary>The shipped profiles through Debian's own SoapySDR modules, over the libraries of loopback/stand-ins.</summary>
public class RealDriverTests : Tool
{
    private const string Pictures = "card.png --size 128x96";
    private const string BladeRf = "--radio bladerf --rate 1.92MHz --frequency 915MHz";

    [SkippableFact]
    public void A_HackRF_sends_pictures_to_an_RTL_SDR()
    {
        // Each burst lies within one of the HackRF's blocks, so a busy host cannot break it.
        Outcome run = OnStandIns(
                $"""
                rntc link {Pictures} --frames 3 --air-time 7 --radio hackrf --rx-radio rtlsdr --tx-gain 30 \
                    --device serial=457863C82B4A31A1 --frequency 915MHz --require-radio --out got --report report.json
                """
            )
            .Finished();
        Assert.Equal((3, 0, 0), (run.Received, run.Summary("overflows"), run.Summary("underflows")));
        Assert.InRange(run.Psnr, 28, 60);

        // The label's serial number opened the second board, with the gain that was asked and the filter that suits 64 points.
        Assert.Contains("hackrf1 sends: vga 27, amplifier 0", run.Errors);
        Assert.Equal("hackrf1 filter 1750000", Regex.Matches(run.Errors, @"hackrf\d filter \d+")[^1].Value);
        Assert.Contains("rtlsdr receives in buffers of 4.3 ms", run.Errors);
    }

    [SkippableFact]
    public void Two_HackRFs_have_the_gains_that_check_prints_with_their_amplifiers_off()
    {
        Outcome run = OnStandIns(
                """
                STANDIN_LOSS_DB=55 rntc check --radio hackrf --device hackrf=0 --rx-radio hackrf --rx-device hackrf=1 \
                    --tx-gain 25 --rx-gain 55 --rate 7.68MHz --frequency 915MHz
                """
            )
            .Finished();
        Assert.Contains("--tx-gain 25 --rx-gain 54,", run.Output);
        Assert.Contains("hackrf0 sends: vga 22,", run.Errors);
        Assert.Contains("hackrf1 receives: lna 24, vga 30,", run.Errors);
        Assert.DoesNotContain("amplifier on", run.Errors);
        Assert.Equal("hackrf1 filter 7000000", Regex.Matches(run.Errors, @"hackrf1 filter \d+")[^1].Value);
    }

    [SkippableFact]
    public void A_HackRF_that_takes_turns_sends_with_its_amplifier_and_receives_without()
    {
        string log = OnStandIns($"rntc tx {Pictures} --radio hackrf --tx-gain 52 --fft-size 64 --frequency 915MHz --feedback air")
            .Finished()
            .Errors;
        Assert.Equal(
            ["receives: lna 16, vga 16, amplifier 0", "sends: vga 38, amplifier 11"],
            Regex.Matches(log, "(sends|receives): .*").Select(line => line.Value).Distinct().Order()
        );
    }

    [SkippableFact]
    public void A_serial_number_that_no_HackRF_has_is_refused_with_those_that_they_have() =>
        OnStandIns("rntc tx card.png --radio hackrf --device serial=a1 --frequency 915MHz")
            .Refused(1, "have the serial numbers 0000000000000000457863c82b4a31a0, 0000000000000000457863c82b4a31a1");

    [SkippableFact]
    public void The_gains_that_check_finds_on_a_bladeRF_hold_for_a_link_whose_clock_is_slow_to_read()
    {
        JsonNode check = OnStandIns($"STANDIN_LOSS_DB=0 rntc check {BladeRf} --report report.json").Finished().Report;
        JsonNode proof = check["readings"].AsArray()[^1];
        Assert.InRange((double)proof["snr_db"], 25, 32);
        Assert.InRange((double)check["rx_gain_db"], 0, 50);

        Outcome run = OnStandIns(
                $"""
                STANDIN_LOSS_DB=0 STANDIN_CONTROL_US=2000 rntc link {Pictures} --frames 4 --air-time 10 {BladeRf} --require-radio --out got \
                    --tx-gain {check["tx_gain_db"]} --rx-gain {check["rx_gain_db"]} --report report.json
                """
            )
            .Finished();
        Assert.DoesNotContain("clock read inside a burst", run.Errors);
        Assert.Equal((double)check["rx_gain_db"], (double)run.Report["settings"]["radio"]["read_back"]["rx_gain"]);
        Assert.InRange(run.Received, 3, 4);
        Assert.InRange(run.Pictures.Max(picture => (double?)picture["level_dbfs"]).Value - (double)proof["level"]["dbfs"], -2, 2);
    }

    [SkippableFact]
    public void A_bladeRF_that_runs_dry_is_found_out_by_the_clock()
    {
        Outcome run = OnStandIns(
                $"STANDIN_STALL_MS=50 rntc tx {Pictures} --frames 2 --air-time 20 {BladeRf} --report report.json"
            )
            .Finished();
        Assert.InRange(run.Summary("underflows"), 2, Regex.Count(run.Errors, "bladerf ran dry"));
    }

    [SkippableFact]
    public void Two_bladeRFs_carry_pictures_one_way_and_a_file_each_way()
    {
        byte[] up = Signals.RandomBits(8 * 5_000, seed: 1),
            down = Signals.RandomBits(8 * 2_000, seed: 2);
        File.WriteAllBytes(At("up"), up);
        File.WriteAllBytes(At("down"), down);
        string station = $"{BladeRf} --tx-gain 20 --feedback air --key key";
        Run("keygen ~key").Finished();
        Outcome run = OnStandIns(
                $"""
                rntc rx {station} --timeout 30 --data down --data-out up.got --report report.json 2>rx.log & rx=$!
                until [ -e air ] || ! kill -0 $rx; do sleep 0.1; done
                rntc tx {Pictures} --frames 6 --fps 5 --air-time 20 {station} --data up --data-out down.got; sent=$?
                kill -TERM $(cat /proc/$rx/task/$rx/children); wait $rx && exit $sent
                """
            )
            .Finished();
        Assert.Equal(up, File.ReadAllBytes(At("up.got")));
        Assert.Equal(down, File.ReadAllBytes(At("down.got")));
        Assert.Contains(run.Pictures, picture => picture["latency_ms"] is not null && picture["warning"] is null);
        Assert.Contains("bladerf starts a timed burst", File.ReadAllText(At("rx.log")));
    }

    /// <summary>Runs a script whose SoapySDR has these three modules and no other, and in which no module can reach a real radio.</summary>
    private Outcome OnStandIns(string script)
    {
        string built = Path.Combine(Shared.Repository, "artifacts", "stand-ins");
        Installed.Require(File.Exists($"{built}/modules/libbladeRFSupport.so"), "the stand-ins, which tests/run.sh builds");
        return Shell(
            $"""
            export LD_LIBRARY_PATH='{built}/lib' SOAPY_SDR_ROOT='{built}' SOAPY_SDR_PLUGIN_PATH='{built}/modules'
            export STANDIN_AIR=$PWD/air STANDIN_LOG=1
            {script}
            """
        );
    }
}
