using System.Numerics.Tensors;
using RobustNtc.Codec;
using RobustNtc.Codec.Lapped;
using RobustNtc.Phy;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Receive;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Link.Schemes;

/// <summary>A look inside one burst, which its decoder fills in when someone is watching.</summary>
internal sealed class BurstInsight
{
    private const int PointsPerConstellation = 1500,
        MaxSymbols = 64;

    /// <summary>Each used subcarrier's linear SNR when all have the same power.</summary>
    public double[] Snr { get; private set; } = [];

    /// <summary>Of the payload's QAM; or of the control section, if the payload has none.</summary>
    public Loading? Loading { get; private set; }

    /// <summary>Equalised cells at unit power, by bits per cell.</summary>
    public Dictionary<int, List<Iq>> Constellations { get; } = [];

    /// <summary>For each position of y, the information that the payload gave per latent: the mean of log₂(prior / posterior deviation).</summary>
    public (int Columns, float[] Bits)? Map { get; private set; }

    public void TakeCells(ReceivedBurst burst, Section section)
    {
        Snr = burst.Snr;
        Loading = section.Loading;
        Grid grid = burst.Cells.Grid;
        for (int symbol = section.FirstSymbol; symbol < Math.Min(section.EndSymbol, section.FirstSymbol + MaxSymbols); symbol++)
        {
            var (batch, lane) = Math.DivRem(symbol, IqLanes.Count);
            for (int k = 0; k < grid.Used; k++)
            {
                int bitsPerCell = Loading.BitsPerCell[k / grid.Group];
                bool isPilot = ((grid.PilotMask(k) >> lane) & 1) != 0;
                if (bitsPerCell == 0 || isPilot)
                {
                    continue;
                }

                Constellations.TryAdd(bitsPerCell, []);
                if (Constellations[bitsPerCell] is { Count: < PointsPerConstellation } points)
                {
                    points.Add(burst.Cells.Cells(batch)[k][lane] * (float)(1 / Math.Sqrt(Loading.Powers[k / grid.Group])));
                }
            }
        }
    }

    public void TakeLatents(Prior prior, LatentEstimate estimate, (int Columns, int Rows) positions)
    {
        var bits = new float[positions.Columns * positions.Rows];
        int channels = prior.Count / bits.Length;
        float[] before = Array.ConvertAll(prior.Sigmas, MathF.Log2),
            logs = new float[LappedShape.AllLatents];
        for (int position = 0; position < bits.Length; position++)
        {
            Range latents = prior.Map?.Range(position) ?? (position * channels)..((position + 1) * channels);
            Span<float> deviations = estimate.Deviations.Span[latents],
                after = logs.AsSpan(0, deviations.Length);
            TensorPrimitives.Log2(deviations, after);
            float sum = -TensorPrimitives.Sum<float>(after);
            foreach (byte level in prior.Levels.Span[latents])
            {
                sum += before[level];
            }

            bits[position] = sum / channels;
        }

        // The stripes of a picture come one after another.
        Map = (positions.Columns, Map is var (columns, above) && columns == positions.Columns ? [.. above, .. bits] : bits);
    }
}
