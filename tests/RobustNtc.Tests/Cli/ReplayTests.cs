using System.Numerics;
using RobustNtc.Phy;
using RobustNtc.Radio.NumPy;
using RobustNtc.Radio.Sounding;

namespace RobustNtc.Tests.Cli;

/// <summary>Channels that were measured, or computed elsewhere, in the emulator.</summary>
public class ReplayTests : Tool
{
    [Fact]
    public void A_captured_channel_gives_the_runs_quality_again()
    {
        const string Sending = "~card.png --frames 6 --scheme hybrid --air-time 4ms --rate 7.68MHz --model realtime";
        Outcome live = Run($"link {Sending} --channel-out ~measured.npz").Finished();
        Outcome replayed = Run($"loopback {Sending} --channel ~measured.npz --seed 7").Finished();
        Assert.Equal(live.Psnr, replayed.Psnr, 0.3);
        Assert.All(live.Pictures.Zip(replayed.Pictures), pair =>
            Assert.Equal((double)pair.First["snr_db"], (double)pair.Second["snr_db"], 0.5)
        );
        Run("loopback ~card.png --channel ~measured.npz").Refused(2, "measured at 7.68 MS/s");

        File.WriteAllText(
            At("grid.toml"),
            "data = 'card.png'\nchannel = 'measured.npz'\nrate_hz = 7680000\nscheme = 'hybrid'\nair_time_ms = 4\nmodel = 'realtime'"
        );
        Run("sweep ~grid.toml --out ~grid").Finished();
        string[][] table = Table("grid/trials.csv");
        Assert.Equal((double)live.Pictures[0]["psnr_db"], table[1][Array.IndexOf(table[0], "psnr_db")].Number(), 0.4);
    }

    /// <summary>Both files hold two fades: h = (1, 0, 0.5j), and then the same at twice the amplitude.</summary>
    [Theory]
    [InlineData("taps")]
    [InlineData("paths")]
    public void Impulse_responses_are_played_and_measured_as_given(string layout)
    {
        const double RateHz = 3.84e6;
        if (layout == "taps")
        {
            Iq[] taps = [new(1, 0), default, new(0, 0.5f), new(2, 0), default, new(0, 1)];
            using FileStream file = File.Create(At("given.npz"));
            NpyArray.Of(taps, 2, 3).Write(file);
        }
        else
        {
            Iq[] gains = [new(1, 0), new(2, 0), new(0, 0.5f), new(0, 1), default, default];
            double[] delays = [1e-6, 1e-6 + (2 / RateHz), -1];
            NumPyFile.Write(
                Out("given.npz"),
                ("a", NpyArray.Of(gains, 1, 1, 1, 1, 1, 3, 2)),
                ("tau", NpyArray.Of(delays, 1, 1, 1, 3))
            );
        }

        Run("tx ~card.png --frames 2 --rate 3.84MHz --iq-out ~sent.sigmf-meta").Finished();
        Run("channel --iq-in ~sent.sigmf-meta --iq-out ~air.sigmf-meta --channel ~given.npz --snr 30").Finished();
        Run("rx --iq-in ~air.sigmf-meta --channel-out ~measured.npz").Finished();
        var (response, noise, frequenciesHz) = NumPyFile.Read(At("measured.npz"), file =>
            (file.Get("response").ToComplex(), file.Get("noise_variance").ToReal(), file.Get("frequencies_hz").ToReal())
        );
        foreach (var (index, gain) in response.Index())
        {
            var (fade, subcarrier) = Math.DivRem(index, 100);
            Complex given =
                (fade + 1)
                * (1 + Complex.FromPolarCoordinates(0.5, (Math.PI / 2) - (Math.Tau * frequenciesHz[subcarrier] * 2 / RateHz)));

            // The mean power gain is (1.25 + 5) / 2, and 100 of 128 subcarriers carry the signal.
            double expectedDb = 30 + (10 * Math.Log10(given.Magnitude * given.Magnitude / 3.125 * 1.28));
            Assert.Equal(expectedDb, 10 * Math.Log10(gain.Power / noise[fade]), 0.7);
        }
    }

    [Fact]
    public void Fitted_taps_are_few_and_have_the_measured_response()
    {
        Grid grid = Grid.Air[0];
        double[] frequenciesHz = [.. Enumerable.Range(0, grid.Used).Select(k => grid.Bin(k) * Grid.SpacingHz)];
        static Complex Delayed(double hz, double seconds) => Complex.FromPolarCoordinates(1, -Math.Tau * hz * seconds);
        Complex[] response = Array.ConvertAll(frequenciesHz, hz => Delayed(hz, 0.33e-6) + (0.4 * Delayed(hz, 1.71e-6)));
        var fade = new TapFit(frequenciesHz, grid.SampleRateHz, grid.Size).Fit(response);
        Assert.InRange(fade.Delays.Length, 20, 50);
        Assert.All(frequenciesHz.Zip(response), pair =>
            Assert.Equal(
                pair.Second.Magnitude,
                fade.Gains.Zip(fade.Delays, (gain, seconds) => gain * Delayed(pair.First, seconds))
                    .Aggregate(Complex.Add)
                    .Magnitude,
                0.01
            )
        );
    }

    [Fact]
    public void A_file_that_is_no_channel_is_refused_with_the_cause()
    {
        void Refused(string cause, params (string, NpyArray)[] arrays)
        {
            NumPyFile.Write(Out("bad.npz"), arrays);
            Run("loopback ~card.png --channel ~bad.npz").Refused(2, cause);
        }

        float[] ones = [1, 1, 1, 1, 1, 1, 1, 1];
        Refused("finite", ("taps", NpyArray.Of(new[] { 1, float.NaN }, 2)));
        Refused("zero throughout", ("taps", NpyArray.Of(new float[4], 2, 2)));
        Refused("shape (2, 2, 2)", ("taps", NpyArray.Of(ones, 2, 2, 2)));
        Refused("it has no channel", ("x", NpyArray.Of(ones, 8)), ("y", NpyArray.Of(ones, 8)));
        Refused("the same paths", ("a", NpyArray.Of(ones, 8)), ("tau", NpyArray.Of(new float[3], 3)));
        Refused("in seconds", ("a", NpyArray.Of(ones.AsSpan(0, 2), 2)), ("tau", NpyArray.Of(new float[] { 0, 300 }, 2)));
        Run("loopback ~card.png --channel ~missing.npz").Refused(2, "missing.npz");
    }
}
