using System.Text.Json.Nodes;
using RobustNtc.Codec;
using RobustNtc.Link.Services.Pictures.Stripes;
using RobustNtc.Radio.Pictures;

namespace RobustNtc.Tests.Link;

public class StripeTests : Tool
{
    private const string Video = "~clip.rgb --size 256x192";

    [Fact]
    public void Stripes_cover_every_height_with_no_gap_and_none_is_thin()
    {
        foreach (int height in Enumerable.Range(1, 600).Append(65_535))
        {
            for (int wanted = 1; wanted <= 15; wanted++)
            {
                var layout = StripeLayout.For(Picture.Flat(1, height, 0), wanted);
                int[] rows = [.. Enumerable.Range(0, layout.Count).Select(layout.Rows)];
                Assert.True(layout.IsValid);
                Assert.Equal(height, rows.Sum());
                Assert.InRange(rows.Min(), Math.Min(height, 16), height);
                Assert.True(layout.Count == wanted || height < 32 * wanted);
            }
        }
    }

    [Fact]
    public void The_budget_goes_where_the_detail_is_and_in_a_video_where_the_change_is()
    {
        Picture busy = Clips.Pan(1, 256, 96)[0],
            other = Clips.Pan(1, 256, 96, seed: 7)[0];
        var layout = new StripeLayout(192, 2);
        Assert.InRange(StripeShares.Of(Above(Picture.Flat(256, 96, 90), busy), null, layout, 1e5, 2e5)[1], 0.9, 1);
        Assert.InRange(StripeShares.Of(Above(busy, busy), null, layout, 1e5, 2e5)[1], 0.45, 0.55);
        Assert.InRange(StripeShares.Of(Above(busy, busy), Above(busy, other), layout, 1e5, 2e5)[1], 0.75, 1);
        Assert.Equal([0.5, 0.5], StripeShares.Of(Picture.Flat(3, 192, 0), null, layout, 1e5, 2e5));
    }

    [Theory]
    [InlineData("--scheme auto --air-time 12", 12)]
    [InlineData("--scheme robust-ntc --air-time 12", 12)]
    [InlineData("--scheme hybrid --air-time 12 --key ~link.key", 12)]
    [InlineData("--air-time 12 --feedback air", 12)]
    [InlineData("--scheme hybrid --cbr 1/5", 14)]
    [InlineData("--inter-frame --air-time 12", 12)]
    [InlineData("--quality 50", 100)]
    public void Stripes_keep_to_the_budget_and_cost_little(string flags, double mostMs)
    {
        WriteClip(3, 512, 384);
        Run("keygen ~link.key");
        Outcome whole = Run($"loopback ~clip.rgb --size 512x384 --channel awgn --snr 12 {flags}").Finished(),
            striped = Run($"loopback ~clip.rgb --size 512x384 --channel awgn --snr 12 {flags} --stripes 3").Finished();
        Assert.All(striped.Pictures, picture =>
        {
            Assert.Equal((3, "all"), ((int)picture["stripes"], (string)picture["layers"]));
            Assert.InRange((double)picture["air_time_ms"], 0.9 * whole.Summary("air_time_ms"), mostMs);
        });
        Assert.InRange(whole.Psnr - striped.Psnr, -0.2, 0.6);
        Assert.Equal(whole.Pictures[0]["ber"] is null, striped.Pictures[0]["ber"] is null);
        Assert.InRange(striped.Summary("cbr"), 0, flags.Contains("--cbr", StringComparison.Ordinal) ? 0.2 : 1);
    }

    [Fact]
    public void The_error_steps_little_more_at_a_seam_than_beside_it()
    {
        Picture soft = RobustNtc.Codec.Resampling.PictureResampler.Enlarge(
            Patterns.Noisy(Picture.Flat(48, 24, 128), levels: 60),
            768,
            384
        );
        PictureFile.Save(soft, At("soft.png"));
        Run("loopback ~soft.png --scheme coded --quality 5 --channel awgn --stripes 3 --out ~got.png").Finished();
        Picture got = PictureFile.Load(At("got.png"));
        double Step(int row) =>
            Enumerable
                .Range(3 * 768 * row, 3 * 768)
                .Average(i => Math.Pow(got.Rgb[i] - soft.Rgb[i] - got.Rgb[i - (3 * 768)] + soft.Rgb[i - (3 * 768)], 2));

        // With no blending, this is above 50.
        Assert.InRange((Step(128) + Step(256)) / (Step(96) + Step(288)), 0, 4);
    }

    [Theory]
    [InlineData(0)]
    [InlineData(1)]
    [InlineData(2)]
    public void A_lost_stripe_costs_only_its_own_rows(int stripe)
    {
        WriteClip(2);
        Run($"tx {Video} --air-time 4 --snr 20 --stripes 3 --iq-out ~air.sigmf-meta").Finished();
        Run("rx --iq-in ~air.sigmf-meta --out ~whole").Finished();
        Erase(stripe, 3 + stripe);
        Outcome run = Run("rx --iq-in ~air.sigmf-meta --out ~holed").Finished();
        Assert.Equal(2, run.Pictures.Length);
        foreach (JsonNode row in run.Pictures)
        {
            Assert.Equal("partial", (string)row["layers"]);
            Assert.Contains($"stripe {stripe + 1} of 3: lost", (string)row["warning"], StringComparison.Ordinal);
            Assert.InRange((double)row["estimated_psnr_db"], 10, 25);
            Picture whole = PictureFile.Load(At($"whole/{row["name"]}.png")),
                holed = PictureFile.Load(At($"holed/{row["name"]}.png"));
            for (int i = 0; i < 3; i++)
            {
                Picture expected = i == stripe ? Picture.Flat(256, 56, 128) : Inside(whole, i);
                Assert.InRange(expected.PsnrDb(Inside(holed, i)), 60, 100);
            }
        }
    }

    [Fact]
    public void In_a_video_a_lost_stripe_keeps_the_rows_of_the_frame_before()
    {
        WriteClip(4);
        Run($"tx {Video} --inter-frame --air-time 4 --snr 20 --stripes 3 --iq-out ~air.sigmf-meta").Finished();
        Run("rx --iq-in ~air.sigmf-meta --out ~whole").Finished();
        Erase(7);
        Outcome run = Run("rx --iq-in ~air.sigmf-meta --out ~holed").Finished();
        Assert.Equal(["all", "all", "partial", "partial"], run.Pictures.Select(row => (string)row["layers"]));
        Picture Rows(string name, int stripe) => Inside(PictureFile.Load(At($"{name}.png")), stripe);
        Assert.Equal(100, Rows("holed/000001", 1).PsnrDb(Rows("holed/000002", 1)));
        Assert.InRange(Rows("whole/000003", 0).PsnrDb(Rows("holed/000003", 0)), 60, 100);
        Assert.InRange(Rows("whole/000003", 2).PsnrDb(Rows("holed/000003", 2)), 60, 100);
    }

    [Fact]
    public void An_acknowledged_video_mends_after_a_fade_that_takes_some_stripes()
    {
        WriteClip(12);
        File.WriteAllText(At("fade.csv"), "0,15\n0.0245,15\n0.0246,-25\n0.029,-25\n0.0291,15\n9,15\n");
        Outcome run = Run($"loopback {Video} --inter-frame --air-time 6 --stripes 3 --channel awgn --snr-trace ~fade.csv")
            .Finished();
        Assert.Contains(run.Pictures, row => ((string)row["warning"])?.Contains("of 3: lost", StringComparison.Ordinal) == true);
        Assert.All(run.Pictures[^4..], row => Assert.Equal("all", (string)row["layers"]));
    }

    [Fact]
    public void A_receiver_alone_counts_the_bit_errors_of_stripes_against_its_reference()
    {
        Run("tx ~card.png --scheme robust-ntc --stripes 2 --iq-out ~air.sigmf-meta").Finished();
        Assert.Equal(0, Run("rx --iq-in ~air.sigmf-meta --reference ~card.png").Finished().Summary("ber"));
    }

    [Theory]
    [InlineData("--stripes 16", "the number of stripes")]
    [InlineData("--stripes 2 --scheme bpg-ldpc", "takes no stripes")]
    [InlineData("--stripes 2 --grid paper", "stripes")]
    [InlineData("--stripes 5 --air-time 0.3", "first of its 5 stripes")]
    public void Stripes_that_cannot_be_sent_are_refused(string flags, string message) =>
        Run($"loopback ~card.png {flags}").Refused(2, message);

    private static Picture Above(Picture top, Picture bottom) =>
        new(top.Width, top.Height + bottom.Height, [.. top.Rgb, .. bottom.Rgb]);

    /// <summary>A stripe without the rows that a seam is blended over.</summary>
    private static Picture Inside(Picture picture, int stripe) => Clips.Window(picture, 0, (64 * stripe) + 4, 256, 56);

    private void WriteClip(int frames, int width = 256, int height = 192) =>
        File.WriteAllBytes(At("clip.rgb"), [.. Clips.Pan(frames, width, height).SelectMany(frame => frame.Rgb.ToArray())]);

    private void Erase(params int[] bursts)
    {
        JsonNode annotations = JsonNode.Parse(File.ReadAllText(At("air.sigmf-meta")))["annotations"];
        var samples = ReadSamples("air.sigmf-data");
        foreach (JsonNode burst in bursts.Select(index => annotations[index]))
        {
            samples.AsSpan((int)burst["core:sample_start"], (int)burst["core:sample_count"]).Clear();
        }

        WriteSamples("air.sigmf-data", samples);
    }
}
