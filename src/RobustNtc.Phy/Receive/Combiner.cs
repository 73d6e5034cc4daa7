using System.Numerics;
using System.Runtime.InteropServices;
using RobustNtc.Phy.Estimation;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Receive;

/// <summary>Makes one equalised burst, and one report on its channel, of the branches that heard it. It disposes of them.</summary>
internal static class Combiner
{
    /// <summary>For antennas that share a clock and an oscillator. An interferer is then coherent between them, and is nulled.</summary>
    public static ReceivedBurst OfOneRadio(Branch[] antennas) => Combine(antennas, rejects: true);

    /// <param name="radios">Null for one that missed the burst. The others have the same header.</param>
    public static ReceivedBurst OfSeparateRadios(Branch?[] radios) => Combine(radios, rejects: false);

    private static ReceivedBurst Combine(Branch?[] all, bool rejects)
    {
        Branch[] heard = [.. all.OfType<Branch>()];
        Branch[] used = heard.Any(branch => branch.Symbols > 0) ? [.. heard.Where(branch => branch.Symbols > 0)] : heard;
        Branch best = used.MaxBy(branch => branch.Measurement.SnrDb)!;
        Grid grid = best.Header?.Shape.Grid ?? best.Received.Grid;
        int lastSeen = best.Channel.LastSeen;

        var (snr, stokes) = Report(used, lastSeen);
        double snrDb = ToDb(used.Sum(branch => Math.Pow(10, branch.Measurement.SnrDb / 10)));
        double? rejectionDb = null;
        if (rejects && used is [var first, var second] && InterferenceCanceller.Apply(first, second))
        {
            double before = snr.Average();
            (snr, stokes) = Report(used, lastSeen);
            rejectionDb = ToDb(snr.Average() / before);
            snrDb = ToDb(snr.Average() / grid.OccupancyGain);
        }

        double bodyGainDb = rejects
            ? rejectionDb ?? 0
            : ToDb(snr.Average() / used.Max(branch => Report([branch], lastSeen).Snr.Average()));
        CellStore cells = Equalise(used, best, grid);
        Array.ForEach(heard, branch => branch.Dispose());

        // A branch that lost the end of the burst is made up for by one that did not, if that is of any use alone.
        Branch whole = used.FirstOrDefault(branch => branch.Fault == BurstFault.None && IsComparable(branch, best)) ?? best;
        BurstMeasurement measurement = (best.Fault == BurstFault.None ? best : whole).Measurement with
        {
            SnrDb = snrDb,
            Antennas = all.Length > 1 ? Array.ConvertAll(all, branch => branch?.Measurement) : [],
            RejectionDb = rejectionDb,
        };

        // Taking out the sender's IQ image leaves less noise.
        snr = [.. snr.Select((value, subcarrier) => value / cells.Noise[subcarrier])];
        return new ReceivedBurst(heard[0].Start, whole.Fault, best.Header, cells, snr, measurement)
        {
            Response = heard[0].Channel.Response,
            Stokes = stokes,
            BodyGainDb = Math.Max(0, bodyGainDb),
        };
    }

    private static bool IsComparable(Branch branch, Branch best) => branch.Measurement.SnrDb > best.Measurement.SnrDb - 10;

    private static double ToDb(double ratio) => 10 * Math.Log10(ratio);

    private static CellStore Equalise(Branch[] branches, Branch best, Grid grid)
    {
        BurstHeader? header = best.Header;
        CellStore cells =
            best.Symbols == 0 ? new CellStore(grid) : SpatialEqualiser.Apply(branches, grid, header!.Precoder?.Beams(grid));
        Array.Fill(cells.Noise, 1);
        if (best.Symbols == 0)
        {
            return cells;
        }

        if (grid.Ports == 1)
        {
            ImageCanceller.Apply(cells, best.Channel.Leverage);
        }

        cells.PadTo(IqLanes.For(header!.BodySymbols));
        return cells;
    }

    /// <summary>Hᴴ·N⁻¹·H on each subcarrier of one symbol, as <see cref="ReceivedBurst.Stokes"/> defines it.</summary>
    private static (double[] Snr, Vector3[]? Stokes) Report(Branch[] branches, int symbol)
    {
        var (batch, lane) = Math.DivRem(symbol, IqLanes.Count);
        Grid grid = branches[0].Received.Grid;
        var snr = new double[grid.Used];
        Array.Fill(snr, 1e-9);
        Vector3[]? stokes = branches[0].Ports.Length > 1 ? new Vector3[grid.Used] : null;
        Iq[] delays = stokes is null ? [] : AntennaPorts.Phasors(grid);
        foreach (Branch branch in branches.Where(branch => batch < branch.Batches))
        {
            ReadOnlySpan<float> precisions = MemoryMarshal.Cast<Lanes, float>(branch.Precisions(batch));
            ReadOnlySpan<IqLanes> portA = branch.Ports[0].Cells(batch),
                portB = branch.Ports[^1].Cells(batch);
            for (int k = 0; k < snr.Length; k++)
            {
                float precision = precisions[(k * IqLanes.Count) + lane];
                Iq a = portA[k][lane],
                    b = portB[k][lane];
                snr[k] += precision * (a.Power + b.Power) / 2;
                if (stokes is not null)
                {
                    // √2 times the responses from the two antennas.
                    Iq first = a + b,
                        second = (a - b) * delays[k].Conjugate,
                        cross = first * second.Conjugate;
                    stokes[k] += new Vector3(cross.Re, cross.Im, (first.Power - second.Power) / 2) * (precision / 2);
                }
            }
        }

        return (snr, stokes?.Select((sum, k) => sum / (float)snr[k]).ToArray());
    }
}
