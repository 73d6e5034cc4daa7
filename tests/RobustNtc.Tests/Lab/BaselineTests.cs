using RobustNtc.Lab;
using RobustNtc.Link.Schemes;
using RobustNtc.Radio.Pictures;

namespace RobustNtc.Tests.Lab;

/// <summary>The paper's learned baselines, with their shipped weights.</summary>
public class BaselineTests : Tool
{
    public BaselineTests() => PictureFile.Save(PictureScale.Shrink(TestCard.Draw(512, 256), 0.25, 1), At("card.png"));

    public static TheoryData<string> Schemes => ["fixed-quant", "e2e-qam", "mdjcm-equal", "mdjcm-opt"];

    [Theory]
    [MemberData(nameof(Schemes))]
    public void It_runs_on_both_grids_and_gains_from_a_better_channel(string scheme) =>
        Assert.All(
            ["air", "paper"],
            grid =>
            {
                Outcome Send(int snr) =>
                    Run($"loopback ~card.png --scheme {scheme} --grid {grid} --snr {snr} --frames 3").Finished();
                var (poor, good) = (Send(5), Send(15));
                Assert.InRange(poor.Psnr, 14, 40);
                Assert.True(
                    scheme == "fixed-quant"
                        ? good.Summary("air_time_ms") < 0.7 * poor.Summary("air_time_ms")
                        : good.Psnr > poor.Psnr + 0.3
                );
            }
        );

    [SkippableTheory]
    [MemberData(nameof(Schemes))]
    public void It_crosses_the_virtual_radio_with_8_bits_and_a_carrier_offset(string scheme) =>
        CrossVirtualRadio(
            $"--scheme {scheme}",
            $"--model {ShippedModels.For(new() { Scheme = SchemeTable.ByName[scheme] }, 15)}",
            16
        );

    [Theory]
    [MemberData(nameof(Schemes))]
    public void Any_payload_and_any_layout_give_a_picture_or_a_reason(string scheme) =>
        Damage.Payloads(
            ShippedModels.Load(ShippedModels.For(new() { Scheme = SchemeTable.ByName[scheme] }, 10)),
            SchemeTable.ByName[scheme],
            24
        );

    [Fact]
    public void Fixed_quant_meets_the_flip_rate_that_it_was_trained_at() =>
        Assert.InRange(Run("loopback ~card.png --scheme fixed-quant --grid paper --frames 4").Summary("ber"), 0.04, 0.055);

    [Fact]
    public void A_model_of_another_scheme_and_a_quality_that_it_lacks_are_refused()
    {
        Run("loopback ~card.png --scheme e2e-qam --model realtime").Refused(2, "needs a model trained as e2e-qam");
        Run("loopback ~card.png --scheme fixed-quant --quality 50").Refused(2, "takes no quality");
        Run("loopback ~card.png --model cifar10-129").Refused(2, "cifar10-128");
    }
}
