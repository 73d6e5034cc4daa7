using System.Numerics;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using RobustNtc.Phy.Bits;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Modulation;

/// <summary>Spreads unquantised values over time and frequency, for a sender that does not know where the fades are.</summary>
/// <remarks>
/// The values, strongest first, fill a matrix row by row, and each column goes through a Walsh-Hadamard transform. So every output
/// mixes strong and weak values, and a column's outputs lie all over the burst. A fade or an erasure then costs each value a
/// little, and the receiver recovers the strong ones at the expense of the weak, as an erasure code would.
/// The few values after the last whole column are left as they are.
/// </remarks>
internal sealed class Spreading
{
    private const int MaxRows = 256;

    // The second round gains 0.7 dB of PSNR on TDL-C at 10 dB, the third 0.05, and more gain nothing.
    private const int Rounds = 3;

    // The sequences of Whitening that flip the values' signs and rotate the rows.
    private const long SignSequence = 16L << 32,
        RotationSequence = 17L << 32;

    // Less work than this is not worth waking a thread for.
    private const int ColumnsPerPart = 8 * IqLanes.Count,
        ValuesPerPart = ColumnsPerPart * MaxRows;

    private readonly int _rows,
        _columns;

    public Spreading(int count)
    {
        _rows = Math.Min(MaxRows, 1 << BitOperations.Log2((uint)(count / IqLanes.Count)));
        _columns = count / _rows;
    }

    /// <summary>Runs so many independent parts, and returns when all are done. A caller that has idle cores may share them out.</summary>
    public Action<int, Action<int>> ForEach { get; init; } = InTurn;

    /// <summary>In place. It is orthonormal, so it keeps their power.</summary>
    public void Spread(Memory<float> values)
    {
        ForParts(_columns, ColumnsPerPart, (first, end) =>
        {
            Span<Lanes> tile = stackalloc Lanes[_rows];
            for (int column = first; column < end; column += IqLanes.Count)
            {
                Load(values.Span, column, tile);
                FlipSigns(tile, column);
                Hadamard(tile);
                Store(tile, column, values.Span);
            }
        });
        RotateRows(values, direction: 1);
    }

    /// <summary>Undoes <see cref="Spread"/> in place, by linear MMSE.</summary>
    /// <remarks>
    /// The joint estimate is reached by vector approximate message passing (Rangan, Schniter and Fletcher, 2019). It takes turns
    /// between the two domains, as the noise is diagonal in one and the prior in the other. What it returns leaves out each value's
    /// own prior, so the caller treats it as that value plus Gaussian noise.
    /// </remarks>
    /// <param name="values">As they were received; then an unbiased estimate of each value.</param>
    /// <param name="noise">The variance of the noise on each, before and after.</param>
    /// <param name="powers">The variance that each value was expected to have before spreading.</param>
    public void Despread(Memory<float> values, Memory<float> noise, ReadOnlyMemory<float> powers)
    {
        RotateRows(values, direction: -1);
        RotateRows(noise, direction: -1);
        ForParts(_columns, ColumnsPerPart, (first, end) =>
        {
            Span<Lanes> received = stackalloc Lanes[_rows],
                variances = stackalloc Lanes[_rows],
                priors = stackalloc Lanes[_rows],
                estimates = stackalloc Lanes[_rows];
            for (int column = first; column < end; column += IqLanes.Count)
            {
                Load(values.Span, column, received);
                Load(noise.Span, column, variances);
                Load(powers.Span, column, priors);
                variances.Fill(Estimate(received, variances, priors, estimates));
                FlipSigns(estimates, column);
                Store(estimates, column, values.Span);
                Store(variances, column, noise.Span);
            }
        });
    }

    private static void InTurn(int parts, Action<int> work)
    {
        for (int part = 0; part < parts; part++)
        {
            work(part);
        }
    }

    /// <summary>Estimates sixteen columns, one to a lane, and returns the variance of each column's errors.</summary>
    private static Lanes Estimate(
        ReadOnlySpan<Lanes> received,
        ReadOnlySpan<Lanes> noise,
        ReadOnlySpan<Lanes> priors,
        Span<Lanes> estimates
    )
    {
        Lanes least = Vector512.Create(1e-9f);
        float perRow = 1f / received.Length;

        // Before the first round, an output is known only to have its column's mean power.
        Lanes variance = least;
        estimates.Clear();
        foreach (Lanes prior in priors)
        {
            variance += prior * perRow;
        }

        Span<Lanes> scratch = stackalloc Lanes[received.Length];
        for (int round = 1; ; round++)
        {
            // Wiener-weigh each received output against its prediction, and divide the prediction back out.
            Lanes taken = least,
                kept = least;
            for (int row = 0; row < received.Length; row++)
            {
                Lanes weight = variance / (variance + noise[row]);
                scratch[row] = weight * (received[row] - estimates[row]);
                taken += weight * perRow;
                kept += (Lanes.One - weight) * perRow;
            }

            Lanes unbias = Lanes.One / taken;
            for (int row = 0; row < received.Length; row++)
            {
                estimates[row] += scratch[row] * unbias;
            }

            Lanes error = Vector512.MaxNative(variance * kept * unbias, least);
            Hadamard(estimates);
            if (round == Rounds)
            {
                return error;
            }

            // Shrink each value by its prior, and divide out what came from the outputs.
            taken = least;
            kept = least;
            for (int row = 0; row < received.Length; row++)
            {
                scratch[row] = error / (priors[row] + error);
                kept += scratch[row] * perRow;
                taken += priors[row] * scratch[row] * perRow;
            }

            unbias = Lanes.One / kept;
            for (int row = 0; row < received.Length; row++)
            {
                estimates[row] *= Lanes.One - (scratch[row] * unbias);
            }

            variance = taken * unbias;
            Hadamard(estimates);
        }
    }

    /// <summary>The orthonormal Walsh-Hadamard transform in natural order, which is its own inverse.</summary>
    private static void Hadamard(Span<Lanes> rows)
    {
        for (int half = 1; half < rows.Length; half *= 2)
        {
            for (int start = 0; start < rows.Length; start += 2 * half)
            {
                for (int row = start; row < start + half; row++)
                {
                    Lanes first = rows[row],
                        second = rows[row + half];
                    rows[row] = first + second;
                    rows[row + half] = first - second;
                }
            }
        }

        float scale = 1 / MathF.Sqrt(rows.Length);
        foreach (ref Lanes row in rows)
        {
            row *= scale;
        }
    }

    /// <summary>Keeps a regular picture from piling its power into one output.</summary>
    private static void FlipSigns(Span<Lanes> tile, int firstColumn)
    {
        for (int row = 0; row < tile.Length; row++)
        {
            ulong word = Whitening.Word(SignSequence, (firstColumn / IqLanes.Count * (MaxRows / 64)) + (row >> 6));
            tile[row] *= 1f - (2 * (int)((word >> row) & 1));
        }
    }

    /// <summary>Rotates each row by its own amount, so that a column's outputs do not come at regular times.</summary>
    private void RotateRows(Memory<float> values, int direction) =>
        ForParts(_rows, 1 + (ValuesPerPart / (_columns + 1)), (first, end) =>
        {
            var copy = new float[_columns];
            for (int row = first; row < end && _columns > 0; row++)
            {
                Span<float> line = values.Span.Slice(row * _columns, _columns);
                int shift = (int)(Whitening.Word(RotationSequence, row) % (ulong)_columns);
                shift = direction > 0 ? shift : _columns - shift;
                line.CopyTo(copy);
                copy.AsSpan(..^shift).CopyTo(line[shift..]);
                copy.AsSpan(^shift..).CopyTo(line);
            }
        });

    /// <param name="work">Takes the first of a part, and its end.</param>
    private void ForParts(int count, int perPart, Action<int, int> work) =>
        ForEach((count + perPart - 1) / perPart, part => work(part * perPart, Math.Min(count, (part + 1) * perPart)));

    /// <summary>Sixteen columns of the matrix. Lanes past its last column are zero.</summary>
    private void Load(ReadOnlySpan<float> matrix, int firstColumn, Span<Lanes> tile)
    {
        int count = Math.Min(IqLanes.Count, _columns - firstColumn);
        Span<float> padded = stackalloc float[IqLanes.Count];
        for (int row = 0; row < tile.Length; row++)
        {
            ReadOnlySpan<float> run = matrix.Slice((row * _columns) + firstColumn, count);
            if (count < IqLanes.Count)
            {
                run.CopyTo(padded);
            }

            tile[row] = Vector512.Create(count < IqLanes.Count ? padded : run);
        }
    }

    private void Store(ReadOnlySpan<Lanes> tile, int firstColumn, Span<float> matrix)
    {
        int count = Math.Min(IqLanes.Count, _columns - firstColumn);
        ReadOnlySpan<float> floats = MemoryMarshal.Cast<Lanes, float>(tile);
        for (int row = 0; row < tile.Length; row++)
        {
            Span<float> run = matrix.Slice((row * _columns) + firstColumn, count);
            if (count == IqLanes.Count)
            {
                tile[row].CopyTo(run);
            }
            else
            {
                floats.Slice(row * IqLanes.Count, count).CopyTo(run);
            }
        }
    }
}
