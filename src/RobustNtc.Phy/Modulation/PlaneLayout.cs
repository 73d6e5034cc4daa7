using System.Numerics.Tensors;
using RobustNtc.Phy.Bits;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Modulation;

/// <summary>
/// Puts bits on Gray QAM so that the first ones meet the most reliable positions, and gives them back as soft bits.
/// </summary>
/// <remarks>A plane is one bit of each axis of one group's cells; plane 0 is the signs. Bits are one to a byte.</remarks>
internal sealed class PlaneLayout
{
    private readonly ValueLayout _values;
    private readonly int[] _bitsPerCell;
    private readonly int[,] _starts;

    /// <param name="distances">Each group's, as <see cref="Rank"/> takes them.</param>
    public PlaneLayout(Section section, byte[] distances)
    {
        Grid grid = section.Loading.Grid;
        int[] bitsPerCell = section.Loading.BitsPerCell;
        _bitsPerCell = bitsPerCell;

        // Each axis of a cell is one pulse-amplitude value, placed as any real value is.
        var axes = new Loading(grid, Array.ConvertAll(bitsPerCell, bits => Math.Min(bits, 2)), section.Loading.Powers);
        _values = new ValueLayout(
            section with
            {
                Loading = axes,
            },
            Enumerable.Range(0, bitsPerCell.Length).Where(group => bitsPerCell[group] > 0)
        );
        var counts = _values.Runs.ToDictionary(run => run.Group, run => run.Count);
        _starts = new int[bitsPerCell.Length, QamTheory.MaxBitsPerCell / 2];
        foreach (var (group, plane) in Rank(bitsPerCell, distances))
        {
            _starts[group, plane] = Bits;
            Bits = Bits + counts[group];
        }
    }

    public int Bits { get; }

    /// <summary>The planes from the most reliable down: each plane of a cell errs half as often as the next.</summary>
    /// <param name="distances">Five times the squared half-spacing over the noise variance, which is about −10·ln BER.</param>
    /// <remarks>In those units, halving the BER adds 10·ln 2 ≈ 7.</remarks>
    public static IEnumerable<(int Group, int Plane)> Rank(int[] bitsPerCell, byte[] distances) =>
        from g in Enumerable.Range(0, bitsPerCell.Length)
        from plane in Enumerable.Range(0, bitsPerCell[g] / 2)
        orderby distances[g] + (7 * ((bitsPerCell[g] / 2) - 1 - plane)) descending
        select (g, plane);

    public ICellSource Map(byte[] bits) => new Source(this, bits, Place(bits));

    private ICellSource Place(byte[] bits)
    {
        var values = new float[_values.Count];
        foreach (var (group, start, count) in _values.Runs)
        {
            Span<float> run = values.AsSpan(start, count);
            for (int plane = (_bitsPerCell[group] / 2) - 1, pairs = 1; plane >= 0; plane--, pairs *= 2)
            {
                for (int i = 0, at = _starts[group, plane]; i < run.Length; i++, at++)
                {
                    run[i] = (pairs - run[i]) * (1 - (2 * (bits[at] ^ Scramble(at))));
                }
            }

            TensorPrimitives.Divide(run, Rms(group), run);
        }

        return _values.Map(values, 1);
    }

    /// <summary>Max-log likelihood ratios in nats, positive for a 0.</summary>
    public float[] Read(CellStore store)
    {
        var values = new float[_values.Count];
        var noise = new float[_values.Count];
        var llrs = new float[Bits];
        _values.ReadUnmixed(store, 1, values, noise);
        foreach (var (group, start, count) in _values.Runs)
        {
            float rms = Rms(group);
            for (int i = 0; i < count; i++)
            {
                // With points at ±1, ±3, …, the sign's LLR is (2/σ²)·(n + 1)·(|x| − n), where 2n + 1 is the nearest level. Folding the
                // axis about the middle of its positive half makes the next plane a sign.
                float x = values[start + i] * rms;
                float scale = 2 / (noise[start + i] * rms * rms);
                for (int plane = 0, pairs = (1 << (_bitsPerCell[group] / 2)) / 2; pairs > 0; plane++, pairs /= 2)
                {
                    int at = _starts[group, plane] + i;
                    float size = Math.Abs(x),
                        nearest = float.MinNative(MathF.Floor(size / 2), pairs - 1);
                    llrs[at] = MathF.CopySign((nearest + 1) * (size - nearest) * scale, x) * (1 - (2 * Scramble(at)));
                    x = pairs - size;
                }
            }
        }

        if (store.Cipher is { } cipher)
        {
            byte[] keystream = Keystream(cipher.For(_values.Section.FirstSymbol));
            for (int at = 0; at < llrs.Length; at++)
            {
                llrs[at] *= 1 - (2 * ((keystream[at >> 3] >> (at & 7)) & 1));
            }
        }

        return llrs;
    }

    private static int Scramble(int bit) => (int)(Whitening.Word(Whitening.Planes, bit >> 6) >> bit) & 1;

    private byte[] Keystream(ISectionCipher cipher)
    {
        var keystream = new byte[(Bits + 7) / 8];
        cipher.ApplyKeystream(keystream);
        return keystream;
    }

    /// <summary>The rms of one axis of M-QAM with points at ±1, ±3, …: √((M − 1)/3).</summary>
    private float Rms(int group) => MathF.Sqrt(((1 << _bitsPerCell[group]) - 1) / 3f);

    private sealed class Source(PlaneLayout layout, byte[] bits, ICellSource placed) : ICellSource
    {
        public Section Section => placed.Section;

        public void AddTo(int batch, Span<IqLanes> cells) => placed.AddTo(batch, cells);

        public ICellSource Encrypt(ISectionCipher cipher)
        {
            byte[] keystream = layout.Keystream(cipher);
            var encrypted = new byte[layout.Bits];
            for (int at = 0; at < encrypted.Length; at++)
            {
                encrypted[at] = (byte)(bits[at] ^ ((keystream[at >> 3] >> (at & 7)) & 1));
            }

            return layout.Place(encrypted);
        }
    }
}
