namespace RobustNtc.Codec.Kernels;

/// <summary>The padding of a convolution: zeros, or copies of the nearest position inside.</summary>
internal enum Border
{
    Zeros,
    Repeat,
}

/// <summary>Activations [row, column, channel]. A position is row · Columns + column.</summary>
internal sealed record Plane(int Rows, int Columns, int Channels, Rented<float> Data) : IDisposable
{
    public Plane(int rows, int columns, int channels)
        : this(rows, columns, channels, new Rented<float>(rows * columns * channels)) { }

    public int Positions => Rows * Columns;

    public Span<float> At(int position, int count = 1) => Data.At(position, count, Channels);

    /// <summary>Copies the first channels of a side×side window, row by row.</summary>
    public void Window(int top, int left, int side, int channels, Border border, Span<float> destination)
    {
        for (int tap = 0; tap < side * side; tap++)
        {
            int row = top + (tap / side),
                column = left + (tap % side);
            int nearRow = Math.Clamp(row, 0, Rows - 1),
                nearColumn = Math.Clamp(column, 0, Columns - 1);
            if (border == Border.Zeros && (row, column) != (nearRow, nearColumn))
            {
                destination.Slice(tap * channels, channels).Clear();
            }
            else
            {
                At((nearRow * Columns) + nearColumn)[..channels].CopyTo(destination[(tap * channels)..]);
            }
        }
    }

    /// <summary>The position in this plane of one of the four that a position of a half-size plane covers.</summary>
    /// <param name="corner">0 to 3, row by row.</param>
    public int Child(int coarsePosition, int corner) =>
        (((2 * (coarsePosition / (Columns / 2))) + (corner / 2)) * Columns)
        + (2 * (coarsePosition % (Columns / 2)))
        + (corner % 2);

    public Plane Copy()
    {
        var copy = new Plane(Rows, Columns, Channels);
        Data.Span.CopyTo(copy.Data.Span);
        return copy;
    }

    public void Dispose() => Data.Dispose();
}
