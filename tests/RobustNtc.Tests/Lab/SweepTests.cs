using System.Text.Json.Nodes;
using LinearScheme;
using MathNet.Numerics.Statistics;
using RobustNtc.Lab.Figures;
using RobustNtc.Lab.Sweeps;

namespace RobustNtc.Tests.Lab;

public class SweepTests : Tool
{
    private const string Grid = """
        data = "card.png"
        scheme = ["robust-ntc", "hybrid"]
        grid = ["air", "paper"]
        snr_db = [5, 15]
        seed = [1, 2, 3]
        """;

    public SweepTests() => File.WriteAllText(At("grid.toml"), Grid);

    [Fact]
    public void Shards_and_a_resumed_run_give_the_same_tables_as_one_run()
    {
        Run("sweep ~grid.toml --out ~whole").Finished();
        Assert.All([3, 1, 2], shard => Run($"sweep ~grid.toml --out ~parts --shard {shard}/3 --jobs 1").Finished());
        string[] rows = Directory.GetFiles(At("parts/rows"));
        DateTime kept = File.GetLastWriteTimeUtc(rows[0]);
        Array.ForEach(rows[^5..], File.Delete);
        Run("sweep ~grid.toml --out ~parts --merge").Refused(1, "5 trials have no result");
        Run("sweep ~grid.toml --out ~parts").Finished();
        Assert.Equal(kept, File.GetLastWriteTimeUtc(rows[0]));
        Assert.All(["trials.csv", "summary.csv"], name =>
            Assert.Equal(File.ReadAllText(At($"whole/{name}")), File.ReadAllText(At($"parts/{name}")))
        );

        // A trial is a loopback run, and the interval is Student's t for two degrees of freedom.
        double[] psnr = [.. Enumerable.Range(1, 3).Select(seed => Run($"loopback ~card.png --snr 5 --seed {seed}").Psnr)];
        Assert.Equal(psnr.Average(), Cell("whole/summary.csv", "psnr_db").Number(), 1e-3);
        Assert.Equal(4.303 * psnr.StandardDeviation() / Math.Sqrt(3), Cell("whole/summary.csv", "psnr_db_ci95").Number(), 1e-3);
    }

    [Theory]
    [InlineData("snr_db =", "snr_bd =", "snr_db")]
    [InlineData("hybrid", "hibrid", "hybrid")]
    [InlineData("card.png", "nothing.png", "nothing.png")]
    [InlineData("[5, 15]", "[5, 1500]", "snr_db")]
    [InlineData("seed = [1, 2, 3]", "open_loop = 1", "true or false")]
    [InlineData("seed = [1, 2, 3]", "rate_hz = 2e6", "1920000")]
    [InlineData("seed = [1, 2, 3]", "snr_trace = 'none.csv'", "none.csv")]
    [InlineData("seed", "doppler_hz", "paper grid")]
    [InlineData("seed = [1, 2, 3]", "format_version = 2", "later release")]
    public void A_mistake_stops_it_before_anything_runs(string right, string wrong, string message)
    {
        File.WriteAllText(At("grid.toml"), Grid.Replace(right, wrong));
        Run("sweep ~grid.toml --out ~out").Refused(2, message);
        Assert.False(Directory.Exists(At("out")));
    }

    [Theory]
    [InlineData("open_loop = true\nplan_snr_db = 6\nfeedback_delay_ms = [5, 9]", "--open-loop --plan-snr 6")]
    [InlineData("feedback_delay_ms = 20\ndoppler_hz = 9\nrate_hz = 3840000", "--feedback-delay 20 --doppler 9 --rate 3.84MHz")]
    [InlineData(
        "snr_trace = 't.csv'\necho_delay_us = 4\necho_level_db = -15",
        "--snr-trace ~t.csv --echo-delay 4 --echo-level -15"
    )]
    public void Keys_mean_what_loopbacks_flags_do(string keys, string flags)
    {
        File.WriteAllText(At("t.csv"), "0,20\n0.01,5\n");
        File.WriteAllText(At("grid.toml"), $"data = 'card.png'\n{keys}");
        Run("sweep ~grid.toml --out ~sweep").Finished();
        Assert.Single(Directory.GetFiles(At("sweep/rows")));
        Assert.Equal(Run($"loopback ~card.png {flags}").Psnr, Cell("sweep/summary.csv", "psnr_db").Number(), 1e-4);
    }

    [Fact]
    public void Rows_of_another_build_and_its_default_model_merge_but_are_not_resumed()
    {
        File.WriteAllText(At("grid.toml"), "data = 'card.png'");
        Run("sweep ~grid.toml --out ~out").Finished();
        string psnr = Cell("out/summary.csv", "psnr_db");

        // As release 0.1 stored it, with other weights under the default model's name.
        string path = Directory.GetFiles(At("out/rows")).Single();
        JsonObject row = JsonNode.Parse(File.ReadAllText(path)).AsObject();
        Assert.True(row.Remove("code_version") && row["setting"].AsObject().Remove("link"));
        row["setting"]["model_identity"] = "00000000";
        row["measures"]["psnr_db"] = 99;
        File.Delete(path);
        File.WriteAllText(At("out/rows/released.json"), row.ToJsonString());

        Assert.Contains("another build", Run("sweep ~grid.toml --out ~out --merge").Finished().Errors);
        Assert.Equal("99", Cell("out/summary.csv", "psnr_db"));
        Assert.Contains("1 of 1 trials to run", Run("sweep ~grid.toml --out ~out").Finished().Output);
        Run("sweep ~grid.toml --out ~out --merge").Finished();
        Assert.Equal((psnr, CodeVersion.Current), (Cell("out/summary.csv", "psnr_db"), Cell("out/summary.csv", "code_version")));
        Assert.True(File.Exists(At("out/rows/released.json")));
    }

    [Fact]
    public void Control_characters_in_a_name_do_not_reach_the_tables()
    {
        Directory.CreateDirectory(At("a\u001b[2J\nb"));
        File.Copy(At("card.png"), At("a\u001b[2J\nb/card.png"));
        File.WriteAllText(At("grid.toml"), "seed = 1");
        Run("sweep ~grid.toml --data ~a\u001b[2J\nb --out ~out").Finished();
        Assert.All(["out/summary.csv", "out/trials.csv"], table => Assert.Equal("a?[2J?b", Cell(table, "data")));
    }

    [Theory]
    [InlineData(
        "snr_db = [0, 5, 10]\nair_time_ms = [5, 10]\nopen_loop = true\nplan_snr_db = 10",
        "True SNR (dB)",
        "default, no reports, planned for 10 dB, 5 ms|default, no reports, planned for 10 dB, 10 ms"
    )]
    [InlineData(
        "doppler_hz = [2, 20, 200]\nopen_loop = [true, false]\nfeedback_delay_ms = 20",
        "Doppler (Hz)",
        "default, no reports|default, reports 20 ms late"
    )]
    [InlineData("feedback_delay_ms = [0, 5, 20]", "Feedback delay (ms)", "default")]
    [InlineData("air_time_ms = [2, 5, 10]", "Air time per picture (ms)", "robust-ntc")]
    public void The_plot_has_what_varies_on_its_axis_and_a_curve_for_each_sender(string keys, string axis, string curves)
    {
        File.WriteAllText(At("grid.toml"), $"data = 'card.png'\n{keys}");
        IEnumerable<SweepRow> rows = SweepFile
            .Read(At("grid.toml"))
            .Trials.Select(trial => new SweepRow(
                Setting.Of(trial),
                1,
                new Measures(30, 1, trial.Sending.AirTimeMs, 1, 0, null, null)
            ));
        Panel panel = Assert.Single(SweepPlot.Of(SweepSummary.Of(rows)).Panels);
        Assert.Equal((axis, curves), (panel.XLabel, string.Join('|', panel.Series.Select(curve => curve.Name))));
        Assert.All(panel.Series, curve => Assert.Equal(3, curve.Points.DistinctBy(point => point.X).Count()));
    }

    [Fact]
    public void Without_x265_the_others_run_and_the_gap_is_named()
    {
        File.WriteAllText(At("grid.toml"), "data = 'card.png'\nscheme = ['bpg-ldpc', 'coded']");
        Shell("PATH=/nonexistent rntc sweep grid.toml --out out").Refused(1, "needs ffmpeg with x265");
        Assert.Equal("coded", Cell("out/summary.csv", "scheme"));
    }

    [Fact]
    public void A_plug_in_gets_the_same_channel_and_accounting()
    {
        File.WriteAllText(
            At("grid.toml"),
            $"data = 'card.png'\nplugin = '{typeof(BlockMeans).Assembly.Location}'\nscheme = 'block-means'\ngrid = 'paper'\nquality = 50\nsnr_db = 30"
        );
        Run("sweep ~grid.toml --out ~out").Finished();

        // 64 × 40 blocks of three means, two to a cell, and a few bytes of side information.
        Assert.Equal(64 * 40 * 3 / 2 / 512.0, Cell("out/summary.csv", "ofdm_symbols").Number(), 0.55);
        Assert.InRange(Cell("out/summary.csv", "psnr_db").Number(), 15, 30);
    }

    [Fact]
    public void Names_stay_text_in_job_scripts_and_in_CSV()
    {
        const string Name = "=a'$(touch)`x`;.png";
        File.Move(At("card.png"), At(Name));
        File.WriteAllText(At($"{Name}.toml"), "seed = [1, 2]");
        Shell(
                """
                rntc sweep ./*.png.toml --data ./*.png --out "it's \$(here)" --slurm 2 && cd it* &&
                for task in 1 2; do SLURM_ARRAY_TASK_ID=$task SLURM_CPUS_ON_NODE=1 sh shards.sbatch; done && sh merge.sbatch
                """
            )
            .Finished();
        Assert.Equal($"'{Name}", Cell("it's $(here)/summary.csv", "data").Trim('"'));
        Assert.Equal("2", Cell("it's $(here)/summary.csv", "seeds"));
    }

    [Fact]
    public void Reproduce_names_a_missing_data_set() => Run("reproduce --quick --data ~nowhere --out ~out").Refused(2, "cifar10");

    private string Cell(string file, string column) =>
        File.ReadAllLines(At(file)) is var lines ? lines[1].Split(',')[Array.IndexOf(lines[0].Split(','), column)] : null;
}
