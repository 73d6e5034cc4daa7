using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using RobustNtc.Codec.Complete;
using RobustNtc.Codec.Entropy;
using static RobustNtc.Codec.Lapped.BlockDct;

namespace RobustNtc.Codec.Video;

/// <summary>Tries vectors on one cell at a time, and keeps the one whose luma residual and own bits cost the fewest nats.</summary>
/// <param name="noise">The error per latent that the frame is expected to keep.</param>
/// <param name="bitWeight">What a bit of a vector counts for, in bits of payload.</param>
internal sealed class MotionMatcher(LumaBlocks picture, SearchPlanes reference, CellGrid grid, float noise, float bitWeight)
{
    // A block's residual costs about as much as if its energy lay evenly in so many latents.
    private const float SpreadLatents = 80;

    // From a level to a latent's.
    private const float UnitRatio = GreyLevelsPerUnit / FilterBank.GreyLevelsPerUnit / SearchPlanes.LevelsPerUnit;

    private readonly Vector256<short>[] _blocks = new Vector256<short>[Side * grid.Side * grid.Side];
    private readonly (int Top, int Left)[] _corners = new (int, int)[grid.Side * grid.Side];

    // X and Y as one number each.
    private readonly int[] _tried = new int[16];
    private int _tries;
    private (int Top, int Left, int Rows, int Columns) _cell;
    private (Motion Median, Motion Left, Motion Above) _predictors;
    private Motion? _next;

    public (Motion Vector, float Cost) Best { get; set; }

    public int Blocks => _cell.Rows * _cell.Columns;

    /// <param name="next">The following cell's vector, if it is known.</param>
    public void Start(int cell, (Motion Median, Motion Left, Motion Above) predictors, Motion? next = null)
    {
        (_cell, _predictors, _next) = (grid.Extent(cell), predictors, next);
        Forget();
        for (int block = 0; block < Blocks; block++)
        {
            var (top, left) = _corners[block] = (
                Side * (_cell.Top + (block / _cell.Columns)),
                Side * (_cell.Left + (block % _cell.Columns))
            );
            picture.Read(top, left, _blocks.AsSpan(block * Side));
            reference.Prefetch(top, left, predictors.Median);
        }
    }

    /// <summary>Starts the same cell again.</summary>
    public void Forget() => (_tries, Best) = (0, (default, float.PositiveInfinity));

    /// <summary>Takes a vector whose residual's cost is known.</summary>
    public void Take(Motion vector, float residual)
    {
        _tried[_tries++ % _tried.Length] = Key(vector);
        Best = (vector, residual + Nats(vector));
    }

    public void TryPredictors()
    {
        Try(_predictors.Median);
        Try(_predictors.Left);
        Try(_predictors.Above);
    }

    /// <summary>Returns whether it is the best so far.</summary>
    public bool Try(Motion vector)
    {
        float cost = Nats(vector);
        if (cost >= Best.Cost || _tried.AsSpan(0, Math.Min(_tries, _tried.Length)).Contains(Key(vector)))
        {
            return false;
        }

        _tried[_tries++ % _tried.Length] = Key(vector);
        for (int block = 0; block < Blocks && cost < Best.Cost; block++)
        {
            cost +=
                SpreadLatents
                / 2
                * MathF.Log(1 + (UnitRatio * UnitRatio * SquaredError(block, vector) / (SpreadLatents * noise)));
        }

        bool better = cost < Best.Cost;
        Best = better ? (vector, cost) : Best;
        return better;
    }

    /// <summary>About what the vector's own code takes. A new one costs half as much if the next cell can use it too.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public float Nats(Motion vector)
    {
        var (median, left, above) = _predictors;
        bool isShared = _next is { } next && Math.Abs(next.X - vector.X) + Math.Abs(next.Y - vector.Y) <= 1;
        float bits =
            vector == median ? 0.5f
            : vector == left || vector == above ? 3
            : (isShared ? 1 : 2) * (2 + SymbolCoder.BitLength(vector.X - median.X) + SymbolCoder.BitLength(vector.Y - median.Y));
        return MathF.Log(2) * bitWeight * bits;
    }

    private static int Key(Motion vector) => (vector.X << 16) + vector.Y;

    /// <summary>Most of a change in the mean is left out, as one latent mends it.</summary>
    private float SquaredError(int block, Motion vector)
    {
        var (sum, squares) = reference.Compare(
            _blocks.AsSpan(block * Side, Side),
            _corners[block].Top,
            _corners[block].Left,
            vector
        );
        return squares - (0.75f * sum * sum / Area);
    }
}
