using System.Runtime.Intrinsics;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Sampling;

/// <summary>The noise that excision leaves on the cells around a notch, in each symbol.</summary>
/// <remarks>
/// What the notch took of the signal is not cyclic, and nor is a station's switching on or off. Both leak as 1/sin² of the distance.
/// The first has a known strength. The second hits too few symbols for the pilots to show it, but the guard band does.
/// </remarks>
internal sealed class NotchLeakage(Grid grid)
{
    // A lost subcarrier of unit power leaks 1/(2·N²·sin²) through a plain window. The prefix spares about half of that.
    private readonly float _signalLeak = 0.25f / (grid.Size * grid.Size);

    private readonly float[] _byDistance =
    [
        0,
        .. Enumerable.Range(1, grid.Size - 1).Select(distance => MathF.Pow(MathF.Sin(MathF.PI * distance / grid.Size), -2)),
    ];

    private readonly Lanes[] _shape = new Lanes[grid.Size];

    /// <summary>The variance that each cell of the last read has gained, which is infinite for one that was lost. Null if none was.</summary>
    /// <param name="noise">The variance of a cell with no station near.</param>
    public Lanes[]? Measure(WindowReader windows, LaneFft fft, float noise)
    {
        if (!windows.HasExcised || !Spread(windows))
        {
            return null;
        }

        int edge = grid.Used / 2;
        Lanes measured = Vector512.MinNative(
            Strength(windows, fft, edge + 1, grid.Size / 2, noise),
            Strength(windows, fft, (grid.Size / 2) + 1, grid.Size - edge, noise)
        );
        Lanes strength = Vector512.MaxNative(measured & Vector512.IsFinite(measured), Vector512.Create(_signalLeak));
        var variances = new Lanes[grid.Used];
        for (int subcarrier = 0; subcarrier < variances.Length; subcarrier++)
        {
            int bin = grid.Bin(subcarrier);
            variances[subcarrier] = Vector512.ConditionalSelect(
                windows.Lost(bin),
                Vector512.Create(float.PositiveInfinity),
                strength * _shape[bin & (grid.Size - 1)]
            );
        }

        return variances;
    }

    /// <summary>Sums the leakage of the subcarriers that were lost, and says whether there are any.</summary>
    private bool Spread(WindowReader windows)
    {
        Array.Clear(_shape);
        bool any = false;
        for (int source = -grid.Used / 2; source <= grid.Used / 2; source++)
        {
            Lanes lost = windows.Lost(source) & Lanes.One;
            if (lost == Lanes.Zero)
            {
                continue;
            }

            any = true;
            for (int bin = 0; bin < _shape.Length; bin++)
            {
                _shape[bin] += lost * _byDistance[(bin - source) & (grid.Size - 1)];
            }
        }

        return any;
    }

    /// <summary>The power above the noise in some bins of the guard band, over the shape there. It is infinite if they hold a station.</summary>
    private Lanes Strength(WindowReader windows, LaneFft fft, int from, int to, float noise)
    {
        Lanes excess = default,
            shape = Vector512.Create(1e-6f),
            occupied = default;
        for (int bin = from; bin < to; bin++)
        {
            excess += windows.Last[fft.Slot(bin)].Power - Vector512.Create(noise);
            shape += _shape[bin];
            occupied |= windows.Lost(bin);
        }

        return Vector512.ConditionalSelect(occupied, Vector512.Create(float.PositiveInfinity), excess / shape);
    }
}
