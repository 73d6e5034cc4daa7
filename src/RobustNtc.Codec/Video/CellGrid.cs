namespace RobustNtc.Codec.Video;

/// <summary>A frame's blocks of 16×16 pixels, in square cells that share their side information.</summary>
/// <param name="Shift">A cell's side is 2 to this power in blocks. Those on the right and at the bottom may be cut short.</param>
internal readonly record struct CellGrid(int BlockRows, int BlockColumns, int Shift)
{
    public const int ShiftBits = 2,
        MaxShift = (1 << ShiftBits) - 1;

    // Smaller stripes cost 0.05 dB.
    private const int LeastStripeCells = 1700;

    public int Side => 1 << Shift;

    public int Rows => (BlockRows + Side - 1) >> Shift;

    public int Columns => (BlockColumns + Side - 1) >> Shift;

    public int Count => Rows * Columns;

    public int Blocks => BlockRows * BlockColumns;

    /// <summary>A sender chooses for stripes of so many rows side by side, however many cores there are.</summary>
    public int StripeRows => ((Rows - 1) / Math.Max(1, Count / LeastStripeCells)) + 1;

    public int CellOf(int block) => ((block / BlockColumns >> Shift) * Columns) + (block % BlockColumns >> Shift);

    /// <summary>A cell's first row and column of blocks, and how many it has of each.</summary>
    public (int Top, int Left, int Rows, int Columns) Extent(int cell)
    {
        int top = cell / Columns << Shift,
            left = cell % Columns << Shift;
        return (top, left, Math.Min(Side, BlockRows - top), Math.Min(Side, BlockColumns - left));
    }

    public int BlocksIn(int cell) => Extent(cell).Rows * Extent(cell).Columns;
}
