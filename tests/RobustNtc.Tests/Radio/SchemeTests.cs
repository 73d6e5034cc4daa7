using RobustNtc.Codec;
using RobustNtc.Codec.Entropy;
using RobustNtc.Link.Framing;
using RobustNtc.Link.Peers;
using RobustNtc.Link.Services.Pictures;
using RobustNtc.Phy;
using RobustNtc.Radio;
using RobustNtc.Radio.Pictures;
using RobustNtc.Radio.Schemes;

namespace RobustNtc.Tests.Radio;

/// <summary>The schemes that go past the paper.</summary>
public class SchemeTests : Tool
{
    private static readonly Grid Wide = Grid.Air[0];

    public static TheoryData<string> Names => ["robust-ntc-soft", "coded", "hybrid", "auto"];

    [Theory]
    [MemberData(nameof(Names))]
    public void It_fills_a_budget_follows_a_quality_and_takes_any_size(string scheme)
    {
        Assert.All(["air", "paper"], grid =>
        {
            Outcome run = Run($"loopback ~card.png --scheme {scheme} --air-time 1.5 --frames 3 --grid {grid}").Finished();
            Assert.All(run.Pictures, picture => Assert.InRange((double)picture["air_time_ms"], 1.4, 1.5));
            Assert.InRange(run.Psnr - Run($"loopback ~card.png --air-time 1.5 --frames 3 --grid {grid}").Psnr, 0.2, 10);
        });
        Assert.Equal(
            Run("loopback ~card.png --quality 30").Psnr,
            Run($"loopback ~card.png --quality 30 --scheme {scheme}").Psnr,
            2.5
        );

        var noise = new byte[3 * 50 * 33];
        new Random(1).NextBytes(noise);
        PictureFile.Save(Picture.Flat(1, 1, 200), At("odd/dot.png"));
        PictureFile.Save(Picture.Flat(300, 200, 0), At("odd/black.png"));
        PictureFile.Save(new Picture(50, 33, noise), At("odd/noise.png"));
        Assert.All(["--quality 0", "--quality 100 --snr 40", "--air-time 50", "--snr 0 --channel awgn"], flags =>
            Assert.Equal(3, Run($"loopback ~odd --scheme {scheme} {flags}").Finished().Received)
        );
        Run($"loopback ~card.png --scheme {scheme} --air-time 0.1").Refused(2, "budget is too small");
        Assert.Equal(0, Run($"loopback ~card.png --scheme {scheme} --snr -25").Finished().Received);
    }

    [SkippableTheory]
    [InlineData("robust-ntc")]
    [InlineData("bpg-ldpc")]
    [InlineData("hevc-waterfill")]
    [MemberData(nameof(Names))]
    public void It_crosses_the_virtual_radio_with_8_bits_and_a_carrier_offset(string scheme) =>
        CrossVirtualRadio($"--scheme {scheme}", "", 28);

    [Fact]
    public void Six_decibels_below_the_plan_hybrid_fades_and_coded_falls()
    {
        Outcome Send(string scheme, int step) =>
            Run($"loopback ~card.png --scheme {scheme} --air-time 1.2 --frames 6 --snr-step {step}").Finished();
        Outcome low = Send("hybrid", -6);
        Assert.Equal(6, low.Received);
        Assert.InRange(Send("hybrid", 0).Psnr - low.Psnr, 0.5, 4.5);
        Assert.All(Send("coded", -6).Pictures, picture => Assert.Equal("preview", (string)picture["layers"]));
    }

    [Theory]
    [InlineData("auto --snr-step -2")]
    [InlineData("robust-ntc-soft --snr-step -2")]
    [InlineData("robust-ntc --doppler 30")]
    public void A_channel_a_little_worse_than_its_report_loses_no_picture(string flags) =>
        Assert.Equal(12, Run($"loopback --size 768x512 --air-time 10 --frames 12 --scheme {flags}").Finished().Received);

    [Fact]
    public void Auto_keeps_a_margin_when_the_report_is_old_or_the_channel_moves()
    {
        ChannelReport fresh = ChannelReport.Flat(Wide, 15) with { Knowledge = Knowledge.Measured };
        PictureHeader Header(ChannelReport report) => Build(Scheme.Auto, report).Picture();
        Assert.All(
            [ChannelReport.Flat(Wide, 15), fresh with { Age = TimeSpan.FromSeconds(5) }, fresh with { DopplerHz = 300 }],
            stale =>
            {
                Assert.Equal(Scheme.Hybrid, Header(stale).Scheme);
                Assert.InRange(Header(stale).Control.Symbols / (double)Header(fresh).Control.Symbols, 1.2, 3);
            }
        );
    }

    [Theory]
    [InlineData(0, 0, 3)]
    [InlineData(30, 15, 50)]
    [InlineData(200, 100, 300)]
    public void The_receiver_measures_the_Doppler_shift(int hertz, double lowest, double highest) =>
        Assert.InRange(
            Run($"loopback ~card.png --scheme hybrid --air-time 6 --frames 8 --doppler {hertz}")
                .Pictures.Average(picture => (double)picture["doppler_hz"]),
            lowest,
            highest
        );

    [Fact]
    public void Hybrid_spends_the_same_power_and_has_the_same_peaks_as_QAM()
    {
        (double Power, double PeakDb, double Loudest) Measure(Scheme scheme)
        {
            Burst burst = Build(scheme, ChannelReport.Flat(Wide, 10));
            float[] power =
            [
                .. Signals
                    .Modulate(Wide, burst.Header, [.. burst.Sections])
                    .Select(sample => sample.Power)
                    .Where(value => value > 0),
            ];
            return (
                power.Average(),
                10 * Math.Log10(power.Order().ElementAt((int)(0.999 * power.Length)) / power.Average()),
                power.Chunk(Wide.SymbolSamples).Max(symbol => symbol.Average()) / power.Average()
            );
        }

        var (qam, hybrid) = (Measure(Scheme.RobustNtc), Measure(Scheme.Hybrid));
        Assert.Equal(1, hybrid.Power / qam.Power, 0.02);
        Assert.Equal(qam.PeakDb, hybrid.PeakDb, 0.3);
        Assert.InRange(hybrid.Loudest, 1, 1.4);
    }

    [Fact]
    public void A_failed_slice_costs_its_own_latents_alone()
    {
        using AnalysedPicture picture = Model.RealTime.Ntc.Analyse(TestCard.Draw(128, 128));
        using var coder = new SliceCoder(new StepQuantiser(picture.Prior.Sigmas, 3, 0.2), picture.Prior);
        using Rented<float> residuals = picture.Residuals();
        double bits = coder.Measure(picture.Latents.Span);
        byte[][] slices = [.. Enumerable.Range(0, 5).Select(_ => new byte[(int)(bits / 8 / 5) + 1 + SliceCoder.OverheadBytes])];
        int[] ends = new int[5];
        for (int i = 0; i < 5; i++)
        {
            ends[i] = coder.Encode(i == 0 ? 0 : ends[i - 1], residuals.Span, slices[i]);
        }

        using Rented<int> coded = new StepQuantiser(picture.Prior.Sigmas, 3, 0.2).Select(picture.Prior);
        Assert.Equal(coded.Span.Length, ends[^1]);
        using var estimate = new LatentEstimate(picture.Prior);
        Assert.Equal(
            ends[^1],
            slices.Where((_, i) => i != 2).Aggregate(0, (reached, slice) => coder.Decode(reached, slice, estimate))
        );
        Assert.All(coded.Span.ToArray(), (i, number) =>
            Assert.Equal(
                number >= ends[1] && number < ends[2] ? picture.Prior.Means.Span[i] : picture.Latents.Span[i] - residuals.Span[i],
                estimate.Values.Span[i],
                1e-3
            )
        );
    }

    [Theory]
    [InlineData(Scheme.RobustNtc)]
    [InlineData(Scheme.RobustNtcSoft)]
    [InlineData(Scheme.Coded)]
    [InlineData(Scheme.Hybrid)]
    public void Any_payload_and_any_layout_give_a_picture_or_a_reason(Scheme scheme) =>
        Damage.Payloads(Model.RealTime, scheme, 80);

    [Fact]
    public void Slices_of_any_bytes_decode_within_bounds()
    {
        using AnalysedPicture picture = Model.RealTime.Ntc.Analyse(TestCard.Draw(64, 64));
        using var coder = new SliceCoder(new StepQuantiser(picture.Prior.Sigmas, 1, 0.2), picture.Prior);
        using var estimate = new LatentEstimate(picture.Prior);
        var random = new Random(1);
        Assert.InRange(
            Enumerable
                .Range(0, 500)
                .Count(i =>
                {
                    var slice = new byte[random.Next(40)];
                    random.NextBytes(slice);
                    byte[] head = i % 2 == 0 ? [] : [(byte)i, 0, 0, 0, 255, 1, 0];
                    return coder.Decode(0, [.. head, .. slice], estimate) > 0;
                }),
            200,
            250
        );
    }

    private static Burst Build(Scheme scheme, ChannelReport report)
    {
        var builder = new PicturePlanner(new(Model.RealTime), new SendSettings { Scheme = scheme, AirTimeMs = 6 });
        using PendingPicture picture = builder.Prepare(TestCard.Draw(512, 384));
        return builder.Build(picture, report);
    }
}
