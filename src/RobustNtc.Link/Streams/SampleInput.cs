using System.IO.Pipelines;

namespace RobustNtc.Link.Streams;

/// <summary>Where a receiver's samples come from: a radio, a recording or a pipe. It serves one run.</summary>
public sealed class SampleInput : IDisposable
{
    private readonly IDisposable? _owned;

    /// <param name="source">Gives samples at the stream's own rate.</param>
    /// <param name="owned">Disposed of with this.</param>
    internal SampleInput(ISampleSource source, AirInterface air, IDisposable? owned = null)
    {
        Source = air.ToGridRate(source);
        Air = air;
        _owned = owned;
    }

    /// <summary>Gives samples at the grid's rate.</summary>
    internal ISampleSource Source { get; }

    internal AirInterface Air { get; }

    /// <summary>A second antenna with a clock of its own, on the same grid. It stays its opener's to dispose of.</summary>
    internal SampleInput? Second { get; set; }

    /// <summary>Reads little-endian 32-bit floats, I then Q, until the pipe's writer completes.</summary>
    /// <param name="reader">Its writes may be cut anywhere, inside a sample too.</param>
    /// <param name="sampleRateHz">From 1.54 MS/s up, and the same as the sender's: it sets the width of the signal.</param>
    /// <exception cref="InvalidDataException">The rate is not supported.</exception>
    public static SampleInput FromPipe(PipeReader reader, double sampleRateHz)
    {
        ArgumentNullException.ThrowIfNull(reader);
        return new SampleInput(new PipeReaderSource(reader), AirInterface.For(sampleRateHz));
    }

    /// <summary>Closes the radio or the recording.</summary>
    public void Dispose() => _owned?.Dispose();
}
