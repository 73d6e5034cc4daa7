using RobustNtc.Lab.Figures;
using RobustNtc.Link.Streams;
using RobustNtc.Phy;

namespace RobustNtc.Lab.Signals;

/// <summary>The spectrum and the peaks of a stream's bursts. docs/reports.md defines each figure.</summary>
/// <param name="Spectrum">The power in each bin, from the lowest frequency.</param>
internal sealed record SignalReading(double SampleRateHz, double[] Spectrum, PowerHistogram Power)
{
    private const double OccupiedShare = 0.99,
        PeakShare = 1e-4;

    // On the widest grid. They scale with the signal's width.
    private const double ChannelEdgeHz = 6.6e6,
        LeakageEdgeHz = 7.1e6;

    /// <summary>Where the carrier lies, from the stream's centre.</summary>
    public double CarrierHz { get; init; }

    public double LevelDbfs => 10 * Math.Log10(Power.Mean);

    public double PaprDb => Power.ExceededDb(PeakShare);

    public double OccupiedBandwidthHz => HighEdgeHz - LowEdgeHz;

    /// <summary>The narrowest grid that holds the occupied band, or else the widest.</summary>
    public Grid LikeliestGrid =>
        Grid.Air.LastOrDefault(grid => LeakageEdgeHz * Scale(grid) > Math.Max(HighEdgeHz, -LowEdgeHz)) ?? Grid.Air[0];

    private double BinHz => SampleRateHz / Spectrum.Length;

    private double LowEdgeHz => FrequencyAbove((1 - OccupiedShare) / 2);

    private double HighEdgeHz => FrequencyAbove((1 + OccupiedShare) / 2);

    /// <summary>Null if the stream's band does not reach beyond the grid's channel.</summary>
    public double? AclrDb(Grid grid)
    {
        double Within(Func<double, bool> holds) =>
            Spectrum.Where((_, bin) => holds(Math.Abs(FrequencyOf(bin)) / Scale(grid))).Sum();
        double leakage = Within(hz => hz > LeakageEdgeHz);
        return leakage > 0 ? 10 * Math.Log10(Math.Max(double.Epsilon, Within(hz => hz <= ChannelEdgeHz) / leakage)) : null;
    }

    public Figure Plot(string title)
    {
        const int Points = 512;
        int group = Spectrum.Length / Points;
        double[] density = [.. Spectrum.Chunk(group).Select(bins => bins.Sum())];
        double strongest = density.Max();
        Point[] spectrum =
        [
            .. density.Select((power, i) => new Point(FrequencyOf((i + 0.5) * group) / 1e6, 10 * Math.Log10(power / strongest))),
        ];
        double[] shares = [.. Enumerable.Range(2, 49).Select(tenths => Math.Pow(10, -tenths / 10.0))];
        return new Figure([
            new(title, "From the carrier (MHz)", "Density (dB below the strongest)", [new("measured", spectrum, Stroke.Line)]),
            new(
                "Peaks, four times oversampled",
                "Power over the mean (dB)",
                "Samples above it (%)",
                [
                    new("measured", [.. shares.Select(share => new Point(Power.ExceededDb(share), 100 * share))], Stroke.Line),
                    new(
                        "Gaussian noise",
                        [.. shares.Select(share => new Point(10 * Math.Log10(-Math.Log(share)), 100 * share))],
                        Stroke.Dashed
                    ),
                ]
            )
            {
                Y = Figures.Scale.Decades,
            },
        ]);
    }

    private static double Scale(Grid grid) => AirInterface.OccupiedHz(grid) / AirInterface.OccupiedHz(Grid.Air[0]);

    private double FrequencyOf(double bin) => ((bin - (Spectrum.Length / 2)) * BinHz) - CarrierHz;

    /// <summary>The frequency that has this share of the power below it.</summary>
    private double FrequencyAbove(double share)
    {
        double left = share * Spectrum.Sum();
        int bin = 0;
        for (; left > Spectrum[bin]; bin++)
        {
            left -= Spectrum[bin];
        }

        return FrequencyOf(bin - 0.5 + (left / Spectrum[bin]));
    }
}
