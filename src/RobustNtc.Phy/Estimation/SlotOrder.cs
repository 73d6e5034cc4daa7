using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Estimation;

/// <summary>
/// The order in which the estimator keeps a grid's subcarriers, sixteen slots to a vector. Those with pilots come first, so that a
/// row of the body's pilots is a short run of whole vectors. Some slots are padding.
/// </summary>
internal sealed class SlotOrder
{
    private static readonly Dictionary<Grid, SlotOrder> ByGrid = Grid.Air.ToDictionary(grid => grid, grid => new SlotOrder(grid));

    private SlotOrder(Grid grid)
    {
        Grid = grid;
        int[] others = [.. Enumerable.Range(0, grid.Used).Except(grid.Pilots)];
        PilotVectors = IqLanes.For(grid.Pilots.Length);
        Vectors = PilotVectors + IqLanes.For(others.Length);
        Slots = new int[grid.Used];
        foreach (var (index, subcarrier) in grid.Pilots.Index())
        {
            Slots[subcarrier] = index;
        }

        foreach (var (index, subcarrier) in others.Index())
        {
            Slots[subcarrier] = (PilotVectors * IqLanes.Count) + index;
        }

        Bins = Arrange(subcarrier => grid.Bin(subcarrier));
        Ones = Arrange(_ => 1);
    }

    public Grid Grid { get; }

    public int PilotVectors { get; }

    public int Vectors { get; }

    /// <summary>Each subcarrier's slot.</summary>
    public int[] Slots { get; }

    /// <summary>Each slot's FFT bin.</summary>
    public Lanes[] Bins { get; }

    /// <summary>1 in each slot that is not padding.</summary>
    public Lanes[] Ones { get; }

    public static SlotOrder Of(Grid grid) => ByGrid[grid.Base];

    /// <summary>A value for each subcarrier, in slots, with 0 as padding.</summary>
    public Lanes[] Arrange(Func<int, float> ofSubcarrier)
    {
        var values = new Lanes[Vectors];
        for (int subcarrier = 0; subcarrier < Slots.Length; subcarrier++)
        {
            values.Floats()[Slots[subcarrier]] = ofSubcarrier(subcarrier);
        }

        return values;
    }
}
