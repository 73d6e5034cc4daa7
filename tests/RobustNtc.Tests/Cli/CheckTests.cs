using System.Globalization;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using RobustNtc.Link.Acquisition;
using RobustNtc.Radio.Commissioning;

namespace RobustNtc.Tests.Cli;

public class CheckTests : Tool
{
    private const string Cable = "--rate 1.92MHz --frequency 1GHz --radio driver=virtual,tx=~cable,rx=~cable";

    public CheckTests() => MakePipes("cable");

    [SkippableTheory]
    [InlineData("loss=30")]
    [InlineData("loss=80,bits=8,gain_step=8")]
    public void The_gains_that_it_prints_carry_pictures(string cable)
    {
        NeedVirtualRadio();
        string output = Run($"check {Cable},cfo=20000,{cable}").Finished().Output;
        Assert.Contains("20.0 ppm apart", output);
        Assert.Contains("--backoff auto", output);

        // The last four lines are a profile's.
        File.WriteAllText(
            At("mine.toml"),
            "device = 'driver=virtual'\n" + output[output.IndexOf("[tx]", StringComparison.Ordinal)..]
        );
        Outcome run = Run($"link ~card.png --require-radio {Cable.Replace("driver=virtual,", "~mine.toml --device ")},{cable}")
            .Finished();
        Assert.InRange((double)run.Pictures.Single()["snr_db"], 20, 32);
        Assert.InRange((double)run.Pictures.Single()["level_dbfs"], -31, -12);
    }

    [SkippableTheory]
    [InlineData("loss=200 --max-tx-gain 15", 1, "ceiling of 15 dB: check that the cable is whole")]
    [InlineData("loss=0,tx_dbm=20", 1, "overdriven at its lowest gain")]
    [InlineData("loss=30 --tx-gain 40 --rx-gain 60", 1, "overdriven: lower --rx-gain")]
    [InlineData("loss=30 --tx-gain 40 --max-tx-gain 30", 2, "above --max-tx-gain")]
    [InlineData("loss=30 --max-tx-gain -5", 2, "below the radio's lowest")]
    [InlineData("loss=30,unplug_after=200000", 1, "was it unplugged?")]
    public void Each_fault_of_the_bench_is_named(string bench, int exit, string message)
    {
        NeedVirtualRadio();
        Outcome run = Run($"check {Cable},{bench}");
        run.Refused(exit, message);
        double ceilingDb = bench.Contains("--max-tx-gain 15") ? 15 : 50;
        Assert.All(Regex.Matches(run.Output, @"^ *([\d.]+) dB ", RegexOptions.Multiline), row =>
            Assert.InRange(double.Parse(row.Groups[1].Value, CultureInfo.InvariantCulture), 0, ceilingDb)
        );
    }

    [SkippableFact]
    public void The_report_has_each_row_and_the_verdict_and_an_earlier_one_is_kept()
    {
        NeedVirtualRadio();
        JsonNode Report() => JsonNode.Parse(File.ReadAllText(At("check.json")));
        string output = Run($"check {Cable},loss=30 --report ~check.json").Finished().Output;
        JsonNode good = Report();
        Assert.Equal((1, true, 3), ((int)good["format_version"], (bool)good["works"], good["psnr_db"].AsArray().Count));
        Assert.Equal(Regex.Count(output, " of 3 "), good["readings"].AsArray().Count);
        Assert.Contains($"--tx-gain {good["tx_gain_db"]} --rx-gain {good["rx_gain_db"]},", output);

        Run($"check {Cable},loss=0,tx_dbm=20 --report ~check.json").Refused(1, "overdriven");
        JsonNode bad = Report();
        Assert.Equal((false, "overdriven", null), ((bool)bad["works"], (string)bad["search_end"], bad["tx_gain_db"]));
        Assert.Contains("more attenuation", (string)bad["notes"].AsArray()[^1]);
        Assert.Equal(2, Directory.GetFiles(Folder, "check.json", SearchOption.AllDirectories).Length);
    }

    [SkippableFact]
    public void The_gain_that_it_prints_is_one_at_which_a_Lime_can_calibrate()
    {
        NeedVirtualRadio();
        string lime = Cable.Replace("driver=virtual,", "limesdr --device driver=virtual,");
        Outcome run = Run($"check {lime},loss=20,calibration_gain=7 --max-tx-gain 8").Finished();
        Assert.Contains("cannot calibrate at a TX gain of 0 dB", run.Errors);
        Assert.Contains("--tx-gain 8 ", run.Output);
    }

    [Theory]
    [InlineData("check --radio b200 --frequency 1GHz --report ~check.csv", "is JSON")]
    [InlineData("check --radio b200", "needs --frequency")]
    [InlineData("check --frequency 1GHz", "give --radio")]
    [InlineData("check --radio hackrf --frequency 1GHz", "name another with --rx-radio")]
    public void Nothing_is_opened_without_a_radio_a_frequency_and_a_receiver(string commandLine, string message) =>
        Run(commandLine).Refused(2, message);

    [Fact]
    public void The_search_reaches_what_the_link_allows_over_every_loss_and_step()
    {
        foreach (double stepDb in new[] { 0.25, 3, 8 })
        {
            for (int lossDb = 20; lossDb <= 90; lossDb++)
            {
                List<double> txGains = [];
                var search = new GainSearch(
                    (tx, rx) =>
                    {
                        txGains.Add(tx);
                        return Model(
                            stepDb * Math.Floor(tx / stepDb),
                            stepDb * Math.Floor(rx / stepDb),
                            lossDb,
                            distortionDb: 60
                        );
                    },
                    new(0, 50),
                    new(0, 60)
                );
                Reading found = search.Run(30).Reading;
                double reachableDb = Model(stepDb * Math.Floor(50 / stepDb), 40, lossDb, 60).SnrDb.Value;
                Assert.True(found.SnrDb >= Math.Min(25, reachableDb) - 0.5 && !found.IsOverdriven, $"{lossDb} dB: {found}");
                Assert.All(txGains.Zip(txGains.Skip(1)), pair => Assert.InRange(pair.Second - pair.First, 0, 10));
                Assert.InRange(txGains[^1], 0, 50);
            }
        }
    }

    [Fact]
    public void The_search_stops_where_more_gain_does_not_help()
    {
        var (found, end) = new GainSearch((tx, rx) => Model(tx, rx, 40, distortionDb: 18), new(0, 50), new(0, 60)).Run(30);
        Assert.Equal(SearchEnd.NoFurtherGain, end);
        Assert.InRange(found.TxGainDb, 15, 25);
    }

    /// <summary>A link budget in closed form, with distortion so far below the signal.</summary>
    private static Reading Model(double txDb, double rxDb, double lossDb, double distortionDb)
    {
        static double Sum(double a, double b) => 10 * Math.Log10(Math.Pow(10, a / 10) + Math.Pow(10, b / 10));
        double signal = txDb - 42 - lossDb + rxDb;
        double noise = Sum(rxDb - 87, -65);
        double snrDb = signal - Sum(noise, signal - distortionDb);
        return new Reading(txDb, rxDb, noise, new SignalLevel(Math.Min(3, Sum(signal, noise)), 0))
        {
            BurstsHeard = snrDb > -3 ? 3 : 0,
            SnrDb = snrDb > -3 ? snrDb : null,
        };
    }
}
