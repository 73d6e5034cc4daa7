using RobustNtc.Phy.Framing;

namespace RobustNtc.Phy.Receive;

/// <summary>One burst as one antenna received it, with its channel estimated but not yet equalised. Its owner disposes of it.</summary>
/// <param name="Start">Its first sample's number in that antenna's stream.</param>
/// <param name="Received">The body's cells. Their gains mean nothing.</param>
/// <param name="Symbols">How many of the body's symbols can be used.</param>
/// <param name="Channel">Of the first antenna port.</param>
internal sealed record Branch(
    long Start,
    BurstFault Fault,
    BurstHeader? Header,
    CellStore Received,
    int Symbols,
    ChannelSummary Channel,
    BurstMeasurement Measurement
) : IDisposable
{
    /// <summary>
    /// For each antenna port, a store whose cells are the channel's response. The first's gains are each cell's precision: one over
    /// the variance of its noise and of the estimates' error. With no symbols, lane 0 has the channel at the end of the header.
    /// </summary>
    public required CellStore[] Ports { get; init; }

    /// <summary>At most one batch: the noise that was left on the preamble and the header, with its precision.</summary>
    public required CellStore Front { get; init; }

    public int Batches => Ports[0].Batches;

    public Span<Lanes> Precisions(int batch) => Ports[0].Gains(batch);

    public void Dispose()
    {
        Received.Dispose();
        Front.Dispose();
        Array.ForEach(Ports, port => port.Dispose());
    }
}
