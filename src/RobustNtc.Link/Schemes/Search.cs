namespace RobustNtc.Link.Schemes;

/// <summary>Bisection over whole numbers.</summary>
internal static class Search
{
    /// <summary>The first value at which a condition holds, which then holds for all later ones; the highest if none.</summary>
    public static int First(int lowest, int highest, Func<int, bool> holds)
    {
        while (lowest < highest)
        {
            int middle = (lowest + highest) / 2;
            if (holds(middle))
            {
                highest = middle;
            }
            else
            {
                lowest = middle + 1;
            }
        }

        return lowest;
    }
}
