using RobustNtc.Codec.Entropy;

namespace RobustNtc.Codec.Video;

/// <summary>A frame's side information as bytes, and back. Any bytes read as some frame. docs/air-format-video.md gives the syntax.</summary>
internal static class SideSyntax
{
    private const int BusyGain = 8;

    /// <summary>No mean goes past ± this many steps.</summary>
    public const int MaxMean = 8191;

    public static byte[] Write(FrameSide side)
    {
        var encoder = new RangeEncoder();
        var coder = new SymbolCoder(encoder);
        coder.Bits(CellGrid.ShiftBits, side.Grid.Shift);
        Code(ref coder, side);
        return encoder.Finish();
    }

    /// <param name="predicted">The frame has a reference.</param>
    public static FrameSide Read(ReadOnlySpan<byte> bytes, int rows, int columns, bool predicted)
    {
        var coder = new SymbolCoder(bytes);
        var grid = new CellGrid(rows, columns, coder.Bits(CellGrid.ShiftBits, 0));
        var side = new FrameSide(grid) { Motion = predicted ? new MotionField(grid.Rows, grid.Columns) : null };
        Code(ref coder, side);
        return side;
    }

    private static void Code(ref SymbolCoder coder, FrameSide side)
    {
        var contexts = new SideContexts(side);
        side.NoiseLevel = coder.Bits(7, side.NoiseLevel);
        if (side.Motion is { } field)
        {
            int bits = SymbolCoder.BitLength(side.Grid.Columns);
            side.Refresh = (coder.Bits(bits, side.Refresh.First), coder.Bits(bits, side.Refresh.Count));
            for (int cell = 0; cell < field.Vectors.Length; cell++)
            {
                field.Vectors[cell] = CodeVector(ref coder, contexts, field, cell);
            }
        }

        for (int cell = 0, lastIntra = -1; cell < side.Cells.Length; cell++)
        {
            side.Cells[cell] = CodeCell(ref coder, contexts, side, cell);
            if (side.Cells[cell].IsIntra)
            {
                CodeMeans(ref coder, contexts, side, cell, lastIntra);
                lastIntra = cell;
            }
        }
    }

    private static Motion CodeVector(ref SymbolCoder coder, SideContexts contexts, MotionField field, int cell)
    {
        var (median, left, above) = field.Predictors(cell / field.Columns, cell % field.Columns);
        ReadOnlySpan<Motion> predictors = [median, left, above];
        Motion vector = field.Vectors[cell];
        int found = predictors.IndexOf(vector),
            kind = coder.Symbol(contexts.VectorKinds(median, left, above), found < 0 ? predictors.Length : found);
        if (kind < predictors.Length)
        {
            return predictors[kind];
        }

        int x = coder.Signed(contexts.VectorLengths(0), vector.X - median.X),
            y = coder.Signed(contexts.VectorLengths(x == 0 ? 2 : 1), vector.Y - median.Y);
        return median + new Motion(x, y);
    }

    private static CellSide CodeCell(ref SymbolCoder coder, SideContexts contexts, FrameSide side, int cell)
    {
        var (prediction, gain, shape) = side.Cells[cell];
        prediction =
            side.Motion is null || side.IsRefreshed(cell)
                ? Prediction.None
                : (Prediction)coder.Symbol(contexts.Predictions(cell), (int)prediction);
        bool intra = prediction == Prediction.None;
        var (predicted, gains) = contexts.Gains(cell, intra);
        gain = (predicted + coder.Symbol(gains, (gain - predicted + Spectra.Gains) % Spectra.Gains)) % Spectra.Gains;
        return new CellSide(prediction, gain, contexts.Shapes(intra, gain) is { } shapes ? coder.Symbol(shapes, shape) : 0);
    }

    /// <summary>Each is predicted as the median of left, above and left + above − corner, or else from whichever cell has a mean.</summary>
    private static void CodeMeans(ref SymbolCoder coder, SideContexts contexts, FrameSide side, int cell, int lastIntra)
    {
        bool hasLeft = cell % side.Grid.Columns > 0 && side.Cells[cell - 1].IsIntra,
            hasAbove = cell >= side.Grid.Columns && side.Cells[cell - side.Grid.Columns].IsIntra,
            hasCorner = hasLeft && hasAbove && side.Cells[cell - side.Grid.Columns - 1].IsIntra;
        for (int plane = 0; plane < 3; plane++)
        {
            int Mean(int of) => of < 0 ? 0 : side.Means[(3 * of) + plane];
            int predicted = Mean(hasAbove && !hasLeft ? cell - side.Grid.Columns : lastIntra);
            if (hasCorner)
            {
                int above = Mean(cell - side.Grid.Columns),
                    corner = Mean(cell - side.Grid.Columns - 1);
                predicted = Math.Clamp(predicted + above - corner, Math.Min(predicted, above), Math.Max(predicted, above));
            }

            int difference = coder.Signed(contexts.MeanLengths(plane, side.Cells[cell].Gain >= BusyGain), Mean(cell) - predicted);
            side.Means[(3 * cell) + plane] = Math.Clamp(predicted + difference, -MaxMean, MaxMean);
        }
    }
}
