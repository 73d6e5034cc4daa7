using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace RobustNtc.Torch.Fused;

/// <summary>Arithmetic on whole rows of matrices whose columns are adjacent.</summary>
internal static unsafe class RowMath
{
    /// <summary>A count, rounded up to whole vectors.</summary>
    public static int Lanes(int count) => (count + 15) & -16;

    /// <summary>Copies one row into each of a matrix's.</summary>
    public static void Fill(Matrix destination, float* row)
    {
        for (nint r = 0; r < destination.Rows; r++)
        {
            Copy(row, destination[r], destination.Columns);
        }
    }

    /// <summary>Adds one row to each of a matrix's.</summary>
    public static void AddToEach(Matrix destination, float* row)
    {
        for (nint r = 0; r < destination.Rows; r++)
        {
            Add(row, destination[r], destination.Columns);
        }
    }

    /// <summary>Adds all of a matrix's rows to one.</summary>
    public static void Sum(Matrix source, float* sums)
    {
        for (nint r = 0; r < source.Rows; r++)
        {
            Add(source[r], sums, source.Columns);
        }
    }

    /// <summary>destination[i] = source[rows[i]].</summary>
    public static void Gather(Matrix source, ReadOnlySpan<int> rows, Matrix destination)
    {
        for (int i = 0; i < rows.Length; i++)
        {
            Copy(source[rows[i]], destination[i], source.Columns);
        }
    }

    /// <summary>destination[rows[i]] = source[i].</summary>
    public static void Scatter(Matrix source, ReadOnlySpan<int> rows, Matrix destination)
    {
        for (int i = 0; i < rows.Length; i++)
        {
            Copy(source[i], destination[rows[i]], source.Columns);
        }
    }

    /// <summary>destination[rows[i]] += source[i].</summary>
    public static void ScatterAdd(Matrix source, ReadOnlySpan<int> rows, Matrix destination)
    {
        for (int i = 0; i < rows.Length; i++)
        {
            Add(source[i], destination[rows[i]], source.Columns);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Copy(float* from, float* to, nint count)
    {
        nint i = 0;
        for (; i + 16 <= count; i += 16)
        {
            Vector512.Load(from + i).Store(to + i);
        }

        if (i + 8 <= count)
        {
            Vector256.Load(from + i).Store(to + i);
            i += 8;
        }

        for (; i < count; i++)
        {
            to[i] = from[i];
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Add(float* from, float* to, nint count)
    {
        nint i = 0;
        for (; i + 16 <= count; i += 16)
        {
            (Vector512.Load(to + i) + Vector512.Load(from + i)).Store(to + i);
        }

        if (i + 8 <= count)
        {
            (Vector256.Load(to + i) + Vector256.Load(from + i)).Store(to + i);
            i += 8;
        }

        for (; i < count; i++)
        {
            to[i] += from[i];
        }
    }
}
