using System.IO.Pipelines;

namespace RobustNtc.Link.Streams;

/// <summary>Where a transmitter's samples go: a radio, a recording or a pipe. It serves one run.</summary>
public sealed class SampleOutput : IDisposable
{
    private readonly IDisposable? _owned;

    /// <param name="sink">Takes samples at the stream's own rate.</param>
    /// <param name="owned">Disposed of with this.</param>
    internal SampleOutput(ISampleSink sink, AirInterface air, IDisposable? owned = null)
    {
        Sink = air.FromGridRate(sink);
        Air = air;
        _owned = owned;
    }

    /// <summary>Takes samples at the grid's rate.</summary>
    internal ISampleSink Sink { get; }

    internal AirInterface Air { get; }

    /// <summary>Writes little-endian 32-bit floats, I then Q, and completes the pipe after the last burst.</summary>
    /// <param name="writer">A full pipe holds the transmitter back.</param>
    /// <param name="sampleRateHz">From 1.54 MS/s up. It sets the width of the signal.</param>
    /// <exception cref="InvalidDataException">The rate is not supported.</exception>
    public static SampleOutput ToPipe(PipeWriter writer, double sampleRateHz)
    {
        ArgumentNullException.ThrowIfNull(writer);
        var air = AirInterface.For(sampleRateHz);
        return new SampleOutput(new PipeWriterSink(writer, air), air);
    }

    /// <summary>Closes the radio or the recording.</summary>
    public void Dispose() => _owned?.Dispose();
}
