using MathNet.Numerics;
using RobustNtc.Codec;
using RobustNtc.Lab.Baselines;
using RobustNtc.Link.Schemes.Baselines;
using RobustNtc.Phy;
using RobustNtc.Phy.Bits;
using RobustNtc.Phy.Framing;
using RobustNtc.Radio.Hevc;
using RobustNtc.Radio.Pictures;
using Xunit.Abstractions;

namespace RobustNtc.Tests.Lab;

public class BpgLdpcTests(ITestOutputHelper output) : Tool
{
    /// <summary>When the decoder changes, its output is the new table.</summary>
    [Fact]
    public void The_table_is_what_the_simulation_gives()
    {
        var curves = Mcs.Table.Select(mcs => (Row: mcs, Simulated: LdpcCurves.Simulate(mcs, LdpcCurves.TableTrials))).ToList();
        curves.ForEach(c =>
            output.WriteLine(
                $"new({c.Row.BitsPerCell}, {c.Row.RateX1024}, {c.Row.Beta}, {c.Simulated.MeanDb:F2}, {c.Simulated.SpreadDb:F3}),"
            )
        );
        Assert.All(curves, c => Assert.Equal(c.Row.MeanDb, c.Simulated.MeanDb, 0.02));
        Assert.All(curves, c => Assert.Equal(c.Row.SpreadDb, c.Simulated.SpreadDb, 0.01));
    }

    /// <summary>At some lengths, such as 200 blocks, the golden step itself beats with the band.</summary>
    [Fact]
    public void Every_block_of_a_train_meets_the_whole_band() =>
        Assert.All(Enumerable.Range(1, 50).Select(batches => 4 * batches), CoversTheBand);

    private static void CoversTheBand(int blocks)
    {
        var section = new Section(Loading.Flat(Grid.Paper, 2), 0, 4 * blocks);
        long period = section.Period;
        short[] faded = [.. Enumerable.Range(0, (int)section.Bits).Select(i => (short)(i % period < period / 16 ? 1 : 0))],
            llrs = new short[faded.Length];
        Interleaver.Deinterleave(faded, period, llrs);
        Assert.All(llrs.Chunk(BlockTrain.BlockBits), block => Assert.InRange(block.Average(r => Math.Abs(r)), 0.04, 0.085));
    }

    /// <summary>The reference has another block length, decoder and bit interleaver. Four rows fall just outside it.</summary>
    [Fact]
    public void The_table_is_the_standard_and_its_thresholds_are_within_a_quarter_decibel_of_the_reference_brackets()
    {
        Assert.Equal(
            Shared
                .Rows("mcs.csv")
                .Zip(Shared.Rows("eesm-beta.csv"))
                .Where(rows => rows.First[0] == "1")
                .Select(rows => (rows.First[2].Number(), rows.First[3].Number(), rows.Second[2].Number())),
            Mcs.Table.Select(mcs => ((double)mcs.BitsPerCell, (double)mcs.RateX1024, mcs.Beta))
        );
        Assert.All(
            Shared.Rows("ldpc-snr-brackets.csv"),
            row =>
                Assert.InRange(Mcs.Table[(int)row[0].Number()].ThresholdDb(0.1), row[4].Number() - 0.25, row[5].Number() + 0.25)
        );
    }

    [SkippableFact]
    public void On_Kodak_HEVC_is_no_worse_than_the_published_BPG_curve()
    {
        NeedFfmpeg();
        Picture[] kodak = [.. PictureFolder.List(Shared.Need("data/kodak")).Select(PictureFile.Load)];
        string[][] bpg = [.. Shared.Rows("kodak-rd.csv").Where(row => row[0] == "BPG-444")];
        var published = Interpolate.CubicSplineMonotone(
            bpg.Select(row => Math.Log(row[1].Number())),
            bpg.Select(row => row[2].Number())
        );
        var curve = ((double[])[38, 29, 21.5])
            .Select(crf =>
            {
                var each = kodak.AsParallel().Select(picture => Code(picture, crf)).ToList();
                return (Bpp: each.Average(point => point.Bpp), PsnrDb: each.Average(point => point.PsnrDb));
            })
            .ToList();
        curve.ForEach(p =>
            output.WriteLine($"{p.Bpp:F3} bpp: {p.PsnrDb:F2} dB, BPG {published.Interpolate(Math.Log(p.Bpp)):F2}")
        );
        Assert.True(curve[0].Bpp <= 0.25 && curve[^1].Bpp >= 1.5);
        Assert.All(curve, point => Assert.InRange(point.PsnrDb - published.Interpolate(Math.Log(point.Bpp)), -0.3, 1));

        static (double Bpp, double PsnrDb) Code(Picture picture, double crf)
        {
            var (rates, width, height) = (HevcRates.Of(FfmpegHevc.Instance, picture), picture.Width, picture.Height);
            return (
                8.0 * rates.Bytes(crf) / (width * height),
                picture.PsnrDb(FfmpegHevc.Instance.Decode(rates.At(crf), width, height, 1))
            );
        }
    }

    [SkippableTheory]
    [InlineData("air")]
    [InlineData("paper")]
    public void It_fills_an_air_time_on_both_grids(string grid)
    {
        NeedFfmpeg();
        Outcome run = Run($"loopback ~card.png --scheme bpg-ldpc --air-time 3 --frames 2 --grid {grid}").Finished();
        Assert.All(run.Pictures, picture => Assert.InRange((double)picture["air_time_ms"], 2.8, 3));
        Assert.InRange(run.Psnr, 33, 60);
        Assert.Null(run.Pictures[0]["ber_target"]);
    }

    [SkippableFact]
    public void A_failed_block_leaves_the_median_pixel_and_a_tiny_picture_keeps_its_size()
    {
        NeedFfmpeg();
        PictureFile.Save(Picture.Flat(3, 1, 200), At("tiny.png"));
        Assert.InRange(Run("loopback ~tiny.png --scheme bpg-ldpc").Finished().Psnr, 35, 100);

        // The channel carries the header, but not the code rate that was planned.
        Picture card = TestCard.Draw(256, 160);
        PictureFile.Save(new Picture(256, 160, [.. card.Rgb.ToArray().Select(level => (byte)(level / 4))]), At("dark.png"));
        Outcome run = Run("loopback ~dark.png --scheme bpg-ldpc --quality 100 --channel awgn --open-loop --plan-snr 25 --snr 10");
        Assert.Equal("an LDPC block failed its check", (string)run.Pictures[0]["reason"]);
        Assert.InRange((double)run.Pictures[0]["psnr_db"], 20, 35);
    }

    [Fact]
    public void Without_ffmpeg_it_says_what_is_missing() =>
        Shell("PATH=/nonexistent rntc loopback card.png --scheme bpg-ldpc").Refused(1, "needs ffmpeg with x265");
}
