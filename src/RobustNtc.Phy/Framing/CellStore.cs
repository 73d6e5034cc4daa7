using System.Collections.Concurrent;
using System.Runtime.Intrinsics;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Framing;

/// <summary>A burst's received cells, batch by batch. It grows as samples arrive, never from a header's word.</summary>
/// <remarks>Once equalised, a cell is what was sent plus noise of variance Noise[subcarrier] / Gains(batch)[subcarrier][lane]. That
/// includes the error of the channel estimate, for a cell of unit power. An erased cell is 0, with a gain of <see cref="ErasedGain"/>.</remarks>
internal sealed class CellStore(Grid grid) : IDisposable
{
    /// <summary>Small enough to mean nothing, and large enough that the variance stays finite.</summary>
    public const float ErasedGain = 1e-12f;

    // About 50 MB for each stream. What a very long burst takes beyond that goes back to the garbage collector.
    private const int MaxPooled = 512;

    // For grids of one stream, and of two.
    private static readonly ConcurrentStack<Batch>[] Pools = [new(), new()];

    private readonly ConcurrentStack<Batch> _pool = Pools[grid.Streams - 1];
    private readonly List<Batch> _batches = [];
    private Batch? _erased;
    private int _erasedBatches;

    public Grid Grid => grid;

    public int Batches => _batches.Count + _erasedBatches;

    /// <summary>Once the store is full, this puts its batches back in the order that they had before they were sent.</summary>
    public TimeInterleaver? Interleaver { get; set; }

    /// <summary>Set for a keyed burst, once its header has been authenticated.</summary>
    public IBodyCipher? Cipher { get; set; }

    /// <summary>The noise power on each subcarrier, before equalisation.</summary>
    public float[] Noise { get; } = new float[grid.Used];

    public Span<IqLanes> Cells(int batch) => At(batch).Cells.Span[..grid.Used];

    /// <summary>The channel's power gain on each cell, lowered where the cell has more noise than its subcarrier.</summary>
    public Span<Lanes> Gains(int batch) => At(batch).Gains.Span[..grid.Used];

    /// <summary>Appends a batch with undefined contents, and returns its cells.</summary>
    public Span<IqLanes> Add()
    {
        _batches.Add(Rent());
        return Cells(Batches - 1);
    }

    /// <summary>Erases some lanes of a batch.</summary>
    public void Erase(int batch, int fromLane, int toLane)
    {
        Lanes erased = IqLanes.Between(fromLane, toLane);
        Span<IqLanes> cells = Cells(batch);
        Span<Lanes> gains = Gains(batch);
        for (int subcarrier = 0; subcarrier < cells.Length; subcarrier++)
        {
            cells[subcarrier] = IqLanes.Select(erased, default, cells[subcarrier]);
            gains[subcarrier] = Vector512.ConditionalSelect(erased, Vector512.Create(ErasedGain), gains[subcarrier]);
        }
    }

    /// <summary>Ends the store with erased batches, up to so many in all. They share one batch's memory.</summary>
    public void PadTo(int batches)
    {
        if (batches > _batches.Count)
        {
            _erased = Rent();
            _erasedBatches = batches - _batches.Count;
            Erase(batches - 1, 0, IqLanes.Count);
        }
    }

    /// <summary>Moves the batches to a new store, and leaves this one empty.</summary>
    public CellStore Take()
    {
        var taken = new CellStore(grid);
        taken._batches.AddRange(_batches);
        _batches.Clear();
        return taken;
    }

    public void Dispose()
    {
        if (_erased is { } erased)
        {
            _batches.Add(erased);
        }

        foreach (Batch batch in _batches.Take(MaxPooled - _pool.Count))
        {
            _pool.Push(batch);
        }

        _batches.Clear();
        _erased = null;
        _erasedBatches = 0;
    }

    private Batch Rent()
    {
        int capacity = grid.Streams * Grid.Paper.Used;
        return _pool.TryPop(out Batch batch) ? batch : new Batch(new(capacity), new(capacity));
    }

    private Batch At(int batch)
    {
        int place = Interleaver?.PlaceOf(batch) ?? batch;
        return place >= _batches.Count && place < Batches ? _erased!.Value : _batches[place];
    }

    private readonly record struct Batch(Aligned<IqLanes> Cells, Aligned<Lanes> Gains);
}
