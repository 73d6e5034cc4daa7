using RobustNtc.Codec.Lapped;
using RobustNtc.Codec.Video;

namespace RobustNtc.Link.Video;

/// <summary>A band of columns that is coded alone, and crosses the picture again and again. No error outlasts one crossing.</summary>
/// <param name="Position">Of the band's left edge, as a share of the width.</param>
internal readonly record struct RollingRefresh(double Position)
{
    /// <summary>Frames to a crossing while the receiver's reference may drift.</summary>
    public const int Quick = 8;

    /// <summary>The same while it is acknowledged as intact. This serves other listeners, and clears the two ends' rounding errors.</summary>
    public const int Slow = 300;

    /// <summary>The σ levels by which a quick band is raised, as its noise stays for a whole crossing. Fitted on the training clips.</summary>
    public const int Emphasis = 3;

    // Less motion than this, in pixels, carries too little back to be worth a column.
    private const double HarmlessReach = 2;

    public RollingRefresh Next(int frames) => new(Position + (1.0 / frames) is < 0.9999 and var next ? next : 0);

    /// <summary>Motion carries errors back into what was refreshed, so a quick band goes over that part again.</summary>
    public (int First, int Count) Columns(CellGrid grid, MotionField motion, int frames)
    {
        int first = (int)Math.Round(Position * motion.Columns),
            end = Math.Min(motion.Columns, (int)Math.Round((Position + (1.0 / frames)) * motion.Columns));
        if (frames == Quick && first > 0 && end > first)
        {
            double reach = Enumerable.Range(0, motion.Rows).Average(row => Math.Abs(motion[row, first - 1].X)) / Motion.PerPixel;
            int again = Math.Min(
                Math.Min(first, end - first),
                (int)Math.Ceiling((reach - HarmlessReach) / (BlockDct.Side * grid.Side))
            );
            first -= Math.Max(0, again);
        }

        return (first, end - first);
    }
}
