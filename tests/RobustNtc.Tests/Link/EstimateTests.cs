using RobustNtc.Codec;
using RobustNtc.Codec.Quantisation;
using RobustNtc.Radio.Pictures;

namespace RobustNtc.Tests.Link;

/// <summary>The receiver's own estimate of its picture.</summary>
public class EstimateTests : Tool
{
    [Theory]
    [InlineData(0, 3, 0.02)]
    [InlineData(5, 6, 0.1)]
    [InlineData(9, 1, 0.3)]
    public void A_quantisers_error_at_any_bit_error_rate_is_that_of_a_simulation(int target, int depth, double rate)
    {
        const int Samples = 400_000;
        QuantiserLibrary library = Model.Default.Ntc.Library;
        var random = new Random(1);
        double total = 0;
        for (int i = 0; i < Samples; i++)
        {
            float value = (float)MathNet.Numerics.Distributions.Normal.Sample(random, 0, 1);
            int codeword = library.Encoder(target, depth).Encode(value);
            for (int bit = 0; bit < depth; bit++)
            {
                codeword ^= random.NextDouble() < rate ? 1 << bit : 0;
            }

            total += Math.Pow(value - library.Levels(target, depth)[codeword], 2);
        }

        Assert.Equal(1, library.Distortion(target, depth, rate) / (total / Samples), 0.03);
    }

    [Fact]
    public void Under_the_papers_method_the_estimate_falls_with_the_bit_errors()
    {
        PictureFile.Save(Patterns.Noisy(Patterns.Tiles(1, 512, 384), levels: 20), At("tiles.png"));
        (double Ber, double Psnr, double Estimate)[] runs =
        [
            .. from stepDb in (int[])[4, 0, -3]
            let picture = Run($"loopback ~tiles.png --scheme robust-ntc --channel awgn --snr 14 --quality 60 --snr-step {stepDb}")
                .Finished()
                .Pictures[0]
            select ((double)picture["ber"], (double)picture["psnr_db"], (double)picture["estimated_psnr_db"]),
        ];
        Assert.InRange(runs[2].Ber, 3 * runs[1].Ber, 0.5);
        Assert.InRange(runs[0].Psnr - runs[2].Psnr, 3, 30);
        Assert.All(runs, run => Assert.Equal(run.Psnr, run.Estimate, 1.5));
    }

    [Fact]
    public void Damaged_frames_are_scored_and_the_reference_is_not_blamed_for_them()
    {
        Picture[] clip = [.. Clips.Pan(4), .. Clips.Pan(6, seed: 5)];
        File.WriteAllBytes(At("cut.rgb"), [.. clip.SelectMany(frame => frame.Rgb.ToArray())]);
        const string Video = "~cut.rgb --size 256x144";
        Run($"tx {Video} --inter-frame --rate 3.84MHz --air-time 3 --snr 20 --iq-out ~air.sigmf-meta").Finished();
        var cut = System.Text.Json.Nodes.JsonNode.Parse(File.ReadAllText(At("air.sigmf-meta")))["annotations"][4];
        var samples = ReadSamples("air.sigmf-data");
        samples.AsSpan((int)cut["core:sample_start"], (int)cut["core:sample_count"]).Clear();
        WriteSamples("air.sigmf-data", samples);
        Run("channel --iq-in ~air.sigmf-meta --iq-out ~heard.sigmf-meta --channel awgn --snr 20").Finished();
        Outcome run = Run($"rx --iq-in ~heard.sigmf-meta --reference {Video}").Finished();
        Assert.All(run.Pictures, picture => Assert.NotNull(picture["psnr_db"]));
        Assert.All(run.Pictures[5..], picture => Assert.Equal("partial", (string)picture["layers"]));
    }
}
