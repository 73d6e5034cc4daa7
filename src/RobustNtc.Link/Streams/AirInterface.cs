using RobustNtc.Phy;
using static System.FormattableString;

namespace RobustNtc.Link.Streams;

/// <summary>How the OFDM signal lies in a stream of samples: its grid, the stream's rate, its place in the band and its level.</summary>
/// <remarks>The modem always runs at the grid's own rate, 30 kHz times the FFT size. A stream at another rate is resampled.</remarks>
/// <param name="BackoffDb">How far a burst's mean power lies below that of a full-scale tone.</param>
internal sealed record AirInterface(Grid Grid, double BackoffDb = AirInterface.DefaultBackoffDb)
{
    /// <summary>I or Q then reaches full scale at 5.6 σ, about once in 20 million samples.</summary>
    public const double DefaultBackoffDb = 12;

    /// <summary>The zeros after each burst, at the grid's rate. A receiver reads this far ahead before it gives up a burst.</summary>
    public const int GapSamples = 2048;

    /// <summary>Two rates that differ by less than this share count as one: the receiver tracks a clock error of 100 ppm.</summary>
    public const double RateTolerance = 1e-4;

    // The signal may fill this much of a stream's band. The rest is the resampling filter's transition.
    private const double MaxOccupancy = 0.96;

    // Filters and buffers grow with the ratio of the rates.
    private const int MaxOversampling = 128;

    // A whole ratio up to this has one filter branch for each of its phases. Any other takes the general resampler.
    private const int MaxWholeFactor = 32;

    /// <summary>What a frame's time must hold beside its burst: that gap, and the zeros that a radio or the emulator adds.</summary>
    public const int FrameGapSamples = GapSamples + 1024;

    public static AirInterface Default { get; } = new(Grid.Air[0]);

    /// <summary>How many of the stream's samples go to one of the grid's. It need not be whole, and may be a little under 1.</summary>
    public double Oversampling { get; init; } = 1;

    /// <summary>How far above the stream's centre frequency the signal lies.</summary>
    public double OffsetHz { get; init; }

    /// <summary>1 or 2. A stream of two holds a sample of each in turn, and its reads and writes are of whole pairs.</summary>
    public int Antennas { get; init; } = 1;

    /// <summary>A sender chooses its own back-off, up to <see cref="BackoffDb"/>.</summary>
    public bool IsBackoffAuto { get; init; }

    public double SampleRateHz => Oversampling * Grid.SampleRateHz;

    /// <summary>A burst's mean power on all antennas together, where a full-scale tone has 1.</summary>
    public double Power => Math.Pow(10, -BackoffDb / 10);

    /// <summary><see cref="GapSamples"/> at the stream's rate.</summary>
    public int StreamGapSamples => (int)Math.Ceiling(GapSamples * Oversampling);

    private bool NeedsFilters => Oversampling != 1 || OffsetHz != 0;

    private int? WholeFactor => double.IsInteger(Oversampling) && Oversampling <= MaxWholeFactor ? (int)Oversampling : null;

    /// <summary>The width of the used subcarriers and the empty one at DC.</summary>
    public static double OccupiedHz(Grid grid) => (grid.Used + 1) * Grid.SpacingHz;

    /// <param name="fftSize">Null takes the first of <see cref="Candidates"/>.</param>
    /// <exception cref="InvalidDataException">The stream cannot hold the signal.</exception>
    public static AirInterface For(double sampleRateHz, int? fftSize = null, double offsetHz = 0)
    {
        if (fftSize is null && Candidates(sampleRateHz, offsetHz) is [var usual, ..])
        {
            return usual;
        }

        Grid grid = fftSize is null
            ? Grid.Air[^1]
            : Grid.Air.FirstOrDefault(candidate => candidate.Size == fftSize)
                ?? throw new InvalidDataException($"the FFT size must be 512, 256, 128 or 64, not {fftSize}");
        return TryFor(sampleRateHz, grid, offsetHz) ?? throw new InvalidDataException(WhyNot(sampleRateHz, grid, offsetHz));
    }

    /// <summary>Null if the stream cannot hold the signal.</summary>
    public static AirInterface? TryFor(double sampleRateHz, Grid grid, double offsetHz = 0)
    {
        double ratio = sampleRateHz / grid.SampleRateHz;
        if (!(sampleRateHz >= LowestRateHz(grid, offsetHz) && ratio <= MaxOversampling))
        {
            return null;
        }

        bool isWhole = Math.Abs((ratio / Math.Round(ratio)) - 1) < RateTolerance;
        return new AirInterface(grid) { Oversampling = isWhole ? Math.Round(ratio) : ratio, OffsetHz = offsetHz };
    }

    /// <summary>
    /// Every grid that the stream can hold, the likeliest first: those whose rate divides the stream's, then those whose rate is
    /// below it, and the widest first among equals.
    /// </summary>
    public static IReadOnlyList<AirInterface> Candidates(double sampleRateHz, double offsetHz = 0) =>
        [
            .. Grid
                .Air.Select(grid => TryFor(sampleRateHz, grid, offsetHz))
                .OfType<AirInterface>()
                .OrderByDescending(air => air.WholeFactor is not null)
                .ThenByDescending(air => air.Oversampling >= 1),
        ];

    /// <summary>The stream's samples, moved to the centre and brought to the grid's rate.</summary>
    public ISampleSource ToGridRate(ISampleSource stream)
    {
        if (Antennas > 1 && NeedsFilters)
        {
            return new PerAntennaSource(stream, (this with { Antennas = 1 }).ToGridRate);
        }

        // A DC spike that the move leaves inside the signal would hit a subcarrier, where the receiver no longer looks for it.
        bool spikeInBand = Math.Abs(OffsetHz) < Grid.SampleRateHz / 2;
        ISampleSource centred =
            OffsetHz == 0 ? stream : new ShiftingSource(stream, -OffsetHz / SampleRateHz) { RemovesDc = spikeInBand };
        return WholeFactor switch
        {
            1 => centred,
            { } factor => new DecimatingSource(centred, factor),
            null => new ResamplingSource(centred, new Resampler(SampleRateHz, Grid.SampleRateHz, OccupiedHz(Grid))),
        };
    }

    /// <summary>A sink for samples at the grid's rate, which passes them to the stream at its rate and offset.</summary>
    public ISampleSink FromGridRate(ISampleSink stream)
    {
        if (Antennas > 1 && NeedsFilters)
        {
            return new PerAntennaSink(stream, (this with { Antennas = 1 }).FromGridRate);
        }

        ISampleSink shifted = OffsetHz == 0 ? stream : new ShiftingSink(stream, OffsetHz / SampleRateHz);
        return WholeFactor switch
        {
            1 => shifted,
            { } factor => new InterpolatingSink(shifted, factor),
            null => new ResamplingSink(shifted, new Resampler(Grid.SampleRateHz, SampleRateHz, OccupiedHz(Grid))),
        };
    }

    /// <summary>The lowest sample rate that holds the grid's signal at an offset from the centre.</summary>
    public static double LowestRateHz(Grid grid, double offsetHz = 0) =>
        (OccupiedHz(grid) + (2 * Math.Abs(offsetHz))) / MaxOccupancy;

    private static string WhyNot(double sampleRateHz, Grid grid, double offsetHz)
    {
        double lowest = Math.Ceiling(LowestRateHz(grid, offsetHz) / 1e4) / 100;
        double highest = MaxOversampling * grid.SampleRateHz / 1e6;
        string place = offsetHz == 0 ? "" : Invariant($" that lies {offsetHz / 1e6:G6} MHz from the centre");
        string needs = lowest < highest ? Invariant($"needs from {lowest} to {highest} MS/s") : "is outside the band";
        return Invariant(
            $"a sample rate of {sampleRateHz / 1e6} MS/s is not supported: a signal of {grid.Size} points{place} {needs}"
        );
    }
}
