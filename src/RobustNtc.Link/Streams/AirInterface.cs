using RobustNtc.Phy;

namespace RobustNtc.Link.Streams;

/// <summary>The OFDM grid, sample rate and level of a stream of samples.</summary>
/// <param name="BackoffDb">How far a burst's mean power lies below that of a full-scale tone.</param>
internal sealed record AirInterface(Grid Grid, double BackoffDb = AirInterface.DefaultBackoffDb)
{
    /// <summary>I or Q then reaches full scale at 5.6 σ, about once in 20 million samples.</summary>
    public const double DefaultBackoffDb = 12;

    /// <summary>The zeros after each burst. They carry a receiver's search past even the shortest.</summary>
    public const int GapSamples = 2048;

    private const int MaxOversampling = 32;

    public static AirInterface Default { get; } = new(Grid.Air[0]);

    /// <summary>How many of the stream's samples go to one of the grid's.</summary>
    public int Oversampling { get; init; } = 1;

    public double SampleRateHz => Oversampling * Grid.SampleRateHz;

    /// <summary>A burst's mean power, where a full-scale tone has 1.</summary>
    public double Power => Math.Pow(10, -BackoffDb / 10);

    /// <param name="fftSize">Null takes the widest grid whose rate divides the stream's.</param>
    /// <exception cref="InvalidDataException">The rate and the FFT size do not go together.</exception>
    public static AirInterface For(double sampleRateHz, int? fftSize = null)
    {
        Grid grid = fftSize is null
            ? Grid.Air.FirstOrDefault(candidate => Factor(sampleRateHz, candidate) is not null) ?? Grid.Air[^1]
            : Grid.Air.FirstOrDefault(candidate => candidate.Size == fftSize)
                ?? throw new InvalidDataException($"the FFT size must be 512, 256, 128 or 64, not {fftSize}");
        if (Factor(sampleRateHz, grid) is { } oversampling)
        {
            return new AirInterface(grid) { Oversampling = oversampling };
        }

        string size = fftSize is null ? "" : $" with {fftSize} points";
        throw new InvalidDataException(
            FormattableString.Invariant(
                $"a sample rate of {sampleRateHz / 1e6} MS/s is not supported{size}: use {grid.SampleRateHz / 1e6} MS/s or a whole multiple of it, such as 15.36 MS/s"
            )
        );
    }

    /// <summary>The whole multiple of the grid's rate that is within 100 ppm, which the receiver tracks; null if none is.</summary>
    private static int? Factor(double sampleRateHz, Grid grid)
    {
        double factor = Math.Round(sampleRateHz / grid.SampleRateHz);
        bool near = Math.Abs((sampleRateHz / (factor * grid.SampleRateHz)) - 1) < 1e-4;
        return factor is >= 1 and <= MaxOversampling && near ? (int)factor : null;
    }
}
