using System.Text.Json.Nodes;
using RobustNtc.Codec;
using RobustNtc.Link.Services.Pictures;
using RobustNtc.Radio.Pictures;
using RobustNtc.Radio.Reports;

namespace RobustNtc.Tests.Cli;

/// <summary>What a lone receiver says of its pictures once it knows what was sent, and the report's provenance.</summary>
public class ScoreTests : Tool
{
    private const string Rate = "--rate 1.92MHz";

    public ScoreTests()
    {
        foreach (int seed in new[] { 1, 2, 3 })
        {
            PictureFile.Save(Patterns.Tiles(1000 * seed), At($"sent/{seed}.png"));
        }
    }

    /// <summary>The values are those of piq 0.8.0: multi_scale_ssim(x, y, data_range=255), in double precision.</summary>
    [Theory]
    [InlineData(192, 176, 5, 0, 0.993494)]
    [InlineData(256, 192, 40, 0, 0.869867)]
    [InlineData(336, 208, 90, 25, 0.712355)]
    [InlineData(192, 176, 12, -60, 0.920970)]
    public void MsSsim_agrees_with_an_outside_implementation(int width, int height, int noise, int shift, double expected)
    {
        Picture original = Patterns.Tiles(1, width, height);
        Assert.Equal(expected, MsSsim.Of(original, Patterns.Noisy(original, noise, shift)).Value, 1e-4);
    }

    [Fact]
    public void MsSsim_needs_five_scales()
    {
        Assert.Null(MsSsim.Of(Patterns.Tiles(1, 300, 160), Patterns.Tiles(2, 300, 160)));
        Assert.Equal(1, MsSsim.Of(Patterns.Tiles(1, 161, 163), Patterns.Tiles(1, 161, 163)).Value, 1e-5);
    }

    [Fact]
    public void Scores_follow_cycles_and_restarts()
    {
        Run($"tx ~sent --frames 4 {Rate} --iq-out ~one --run-id 1").Finished();
        Run($"tx ~sent --frames 2 {Rate} --iq-out ~two --run-id 2").Finished();
        WriteSamples("both", [.. ReadSamples("one"), .. ReadSamples("two")]);
        Outcome run = Run($"rx --iq-in ~both --format cf32_le {Rate} --out ~got --reference ~sent").Finished();

        // The second run owed a third picture.
        Assert.Equal(["1", "2", "3", "1", "1", "2", "3"], run.Pictures.Select(picture => (string)picture["reference"]));
        Assert.Equal(1, run.Summary("lost"));
        Picture original = PictureFile.Load(At("sent/1.png"));
        Picture got = PictureFile.Load(At("got/000003.png"));
        double mse = original.Rgb.ToArray().Zip(got.Rgb.ToArray(), (a, b) => Math.Pow(a - b, 2)).Average();
        Assert.Equal(10 * Math.Log10(255 * 255 / mse), (double)run.Pictures[3]["psnr_db"], 0.001);
        Assert.Equal(MsSsim.Of(original, got).Value, (double)run.Pictures[3]["ms_ssim"], 1e-9);
        Assert.InRange((long)run.Pictures[4]["sample_index"] - ReadSamples("one").Length, -64, 64);
        Assert.InRange((DateTime)run.Pictures[0]["time_utc"], DateTime.UtcNow.AddMinutes(-5), DateTime.UtcNow);
    }

    [Fact]
    public void Pictures_that_never_came_count_as_lost()
    {
        Run($"tx ~sent --frames 5 {Rate} --iq-out ~air.sigmf-meta").Finished();
        var samples = ReadSamples("air.sigmf-data");
        JsonArray bursts = JsonNode.Parse(File.ReadAllText(At("air.sigmf-meta")))["annotations"].AsArray();
        foreach (int lost in new[] { 0, 2, 4 })
        {
            samples.AsSpan((int)bursts[lost]["core:sample_start"], (int)bursts[lost]["core:sample_count"] + 100).Clear();
        }

        WriteSamples("air.sigmf-data", samples);
        Outcome run = Run("rx --iq-in ~air.sigmf-meta --frames 5 --reference ~sent").Finished();
        Assert.Equal(["lost", "ok", "lost", "ok", "lost"], run.Pictures.Select(picture => (string)picture["status"]));
        Assert.Equal(Patterns.Tiles(2000).PsnrDb(Picture.Flat(192, 176, 128)), (double)run.Pictures[4]["psnr_db"], 1e-9);

        // The first is lost before anything shows that this reference is wrong.
        Assert.Null(Run("rx --iq-in ~air.sigmf-meta --reference ~card.png").Report["summary"]["psnr_db"]);
    }

    [Theory]
    [InlineData("~sent/3.png", "it is another picture")]
    [InlineData("~card.png", "it is 256x160")]
    [InlineData("~sent/2.png ~sent/1.png", "more like 1")]
    public void A_reference_that_does_not_match_is_named_and_not_scored(string reference, string cause)
    {
        Run($"tx ~sent/1.png {Rate} --iq-out ~air.sigmf-meta").Finished();
        Outcome run = Run($"rx --iq-in ~air.sigmf-meta --reference {reference}");
        run.Refused(2, cause);
        Assert.Contains("does not match", (string)run.Pictures[0]["warning"]);
        Assert.Null(run.Report["summary"]["psnr_db"]);
    }

    [Theory]
    [InlineData("--scheme robust-ntc")]
    [InlineData("--scheme robust-ntc-soft --air-time 12ms")]
    public void The_receiver_counts_the_bit_errors_that_both_ends_would(string sending)
    {
        Outcome both = Run($"link ~sent/1.png {Rate} {sending} --iq-out ~heard.sigmf-meta").Finished();
        Outcome alone = Run("rx --iq-in ~heard.sigmf-meta --reference ~sent/1.png").Finished();
        Assert.True(both.Summary("ber") > 0);
        Assert.Equal(both.Summary("ber"), alone.Summary("ber"));
        Assert.Equal(both.Summary("ms_ssim"), alone.Summary("ms_ssim"));
    }

    [Theory]
    [InlineData(8)]
    [InlineData(25)]
    public void The_error_vector_in_white_noise_is_the_subcarriers_snr(int snrDb) =>
        Assert.Equal(
            -snrDb - (10 * Math.Log10(512.0 / 432)),
            Run($"loopback ~sent/1.png --channel awgn --snr {snrDb} --air-time 5ms").Finished().Summary("evm_db"),
            0.5
        );

    [Fact]
    public void A_long_reference_is_read_again_in_any_order()
    {
        // Three of these fill the memory that references may take.
        Picture large = Picture.Flat(6000, 5000, 0);
        using var references = new ReferenceSet(Enumerable.Range(0, 6).Select(index => new Frame($"{index}", large)));
        long[] sequences = [4, 3, 5, 6, 10, 9, 0, 23];
        Assert.Equal(sequences.Select(sequence => $"{sequence % 6}"), sequences.Select(sequence => references.At(sequence).Name));
        Assert.Equal(6, references.Count());
    }

    [SkippableFact]
    public void A_table_has_a_row_for_each_picture_with_the_radio_that_heard_it()
    {
        NeedVirtualRadio();
        Run($"tx ~sent {Rate} --iq-out ~air").Finished();
        string radio = $"--radio driver=virtual,rx=~air,serial=31A2,gain_step=2 --rx-gain 21 --frequency 2400.0005MHz {Rate}";
        Run($"rx {radio} --frames 3 --timeout 30 --report ~run.CSV --reference ~sent").Finished();
        string[][] table = Table("run.CSV");
        string Cell(string column) => table[^1][Array.IndexOf(table[0], column)];
        Assert.Equal(4, table.Length);
        Assert.Equal(
            ["31A2", "20", "2400000500", "3"],
            new[] { Cell("serial"), Cell("rx_gain"), Cell("rx_frequency"), Cell("reference") }
        );
        Assert.InRange(Cell("ms_ssim").Number(), 0.9, 1);
        Assert.EndsWith("Z", Cell("time_utc"));
    }
}
