using RobustNtc.Codec.Kernels;

namespace RobustNtc.Codec.Video;

/// <summary>Finds each cell's motion: first the true one, from its neighbours' and the last frame's, and then one that is worth its bits.</summary>
/// <remarks>In one pass at the full price of bits, no cell would pay to be the first to follow a new motion.</remarks>
internal static class MotionSearch
{
    // The price of a vector's bits in the two passes. The second is times that of side information.
    private const float FirstWeight = 0.15f,
        SecondWeight = 0.8f;

    // In nats for each block: a match that is left as it is, and one that is also searched far afield.
    private const float GoodMatch = 6,
        PoorMatch = 100;

    private const int MaxSteps = 8,
        WidestStepPixels = 32;

    // The first pass takes so many rows of cells at a time, however many cores there are.
    private const int FirstPassRows = 4;

    /// <summary>The field of cells, and about what its vectors cost, in nats of payload.</summary>
    /// <param name="sideWeight">The air time of a bit of side information, over that of a bit of payload.</param>
    public static (MotionField Field, float Cost) Find(LumaBlocks picture, SentFrame reference, CellGrid grid, float sideWeight)
    {
        MotionMatcher Matcher(float bitWeight) =>
            new(picture, reference.Planes, grid, Spectra.Variance(reference.NoiseLevel), bitWeight);
        var field = new MotionField(grid.Rows, grid.Columns);
        var residuals = new float[grid.Count];
        Tiles.For(
            grid.Rows,
            (top, rows) =>
            {
                MotionMatcher matcher = Matcher(FirstWeight);
                var stripe = new MotionField(rows, grid.Columns);
                for (int at = 0, cell = top * grid.Columns; at < stripe.Vectors.Length; at++, cell++)
                {
                    matcher.Start(cell, stripe.Predictors(at / grid.Columns, at % grid.Columns));
                    Search(matcher, grid.Extent(cell), reference.Motion);
                    field.Vectors[cell] = stripe.Vectors[at] = matcher.Best.Vector;
                    residuals[cell] = matcher.Best.Cost - matcher.Nats(matcher.Best.Vector);
                }
            },
            FirstPassRows
        );
        var costs = new float[grid.Rows];
        Tiles.For(
            grid.Rows,
            (top, rows) => costs[top] = Smooth(Matcher(SecondWeight * sideWeight), field, top, rows, residuals),
            grid.StripeRows
        );
        return (field, costs.Sum());
    }

    /// <summary>Lets each cell of a stripe take a neighbour's vector. Returns what all its vectors then cost.</summary>
    private static float Smooth(MotionMatcher matcher, MotionField field, int top, int rows, float[] residuals)
    {
        var stripe = new MotionField(rows, field.Columns);
        int first = top * field.Columns;
        field.Vectors.AsSpan(first, stripe.Vectors.Length).CopyTo(stripe.Vectors);
        float cost = 0;
        for (int at = 0, cell = first; at < stripe.Vectors.Length; at++, cell++)
        {
            var (row, column) = Math.DivRem(at, field.Columns);
            matcher.Start(cell, stripe.Predictors(row, column), next: stripe[row, column + 1]);
            matcher.Take(stripe.Vectors[at], residuals[cell]);
            matcher.TryPredictors();
            matcher.Try(stripe[row, column + 1]);
            matcher.Try(stripe[row + 1, column]);
            field.Vectors[cell] = stripe.Vectors[at] = matcher.Best.Vector;
            cost += matcher.Nats(matcher.Best.Vector);
        }

        return cost;
    }

    /// <param name="last">The frame before's field of blocks; null if it had none.</param>
    private static void Search(MotionMatcher matcher, (int Top, int Left, int Rows, int Columns) cell, MotionField? last)
    {
        matcher.TryPredictors();
        matcher.Try(default);
        if (last is not null)
        {
            matcher.Try(last[cell.Top, cell.Left]);
            matcher.Try(last[cell.Top + cell.Rows, cell.Left + cell.Columns]);
        }

        if (matcher.Best.Cost > 2 * GoodMatch * matcher.Blocks)
        {
            SearchWholePixels(matcher);
        }

        if (matcher.Best.Cost > GoodMatch * matcher.Blocks)
        {
            Descend(matcher, step: 1);
        }
    }

    /// <summary>These need no filter. If they lead somewhere else, the half pixels there are tried too.</summary>
    private static void SearchWholePixels(MotionMatcher matcher)
    {
        const int Half = Motion.PerPixel / 2;
        var before = matcher.Best;
        var start = new Motion((before.Vector.X + Half) & -Motion.PerPixel, (before.Vector.Y + Half) & -Motion.PerPixel);
        matcher.Forget();
        matcher.Try(start);
        for (int pixels = before.Cost > PoorMatch * matcher.Blocks ? WidestStepPixels : 1; pixels >= 1; pixels /= 2)
        {
            Descend(matcher, pixels * Motion.PerPixel);
        }

        if (matcher.Best.Vector != start)
        {
            Descend(matcher, Half);
        }

        matcher.Best = matcher.Best.Cost < before.Cost ? matcher.Best : before;
    }

    private static void Descend(MotionMatcher matcher, int step)
    {
        bool Along(int x, int y) =>
            matcher.Try(matcher.Best.Vector + new Motion(x, y)) || matcher.Try(matcher.Best.Vector + new Motion(-x, -y));
        for (int steps = 0; steps < MaxSteps; steps++)
        {
            if (!(Along(step, 0) | Along(0, step)))
            {
                return;
            }
        }
    }
}
