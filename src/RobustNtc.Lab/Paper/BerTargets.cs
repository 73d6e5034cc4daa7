using RobustNtc.Codec;
using RobustNtc.Codec.Quantisation;
using RobustNtc.Lab.Sweeps;
using RobustNtc.Link.Services.Pictures;
using RobustNtc.Phy;
using RobustNtc.Phy.Modulation;
using RobustNtc.Radio.Emulation;

namespace RobustNtc.Lab.Paper;

/// <summary>How far the BER targets that the paper gives for one fade are from Algorithm 3's best, over many fades.</summary>
internal static class BerTargets
{
    // The indices of 0.0057 and 0.001 among the paper's ten targets.
    private static readonly (double SnrDb, int Target)[] InPaper = [(5, 4), (15, 0)];

    public static IEnumerable<Finding> Of(Trial part, CancellationToken stop)
    {
        NtcCodec codec = part.Model.Model.Ntc;
        double[][] thresholds = [.. codec.Library.BitErrorRates.Select(rate => PowerLoader.Thresholds(rate))];
        var demands = part.Data.Bursts.Select(Demands).ToList();
        foreach (var (snrDb, target) in InPaper)
        {
            var channel = new PaperChannel(part.Channel with { SnrDb = snrDb });
            List<double[]> symbols = [];
            foreach (long[] bits in demands)
            {
                channel.Advance();
                var loader = new PowerLoader(Grid.Paper, channel.Snr);
                symbols.Add([.. bits.Zip(thresholds, (count, needed) => count / loader.Load(needed).BitsPerSymbol)]);
            }

            Finding Found(string measure, double value) =>
                new("BER targets", part.Data.Name, snrDb, $"{part.Model.Name}: {measure}", value);
            yield return Found(
                "symbols at the paper's target over the fewest",
                symbols.Average(fade => fade[target] / fade.Min())
            );
            yield return Found(
                "share of fades at the paper's target or lower",
                symbols.Average(fade => Array.IndexOf(fade, fade.Min()) <= target ? 1 : 0)
            );
        }

        // The paper's B_lat at each target.
        long[] Demands(Frame frame)
        {
            stop.ThrowIfCancellationRequested();
            using AnalysedPicture picture = codec.Analyse(frame.Picture);
            var allocator = new BitAllocator(codec.Library, picture.Prior.Sigmas, picture.Prior.Histogram());
            return [.. thresholds.Select((_, target) => allocator.Measure(Quality.From(Reproduction.PaperQuality), target).Bits)];
        }
    }
}
