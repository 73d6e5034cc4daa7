using System.Runtime.Intrinsics;
using RobustNtc.Phy;
using RobustNtc.Phy.Coding;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Modulation;

namespace RobustNtc.Link.Schemes.Paper;

/// <summary>Tells the bit error rate of a section's hard decisions from what the receiver measured, without the bits that were sent.</summary>
internal static class BitErrorEstimator
{
    // Neighbouring cells have nearly one SNR, so about this many of them stand for all.
    private const int Samples = 1500;

    // Near 1 over the golden ratio: its multiples cover a range evenly, and fall in step with no pattern of pilots.
    private const double Stride = 0.6180339887;

    /// <summary>The mean over the bits of each cell's error rate in white noise, at that cell's SNR.</summary>
    public static double FromCells(CellStore cells, Section section)
    {
        Grid grid = cells.Grid;
        Loading loading = section.Loading;
        double errors = 0,
            bits = 0;
        for (int sample = 0; sample < Samples && section.Symbols > 0; sample++)
        {
            // The % operator would call the C library, which is slow.
            double turns = sample * Stride;
            int subcarrier = (int)((turns - Math.Floor(turns)) * grid.Used),
                group = subcarrier / grid.Group;
            if (loading.BitsPerCell[group] is > 0 and var bitsPerCell)
            {
                var (batch, lane) = Math.DivRem(
                    section.FirstSymbol + (int)((long)sample * section.Symbols / Samples),
                    Vector512<float>.Count
                );
                double snr = loading.Powers[group] * cells.Gains(batch)[subcarrier][lane] / cells.Noise[subcarrier];
                errors += bitsPerCell * Math.Min(0.5, QamTheory.BitErrorRate(bitsPerCell, snr));
                bits += bitsPerCell;
            }
        }

        return errors > 0 ? errors / bits : 0;
    }

    /// <summary>The same over the bits whose likelihood ratio is at least so large. One of L nats is wrong with the odds e^−L.</summary>
    public static double FromLlrs(short[] llrs, int least) =>
        llrs.Where((_, index) => index % (1 + (llrs.Length / Samples / 8)) == 0)
            .Select(llr => Math.Abs(llr) < least ? 0 : 1 / (1 + Math.Exp(Math.Abs(llr) / (double)LdpcDecoder.UnitsPerNat)))
            .DefaultIfEmpty()
            .Average();
}
