namespace RobustNtc.Torch.Fused;

/// <summary>How a batch of planes is cut into attention windows, after a cyclic shift down and across.</summary>
internal sealed record SwinWindows(int Batch, int Rows, int Columns, int Side, int ShiftDown, int ShiftAcross)
{
    /// <summary>The kinds of window: with or without a seam down, and with or without one across.</summary>
    public const int Kinds = 4;

    public int Tokens => Side * Side;

    public int Count => Batch * Rows * Columns / Tokens;

    /// <summary>Where each token of a run of windows lies in the batch.</summary>
    public void Locate(int firstWindow, Span<int> positions)
    {
        for (int i = 0; i < positions.Length; i += Side)
        {
            var (picture, top, left) = Corner(firstWindow + (i / Tokens));
            int start = ((picture * Rows) + ((top + (i % Tokens / Side) + ShiftDown) % Rows)) * Columns;
            for (int x = 0, column = left + ShiftAcross; x < Side; x++, column++)
            {
                positions[i + x] = start + (column < Columns ? column : column - Columns);
            }
        }
    }

    /// <summary>The shift wraps round only in the last row and column of windows.</summary>
    public int KindOf(int window)
    {
        var (_, top, left) = Corner(window);
        return (top + Side == Rows ? 2 : 0) + (left + Side == Columns ? 1 : 0);
    }

    /// <summary>Tokens may attend to one another only if this is the same for both: they came from the same edges.</summary>
    public int RegionOf(int kind, int token) =>
        kind & ((token / Side >= Side - ShiftDown ? 2 : 0) + (token % Side >= Side - ShiftAcross ? 1 : 0));

    private (int Picture, int Top, int Left) Corner(int window)
    {
        var (row, column) = Math.DivRem(window, Columns / Side);
        return (row / (Rows / Side), row % (Rows / Side) * Side, column * Side);
    }
}
