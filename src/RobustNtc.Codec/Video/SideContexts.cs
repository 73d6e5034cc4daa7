using RobustNtc.Codec.Entropy;

namespace RobustNtc.Codec.Video;

/// <summary>The tables that one frame's side information is coded with, and which of them a cell's neighbours choose.</summary>
/// <remarks>They start anew in each frame, so a lost frame does not spoil the next one's.</remarks>
/// <param name="first">The first cell. A sender chooses for several stripes of a frame at once, each as if it were the top one.</param>
internal sealed class SideContexts(FrameSide side, int first = 0)
{
    private readonly AdaptiveTable[] _vectorKinds = Tables(3, [48, 8, 8, 24]),
        _predictions = Tables(5, [24, 8, 4, 4]),
        _gains = Tables(
            8,
            Enumerable.Range(0, Spectra.Gains).Select(step => 1 + (64 >> Math.Min(Math.Min(step, Spectra.Gains - step), 7)))
        ),
        _shapes = Tables(4, Enumerable.Repeat(12, Spectra.Shapes)),
        _lengths = Tables(7, Enumerable.Range(0, SymbolCoder.Magnitudes).Select(length => 1 + (32 >> length)));

    /// <summary>For one component of a vector's difference. Y has another table once X is 0.</summary>
    public AdaptiveTable VectorLengths(int context) => _lengths[context];

    /// <param name="busy">The cell's gain is high.</param>
    public AdaptiveTable MeanLengths(int plane, bool busy) => _lengths[3 + (plane == 0 ? 0 : 2) + (busy ? 1 : 0)];

    public AdaptiveTable VectorKinds(Motion median, Motion left, Motion above) =>
        _vectorKinds[(left == median ? 0 : 1) + (above == median ? 0 : 1)];

    public AdaptiveTable Predictions(int cell)
    {
        var (left, above) = Neighbours(cell);
        return _predictions[Math.Min(4, (int)left.Prediction + (int)above.Prediction)];
    }

    /// <summary>The gain that the neighbours predict, and the table of the difference from it, modulo the number of gains.</summary>
    public (int Predicted, AdaptiveTable Table) Gains(int cell, bool intra)
    {
        var (left, above) = Neighbours(cell);
        bool fromLeft = left.IsIntra == intra,
            fromAbove = above.IsIntra == intra;
        int predicted =
            fromLeft == fromAbove ? (left.Gain + above.Gain + 1) / 2
            : fromLeft ? left.Gain
            : above.Gain;
        int context =
            !fromLeft && !fromAbove ? 3
            : predicted == 0 ? 0
            : Math.Abs(left.Gain - above.Gain) <= 1 ? 1
            : 2;
        return (predicted, _gains[(2 * context) + (intra ? 1 : 0)]);
    }

    /// <summary>Null at gain 0, where the shape is the first.</summary>
    public AdaptiveTable? Shapes(bool intra, int gain) => gain == 0 ? null : _shapes[(intra ? 2 : 0) + (gain > 6 ? 1 : 0)];

    /// <summary>The cells to the left and above. At the edges each stands in for the other.</summary>
    private (CellSide Left, CellSide Above) Neighbours(int cell)
    {
        int left = cell % side.Grid.Columns == 0 ? cell - side.Grid.Columns : cell - 1,
            above = cell < first + side.Grid.Columns ? left : cell - side.Grid.Columns;
        return cell == first ? default : (side.Cells[left], side.Cells[above]);
    }

    private static AdaptiveTable[] Tables(int count, IEnumerable<int> counts) =>
        [.. Enumerable.Range(0, count).Select(_ => new AdaptiveTable(counts))];
}
