using LinearScheme;
using MathNet.Numerics.Statistics;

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
    [InlineData("seed", "doppler_hz", "paper grid")]
    [InlineData("seed = [1, 2, 3]", "format_version = 2", "later release")]
    public void A_mistake_stops_it_before_anything_runs(string right, string wrong, string message)
    {
        File.WriteAllText(At("grid.toml"), Grid.Replace(right, wrong));
        Run("sweep ~grid.toml --out ~out").Refused(2, message);
        Assert.False(Directory.Exists(At("out")));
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
