using System.Numerics;
using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using RobustNtc.Phy.Bits;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Modulation;

/// <summary>Puts real values straight on a section's cells, two to a cell, with no bits between.</summary>
/// <remarks>
/// Values fill one subcarrier after another, each from its first symbol to its last, I then Q. Their signs are scrambled, so
/// that the waveform's peaks are those of any OFDM. A value of 1 on both axes spends its group's power.
/// </remarks>
internal sealed class ValueLayout
{
    private readonly Grid _grid;
    private readonly int[] _starts;

    /// <param name="section">With 2 bits per cell on every group that is in use.</param>
    /// <param name="groups">Those groups, in the order that the values fill them.</param>
    public ValueLayout(Section section, IEnumerable<int> groups)
    {
        Section = section;
        _grid = section.Loading.Grid;
        _starts = [.. Enumerable.Repeat(-1, _grid.Used)];
        List<(int, int, int)> runs = [];
        foreach (int group in groups)
        {
            int start = Count;
            for (int subcarrier = group * _grid.Group; subcarrier < (group + 1) * _grid.Group; subcarrier++)
            {
                _starts[subcarrier] = Count;
                Count = Count + ValuesBefore(subcarrier, section.EndSymbol);
            }

            runs.Add((group, start, Count - start));
        }

        Runs = runs;
    }

    public Section Section { get; }

    /// <summary>The values that it holds.</summary>
    public int Count { get; }

    /// <summary>Which values each group carries.</summary>
    public IReadOnlyList<(int Group, int Start, int Count)> Runs { get; }

    /// <summary>Which values a subcarrier that is in use carries.</summary>
    public (int Start, int Count) ValuesOn(int subcarrier) => (_starts[subcarrier], ValuesBefore(subcarrier, Section.EndSymbol));

    /// <summary>The power that these values would take, where a flat spectrum has 1. There may be fewer than it holds.</summary>
    public double PowerOf(ReadOnlySpan<float> values)
    {
        double sum = 0;
        foreach (var (group, start, count) in Runs)
        {
            ReadOnlySpan<float> run = values[Math.Min(start, values.Length)..Math.Min(start + count, values.Length)];
            sum += Section.Loading.Powers[group] * TensorPrimitives.SumOfSquares(run);
        }

        return sum / Math.Max(1, Loading.Flat(_grid, 2).Capacity(Section.FirstSymbol, Section.Symbols));
    }

    /// <param name="values">Exactly <see cref="Count"/>.</param>
    /// <param name="scale">Multiplies them all.</param>
    public ICellSource Map(ReadOnlyMemory<float> values, float scale) => new Source(this, values, scale);

    /// <summary>Undoes <see cref="Map"/> on equalised cells, and gives the variance of the noise on each value.</summary>
    /// <remarks>In a keyed burst it also undoes the mixing.</remarks>
    public void Read(CellStore store, float scale, Span<float> values, Span<float> noise)
    {
        ReadUnmixed(store, scale, values, noise);
        if (store.Cipher is { } cipher)
        {
            Mixing(cipher.For(Section.FirstSymbol)).Unmix(values, noise);
        }
    }

    /// <summary>The same for values that were sent with no mixing.</summary>
    public void ReadUnmixed(CellStore store, float scale, Span<float> values, Span<float> noise)
    {
        Span<Vector512<ulong>> pairs = stackalloc Vector512<ulong>[2];
        for (int batch = Section.FirstBatch; batch < Section.EndBatch; batch++)
        {
            Span<IqLanes> cells = store.Cells(batch);
            ReadOnlySpan<Lanes> gains = store.Gains(batch);
            for (int subcarrier = 0; subcarrier < _grid.Used; subcarrier++)
            {
                var (lanes, at, signs, amplitude) = Locate(batch, subcarrier, scale);
                Prefetch(values, subcarrier, at);
                Prefetch(noise, subcarrier, at);
                float inverse = 1 / amplitude;
                Lanes variance = Vector512.Create(store.Noise[subcarrier] * inverse * inverse / 2) / gains[subcarrier];
                Collect(cells[subcarrier] * inverse, lanes, pairs);
                Flip(pairs, signs);
                Span<float> collected = MemoryMarshal.Cast<Vector512<ulong>, float>(pairs)[..(2 * BitOperations.PopCount(lanes))];
                collected.CopyTo(values[at..]);
                Collect(new IqLanes(variance, variance), lanes, pairs);
                collected.CopyTo(noise[at..]);
            }
        }
    }

    /// <summary>Puts the I and Q of some lanes one after another.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Collect(IqLanes cells, uint lanes, Span<Vector512<ulong>> pairs)
    {
        pairs[0] = Vector512.WidenLower(cells.Re.AsUInt32()) | (Vector512.WidenLower(cells.Im.AsUInt32()) << 32);
        pairs[1] = Vector512.WidenUpper(cells.Re.AsUInt32()) | (Vector512.WidenUpper(cells.Im.AsUInt32()) << 32);
        Span<ulong> each = MemoryMarshal.Cast<Vector512<ulong>, ulong>(pairs);
        for (int next = lanes == ushort.MaxValue ? IqLanes.Count : 0; next < IqLanes.Count && lanes != 0; lanes &= lanes - 1)
        {
            each[next++] = each[BitOperations.TrailingZeroCount(lanes)];
        }
    }

    /// <summary>Changes the sign of each of 32 values whose bit is set.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Flip(Span<Vector512<ulong>> pairs, uint signs)
    {
        var toTop = Vector512.Create(
            1u << 31,
            1 << 30,
            1 << 29,
            1 << 28,
            1 << 27,
            1 << 26,
            1 << 25,
            1 << 24,
            1 << 23,
            1 << 22,
            1 << 21,
            1 << 20,
            1 << 19,
            1 << 18,
            1 << 17,
            1 << 16
        );
        pairs[0] ^= (toTop * signs >>> 31 << 31).AsUInt64();
        pairs[1] ^= (toTop * (signs >> 16) >>> 31 << 31).AsUInt64();
    }

    /// <summary>Starts to load a later subcarrier's values of the same batch. They lie too far apart for the processor to foresee.</summary>
    /// <param name="at">Where this subcarrier's start.</param>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private unsafe void Prefetch(ReadOnlySpan<float> values, int subcarrier, int at)
    {
        const int Ahead = 6;
        if (Sse.IsSupported && subcarrier + Ahead < _starts.Length)
        {
            float* later =
                (float*)Unsafe.AsPointer(ref MemoryMarshal.GetReference(values))
                + (at + _starts[subcarrier + Ahead] - _starts[subcarrier]);
            Sse.Prefetch0(later);
            Sse.Prefetch0(later + IqLanes.Count);
            Sse.Prefetch0(later + (2 * IqLanes.Count));
        }
    }

    /// <summary>Each subcarrier's values are one stretch.</summary>
    private KeyedMixing Mixing(ISectionCipher cipher) =>
        new(
            Runs.SelectMany(run => Enumerable.Range(run.Group * _grid.Group, _grid.Group))
                .Select(subcarrier => ValuesBefore(subcarrier, Section.EndSymbol)),
            Count,
            cipher
        );

    private int ValuesBefore(int subcarrier, int symbol)
    {
        uint mask = _grid.PilotMask(subcarrier);
        return 2 * (symbol - Section.FirstSymbol - (mask == 0 ? 0 : Pilots(symbol) - Pilots(Section.FirstSymbol)));

        int Pilots(int end) =>
            ((end >> 4) * BitOperations.PopCount(mask)) + BitOperations.PopCount(mask & ((1u << (end & 15)) - 1));
    }

    /// <summary>A mask of the lanes that carry values, the first value's index, and a sign for each value.</summary>
    private (uint Lanes, int Start, uint Signs, float Size) Locate(int batch, int subcarrier, float scale)
    {
        var (from, to) = Section.LanesIn(batch);
        return _starts[subcarrier] < 0 || from == to
            ? default
            : (
                DataLanes.MaskOf(from, to, _grid.PilotMask(subcarrier)),
                _starts[subcarrier] + ValuesBefore(subcarrier, (batch * IqLanes.Count) + from),
                (uint)Whitening.Word(Whitening.Data, (batch * 512L) + subcarrier),
                scale * Section.Loading.HalfSpacings[subcarrier / _grid.Group]
            );
    }

    private sealed class Source(ValueLayout layout, ReadOnlyMemory<float> memory, float scale) : ICellSource
    {
        public Section Section => layout.Section;

        public ICellSource Encrypt(ISectionCipher cipher)
        {
            float[] mixed = memory.ToArray();
            layout.Mixing(cipher).Mix(mixed);
            return new Source(layout, mixed, scale);
        }

        public void AddTo(int batch, Span<IqLanes> cells)
        {
            ReadOnlySpan<float> values = memory.Span;
            Span<Vector512<ulong>> pairs = stackalloc Vector512<ulong>[2];
            Span<ulong> each = MemoryMarshal.Cast<Vector512<ulong>, ulong>(pairs);
            for (int subcarrier = 0; subcarrier < cells.Length; subcarrier++)
            {
                var (lanes, at, signs, amplitude) = layout.Locate(batch, subcarrier, scale);
                int count = BitOperations.PopCount(lanes);
                layout.Prefetch(values, subcarrier, at);
                values.Slice(at, 2 * count).CopyTo(MemoryMarshal.Cast<ulong, float>(each));
                Flip(pairs, signs);

                // From the last lane down, each moves out to its place.
                for (int lane = IqLanes.Count - 1; count <= lane; lane--)
                {
                    each[lane] = ((lanes >> lane) & 1) == 0 ? 0 : each[--count];
                }

                Lanes re = Vector512.Narrow(pairs[0], pairs[1]).AsSingle(),
                    im = Vector512.Narrow(pairs[0] >> 32, pairs[1] >> 32).AsSingle();
                cells[subcarrier] += new IqLanes(re, im) * amplitude;
            }
        }
    }
}
