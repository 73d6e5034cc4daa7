using RobustNtc.Phy;
using RobustNtc.Phy.Bits;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Modulation;

namespace RobustNtc.Link.Schemes.User;

/// <summary>Gives each cell of a budget its subcarrier, before it is known where in the burst the cells will start.</summary>
/// <remarks>Neighbours lie far apart, so any first part of the budget sees the whole band. docs/air-format.md has the formulas.</remarks>
internal sealed class CellOrder
{
    // Prime to the subcarriers of every grid, with one stream or two.
    private const int Stride = 167;

    private const long Turns = 33L << 32,
        Starts = 34L << 32;

    private readonly Grid _grid;

    public CellOrder(Grid grid, int cells)
    {
        _grid = grid;
        Subcarriers = new int[cells];
        for (int row = 0, cell = 0; cell < cells; row++)
        {
            int subcarrier = (int)(Whitening.Word(Turns, row) % (ulong)grid.Used);
            for (int i = 0; i < grid.Used && cell < cells; i++, subcarrier = (subcarrier + Stride) % grid.Used)
            {
                if (((grid.PilotMask(subcarrier) >> (row % 16)) & 1) == 0)
                {
                    Subcarriers[cell++] = subcarrier;
                }
            }
        }
    }

    public int[] Subcarriers { get; }

    /// <summary>The most cells that so many symbols hold, wherever they start. Pilots fall unevenly, so a symbol for each port is spare.</summary>
    public static int CellsIn(Grid grid, int symbols) =>
        (int)Math.Min(int.MaxValue, Budget.Cells(grid, Math.Max(0, symbols - grid.Ports)));

    public static int SymbolsFor(Grid grid, int cells) =>
        cells == 0 ? 0 : Loading.Flat(grid, 2).SymbolsFor(0, 2L * cells) + grid.Ports;

    /// <summary>The section of the first cells, and where each one's real part lies among its values.</summary>
    /// <remarks>Each subcarrier starts at another time, so that loud symbols which come together do not make a loud stretch.</remarks>
    public (ValueLayout Layout, int[] Places) Lay(int firstSymbol, int cells)
    {
        var section = new Section(Loading.Flat(_grid, 2), firstSymbol, SymbolsFor(_grid, cells));
        var layout = new ValueLayout(section, Enumerable.Range(0, _grid.Used / _grid.Group));
        (int Start, int Count)[] runs = [.. Enumerable.Range(0, _grid.Used).Select(layout.ValuesOn)];
        int[] next =
        [
            .. runs.Select(
                (run, subcarrier) => 2 * (int)(Whitening.Word(Starts, subcarrier) % (ulong)Math.Max(1, run.Count / 2))
            ),
        ];
        var places = new int[cells];
        for (int cell = 0; cell < cells; cell++)
        {
            int subcarrier = Subcarriers[cell];
            places[cell] = runs[subcarrier].Start + next[subcarrier];
            next[subcarrier] = next[subcarrier] + 2 == runs[subcarrier].Count ? 0 : next[subcarrier] + 2;
        }

        return (layout, places);
    }
}
