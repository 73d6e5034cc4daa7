using System.Collections.Concurrent;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Framing;

/// <summary>A burst's received cells, batch by batch. It grows as samples arrive, never from a header's word.</summary>
/// <remarks>Once equalised, a cell is what was sent plus noise of variance Noise[subcarrier] / Gains(batch)[subcarrier].</remarks>
internal sealed class CellStore(Grid grid) : IDisposable
{
    // About 50 MB. What a very long burst takes beyond that goes back to the garbage collector.
    private const int MaxPooled = 512;

    private static readonly ConcurrentStack<Batch> Pool = new();

    private readonly List<Batch> _batches = [];

    public Grid Grid => grid;

    public int Batches => _batches.Count;

    /// <summary>The noise power on each subcarrier, before equalisation.</summary>
    public float[] Noise { get; } = new float[grid.Used];

    public Span<IqLanes> Cells(int batch) => _batches[batch].Cells.Span[..grid.Used];

    /// <summary>The channel's power gain on each cell.</summary>
    public Span<Lanes> Gains(int batch) => _batches[batch].Gains.Span[..grid.Used];

    /// <summary>Appends a batch with undefined contents, and returns its cells.</summary>
    public Span<IqLanes> Add()
    {
        _batches.Add(Pool.TryPop(out Batch batch) ? batch : new Batch(new(Grid.Paper.Used), new(Grid.Paper.Used)));
        return Cells(Batches - 1);
    }

    public void Dispose()
    {
        foreach (Batch batch in _batches.Take(MaxPooled - Pool.Count))
        {
            Pool.Push(batch);
        }

        _batches.Clear();
    }

    private readonly record struct Batch(Aligned<IqLanes> Cells, Aligned<Lanes> Gains);
}
