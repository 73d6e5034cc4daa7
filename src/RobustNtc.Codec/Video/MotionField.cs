using System.Runtime.CompilerServices;

namespace RobustNtc.Codec.Video;

/// <summary>From a block to where it lay in the reference, in quarters of a pixel.</summary>
internal readonly record struct Motion(int X, int Y)
{
    public const int PerPixel = 4;

    /// <summary>No component goes past ± this.</summary>
    public const int Limit = 1024 * PerPixel;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Motion operator +(Motion a, Motion b) =>
        new(Math.Clamp(a.X + b.X, -Limit, Limit), Math.Clamp(a.Y + b.Y, -Limit, Limit));
}

/// <summary>A vector for each block or each cell, in raster order.</summary>
internal sealed class MotionField(int rows, int columns)
{
    public int Rows => rows;

    public int Columns => columns;

    public Motion[] Vectors { get; } = new Motion[rows * columns];

    /// <summary>Outside the field, that of the nearest block.</summary>
    public Motion this[int row, int column] =>
        Vectors[(Math.Clamp(row, 0, rows - 1) * columns) + Math.Clamp(column, 0, columns - 1)];

    /// <summary>What a block's vector is coded against: the median of three earlier neighbours, and two of those.</summary>
    public (Motion Median, Motion Left, Motion Above) Predictors(int row, int column)
    {
        if (row == 0)
        {
            Motion before = column == 0 ? default : this[0, column - 1];
            return (before, before, default);
        }

        Motion above = this[row - 1, column],
            left = column == 0 ? above : this[row, column - 1],
            ahead = this[row - 1, column + 1];
        return (new Motion(Median(left.X, above.X, ahead.X), Median(left.Y, above.Y, ahead.Y)), left, above);
    }

    /// <summary>From a field of cells, one of their blocks.</summary>
    public MotionField ForBlocks(CellGrid grid)
    {
        var blocks = new MotionField(grid.BlockRows, grid.BlockColumns);
        for (int block = 0; block < blocks.Vectors.Length; block++)
        {
            blocks.Vectors[block] = Vectors[grid.CellOf(block)];
        }

        return blocks;
    }

    private static int Median(int a, int b, int c) => Math.Max(Math.Min(a, b), Math.Min(Math.Max(a, b), c));
}
