using System.Runtime.Intrinsics;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Receive;

namespace RobustNtc.Link.Services.Pictures;

/// <summary>The error vector magnitude of a burst's body: the mean error power of its equalised cells, over their mean power.</summary>
/// <remarks>
/// Unquantised cells have no constellation to measure from, so the error is the one that the pilots show: each cell's noise over
/// its channel gain, with the error of the channel estimate. As on a signal analyser, faded subcarriers weigh most.
/// </remarks>
internal static class ErrorVector
{
    /// <summary>In dB. Erased cells are left out; null if no cell is left.</summary>
    public static double? MagnitudeDb(ReceivedBurst burst)
    {
        CellStore cells = burst.Cells;
        double error = 0;
        double count = 0;
        for (int batch = 0; burst.HasCells && batch < cells.Batches; batch++)
        {
            Span<Vector512<float>> gains = cells.Gains(batch);
            Vector512<float> errors = default;
            Vector512<float> counts = default;
            for (int subcarrier = 0; subcarrier < gains.Length; subcarrier++)
            {
                Vector512<float> heard = Vector512.GreaterThan(gains[subcarrier], Vector512.Create(CellStore.ErasedGain));
                errors += heard & (Vector512.Create(cells.Noise[subcarrier]) / gains[subcarrier]);
                counts += heard & Vector512<float>.One;
            }

            error += Vector512.Sum(errors);
            count += Vector512.Sum(counts);
        }

        return error > 0 && double.IsFinite(error) ? 10 * Math.Log10(error / count) : null;
    }
}
