using RobustNtc.Lab.Figures;
using RobustNtc.Lab.Sweeps;
using RobustNtc.Link.Schemes;
using RobustNtc.Link.Schemes.Paper;
using RobustNtc.Link.Services.Pictures;
using RobustNtc.Phy.Framing;
using RobustNtc.Radio.Emulation;
using RobustNtc.Radio.Reports;
using RobustNtc.Radio.Schemes;
using static System.FormattableString;

namespace RobustNtc.Lab.Paper;

/// <summary>How Robust-NTC follows the channel: across the subcarriers of one fade, and from fade to fade.</summary>
internal static class LinkFigures
{
    private const int MaxFrames = 100;

    /// <summary>
    /// The channel's power, and the power and bits that are loaded on each subcarrier, for one fade at 5 and at 15 dB.
    /// </summary>
    public static Figure Allocation(Trial trial)
    {
        var model = trial.Model.Model;
        using IPreparedPicture picture = new RobustNtcScheme(model).Prepare(trial.Data.Bursts[0].Picture);
        Panel[][] columns = [Column(5), Column(15)];
        return new Figure([.. Enumerable.Range(0, 3).SelectMany(row => columns.Select(column => column[row]))], MaxColumns: 2);

        Panel[] Column(double snrDb)
        {
            var link = new PaperLink(model, trial.Sending, trial.Channel with { SnrDb = snrDb });
            var (sent, received) = link.Carry(picture).Value;
            received.Cells.Dispose();
            Loading loading = received.Loaded().Loading;
            string title = Invariant($"{snrDb} dB, BER target {BurstFacts.TargetOf(model, sent.Description.Target):G2}");
            Panel Row(string name, string label, IEnumerable<double> values) =>
                new(title, "Subcarrier", label, [Series.Of(name, values, Stroke.Steps)]);
            return
            [
                Row("Channel power", "Channel power (dB)", link.Snr.Select(snr => (10 * Math.Log10(snr)) - snrDb)),
                Row("Allocated power", "Power over the mean", loading.Powers),
                Row("Modulation order", "Bits per cell", loading.BitsPerCell.Select(order => (double)order)),
            ];
        }
    }

    /// <summary>Every frame holds the same sixteen pictures, so that what moves is the channel's doing.</summary>
    public static Figure Trace(Trial trial, CancellationToken stop)
    {
        const double SnrDb = 5;
        trial = trial with { Channel = trial.Channel with { SnrDb = SnrDb } };
        Frame frame = trial.Data.Bursts[0];
        Trial[] schemes =
        [
            trial.WithModel(PaperModels.Final.Coarse),
            PaperModels.Final.ForBaseline(trial with { Sending = new() { Scheme = Scheme.E2eQam } }),
        ];
        List<PictureResult>[] runs = Array.ConvertAll(schemes, one =>
            new PaperLink(one.Model.Model, one.Sending, one.Channel)
                .Record(Enumerable.Repeat(frame, MaxFrames), new RunRecorder(LinkEnds.Both), stop)
                .Log.ToList()
        );
        Series[] Each(Func<PictureResult, double?> y) =>
            [
                .. schemes.Zip(runs, (one, run) =>
                    Series.Of($"{one.Scheme} ({one.Model.Name})", run.Select(result => y(result) ?? 0), Stroke.Line)
                ),
            ];
        return new Figure(
            [
                new Panel(
                    Invariant($"{trial.Data.Name} at {SnrDb} dB"),
                    "Frame",
                    "Channel power (dB)",
                    [Series.Of("Channel power", runs[1].Select(result => result.SnrDb - SnrDb ?? double.NaN), Stroke.Line)]
                ),
                new Panel(
                    "Rate efficiency",
                    "Frame",
                    "Pictures per symbol",
                    Each(result => frame.Picture.Stacked / result.ChargedSymbols)
                ),
                new Panel("Quality", "Frame", "PSNR (dB)", Each(result => result.PsnrDb)),
            ],
            MaxColumns: 1
        );
    }
}
