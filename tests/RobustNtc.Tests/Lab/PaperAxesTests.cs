using System.Text;
using RobustNtc.Lab.Figures;
using RobustNtc.Lab.Sweeps;

namespace RobustNtc.Tests.Lab;

/// <summary>The bandwidth ratio, the cell SNR, published curves, and what makes a result repeatable.</summary>
public class PaperAxesTests : Tool
{
    [Theory]
    [InlineData("--scheme auto")]
    [InlineData("--scheme robust-ntc --rate 3.84MHz")]
    [InlineData("--scheme robust-ntc --grid paper")]
    [InlineData("--inter-frame --frames 2 --open-loop")]
    public void A_burst_fills_its_bandwidth_ratio_at_its_cell_SNR(string flags)
    {
        RobustNtc.Radio.Pictures.PictureFile.Save(Clips.Pan(1, 384, 256)[0], At("scene.png"));
        Outcome outcome = Run($"loopback ~scene.png --cbr 1/12 --cell-snr 10 --channel awgn {flags}").Finished();
        Assert.InRange(12 * outcome.Summary("cbr"), 0.95, 1);
        Assert.Equal(10, outcome.Summary("cell_snr_db"), 0.2);
    }

    [Fact]
    public void The_rate_difference_is_that_of_the_curves_where_they_overlap()
    {
        Point[] Curve(double factor, params double[] psnrsDb) =>
            [.. psnrsDb.Select(db => new Point(factor * Math.Pow(2, db / 3), db))];
        Assert.Equal(-20, Bjontegaard.RatePercent(Curve(0.8, 31, 33, 36, 41), Curve(1, 28, 30, 35, 38)).Value, 1e-6);
        Assert.Equal(50, Bjontegaard.RatePercent(Curve(1.5, 30, 34), [.. Curve(1, 28, 31, 38), new(1e6, 29)]).Value, 1e-6);
        Assert.Null(Bjontegaard.RatePercent(Curve(1, 20, 25), Curve(1, 28, 30)));
    }

    [Fact]
    public void Published_points_are_read_as_a_spreadsheet_saves_them_and_keep_to_their_SNR()
    {
        File.WriteAllText(
            At("points.csv"),
            "Series;CBR;PSNR_dB;cell_snr_db\r\nA, B;1/24;30,5;10\r\nA, B;0,02;28;10\r\nC;0,02;20;0\r\n",
            new UTF8Encoding(true)
        );
        var published = new PublishedPoints();
        published.Add(At("points.csv"));
        Series curve = Assert.Single(published.Curves("cbr", "psnr_db", ("cell_snr_db", 10)));
        Assert.Equal("A, B", curve.Name);
        Assert.Equal([new(0.02, 28), new(1 / 24.0, 30.5)], curve.Points);
    }

    [Fact]
    public void One_version_is_given_and_the_digest_follows_the_input()
    {
        Outcome first = Run("loopback ~card.png").Finished();
        string Digest(Outcome outcome) => (string)outcome.Report["settings"]["inputs_digest"];
        Assert.Equal(
            [CodeVersion.Current, CodeVersion.Current],
            [Run("--version").Output.Trim(), (string)first.Report["settings"]["version"]]
        );
        Assert.Equal(Digest(first), Digest(Run("tx ~card.png --iq-out ~a.cf32").Finished()));
        Assert.NotEqual(Digest(first), Digest(Run("loopback --size 64x64").Finished()));
    }

    [Fact]
    public void A_table_of_symbols_has_a_row_for_each_burst()
    {
        string symbols = Path.Combine(Shared.Repository, "tests", "fixtures", "v2", "recordings", "symbols.npy");
        Shell($"rntc loopback --symbols {symbols} --frames 3 --report run.csv").Finished();
        string[][] table = Table("run.csv");
        Assert.Equal(["000000", "000001", "000002"], table[1..].Select(row => row[0]));
        Assert.All(table[1..], row => Assert.InRange(row[Array.IndexOf(table[0], "snr_db")].Number(), -5, 25));
    }

    [Theory]
    [InlineData("loopback ~card.png --cbr 1/0", "such as 0.05 or 1/20")]
    [InlineData("loopback ~card.png --cbr -1", "bandwidth ratio")]
    [InlineData("loopback ~card.png --cbr 1/24 --air-time 5", "is a budget")]
    [InlineData("loopback ~card.png --cbr 1/5000 --scheme robust-ntc", "the bandwidth ratio is too small")]
    [InlineData("loopback ~card.png --cell-snr 5 --snr 5", "give one")]
    [InlineData("loopback ~card.png --scheme python:~none.py", "none.py")]
    [InlineData("loopback ~card.png --metric lpips", "takes python:FILE")]
    [InlineData("sweep ~grid.toml", "line 2: 'psnr_db' must be a number")]
    public void Bad_input_is_refused(string command, string message)
    {
        File.WriteAllText(At("grid.toml"), "data = 'card.png'\ncurves = 'points.csv'");
        File.WriteAllText(At("points.csv"), "series,cbr,psnr_db\nA,0.1,high\nA,0.2,30\n");
        Run(command).Refused(2, message);
    }
}
