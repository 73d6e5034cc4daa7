using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using RobustNtc.Phy.Estimation;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Receive;

/// <summary>Whitens the noise across two branches in place, so that combining them afterwards is interference rejection combining.</summary>
/// <remarks>
/// The pilots' residuals give the noise's <see cref="SpatialCovariance"/>. The second branch then loses κ times the first, in its cells
/// and its responses alike, where κ predicts its noise from the first's. One interferer is so cancelled on each subcarrier.
/// </remarks>
internal static class InterferenceCanceller
{
    // A long burst is cut into even stretches of at most so many batches, about 14 ms, which each decide for themselves.
    private const int LongestStretch = 24;

    // Most bursts meet no interferer, so the test for one first reads only one batch in so many.
    private const int ScreenEvery = 3;

    /// <summary>False if it found no correlated noise, and changed nothing.</summary>
    public static bool Apply(Branch first, Branch second)
    {
        int batches = Math.Min(first.Batches, second.Batches),
            stretches = (batches + LongestStretch - 1) / LongestStretch;

        // A fit leans towards its pilots, so their residuals lack this much of what a data cell meets.
        float leverage = Math.Max(first.Channel.Leverage, second.Channel.Leverage),
            unbias = (1 + leverage) / (1 - leverage);
        bool found = false;
        for (int stretch = 0; stretch < stretches; stretch++)
        {
            int from = stretch * batches / stretches,
                to = (stretch + 1) * batches / stretches;

            // Row 0 is for the preamble and the header, and the batches follow.
            using var covariance = new SpatialCovariance(1 + to - from, first.Received.Grid.Used);
            if (from == 0 && first.Front.Batches > 0 && second.Front.Batches > 0)
            {
                AddFront(first.Front, second.Front, covariance);
            }

            AddBatches(screened: true);
            bool sawImpulses = first.Channel.InterferedSymbols > 0 && second.Channel.InterferedSymbols > 0;
            if (!sawImpulses && !covariance.IsCorrelated())
            {
                continue;
            }

            AddBatches(screened: false);
            if (covariance.Fit())
            {
                found = true;
                for (int batch = from; batch < to; batch++)
                {
                    Whiten(first, second, batch, covariance, row: first.Symbols > 0 ? 1 + batch - from : 0, unbias);
                }
            }

            void AddBatches(bool screened)
            {
                for (int batch = from; batch < to && first.Symbols > 0; batch++)
                {
                    if ((batch % ScreenEvery == 1) == screened)
                    {
                        AddPilots(first, second, batch, covariance, row: 1 + batch - from);
                    }
                }
            }
        }

        return found;
    }

    private static void AddFront(CellStore first, CellStore second, SpatialCovariance covariance)
    {
        ReadOnlySpan<IqLanes> x = first.Cells(0),
            y = second.Cells(0);
        ReadOnlySpan<float> p = MemoryMarshal.Cast<Lanes, float>(first.Gains(0)),
            q = MemoryMarshal.Cast<Lanes, float>(second.Gains(0));
        for (int k = 0; k < x.Length; k++)
        {
            for (
                int lane = 0, i = k * IqLanes.Count;
                lane < IqLanes.Count && Math.Min(p[i], q[i]) > CellStore.ErasedGain;
                lane++, i++
            )
            {
                covariance.Add(0, k, x[k][lane], p[i], y[k][lane], q[i]);
            }
        }
    }

    private static void AddPilots(Branch first, Branch second, int batch, SpatialCovariance covariance, int row)
    {
        Grid grid = first.Received.Grid;
        ReadOnlySpan<IqLanes> x = first.Received.Cells(batch),
            y = second.Received.Cells(batch);
        ReadOnlySpan<float> p = MemoryMarshal.Cast<Lanes, float>(first.Precisions(batch)),
            q = MemoryMarshal.Cast<Lanes, float>(second.Precisions(batch));
        for (int port = 0; port < grid.Ports; port++)
        {
            ReadOnlySpan<IqLanes> g = first.Ports[port].Cells(batch),
                h = second.Ports[port].Cells(batch);
            for (int pilotRow = 0; pilotRow < grid.PilotRows; pilotRow++)
            {
                for (int pilot = 0; pilot < grid.Pilots.Length; pilot++)
                {
                    int k = grid.Pilots[pilot],
                        lane = grid.LaneOfPilot(pilot, pilotRow) ^ port,
                        i = (k * IqLanes.Count) + lane;
                    float sign = Grid.PilotSign((batch * grid.PilotRows) + pilotRow, pilot, port);
                    if (p[i] > CellStore.ErasedGain && q[i] > CellStore.ErasedGain)
                    {
                        covariance.Add(row, k, x[k][lane] - (g[k][lane] * sign), p[i], y[k][lane] - (h[k][lane] * sign), q[i]);
                    }
                }
            }
        }
    }

    private static void Whiten(Branch first, Branch second, int batch, SpatialCovariance covariance, int row, float unbias)
    {
        Span<Lanes> p = first.Precisions(batch),
            q = second.Precisions(batch);
        Span<IqLanes> couplings = stackalloc IqLanes[p.Length];
        for (int k = 0; k < p.Length; k++)
        {
            if (covariance.At(row, k) is var (variance, coupling, rest))
            {
                // A cell that either antenna erased stays as it is on both.
                Lanes heard = Vector512.GreaterThan(Vector512.MinNative(p[k], q[k]), Vector512.Create(CellStore.ErasedGain)),
                    weight = Vector512.Sqrt(p[k] * q[k]);
                p[k] = Vector512.ConditionalSelect(heard, weight * (1 / (unbias * variance)), p[k]);
                q[k] = Vector512.ConditionalSelect(heard, weight * (1 / (unbias * rest)), q[k]);
                couplings[k] = IqLanes.Select(heard, IqLanes.All(coupling * -1), default);
            }
        }

        for (int port = 0; port < first.Ports.Length; port++)
        {
            AddProducts(second.Ports[port].Cells(batch), couplings, first.Ports[port].Cells(batch));
        }

        if (first.Symbols > 0)
        {
            AddProducts(second.Received.Cells(batch), couplings, first.Received.Cells(batch));
        }
    }

    private static void AddProducts(Span<IqLanes> sums, ReadOnlySpan<IqLanes> a, ReadOnlySpan<IqLanes> b)
    {
        for (int k = 0; k < sums.Length; k++)
        {
            sums[k] = sums[k].PlusProduct(a[k], b[k]);
        }
    }
}
