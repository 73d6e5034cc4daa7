using System.Runtime.Intrinsics;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Estimation;

/// <summary>Removes the transmitter's IQ image from equalised cells, blindly.</summary>
/// <remarks>An image α makes Z[k] = X[k] + α·conj(X[−k]), so that E[Z[k]·Z[−k]] is α times the two cells' power.</remarks>
internal static class ImageCanceller
{
    // An estimate is applied once its power is this many times its variance: chance alone does that once in 3,000.
    private const float Significant = 8;

    // No pair of cells counts for more than this SNR, as their own data is noise to the estimate.
    private const float LargestWeight = 100;

    /// <summary>Removes the image if there is one, and then measures the store's noise again without it.</summary>
    /// <param name="leverage">The share of the pilots that the channel estimate spent.</param>
    public static void Apply(CellStore store, float leverage)
    {
        if (Estimate(store) is not { } image)
        {
            return;
        }

        var profile = new NoiseProfile(store.Grid.Used);
        for (int batch = 0; batch < store.Batches; batch++)
        {
            Remove(store, batch, image);

            // The estimate leans towards the pilots that made it, and the gains already allow for its error on the data.
            MeasureNoise(store, batch, (1 + leverage) / (1 - leverage), profile);
        }

        profile.Estimate(store.Noise);
    }

    private static Iq? Estimate(CellStore store)
    {
        float[] precisions = Array.ConvertAll(store.Noise, noise => 1 / noise);
        IqLanes sum = default;
        Lanes power = default,
            chance = default;

        // From the last batch, which is still in the cache.
        for (int batch = store.Batches - 1; batch >= 0; batch--)
        {
            Span<IqLanes> cells = store.Cells(batch);
            Span<Lanes> gains = store.Gains(batch);
            for (int low = 0, high = cells.Length - 1; low < high; low++, high--)
            {
                Lanes weight = Vector512.MinNative(gains[low] * precisions[low], gains[high] * precisions[high]);
                weight = Vector512.MinNative(weight, Vector512.Create(LargestWeight));
                IqLanes product = cells[low] * cells[high] * weight;
                sum += product;
                chance += product.Power;
                power += (cells[low].Power + cells[high].Power) * weight;
            }
        }

        return sum.Sum().Power > Significant * Vector512.Sum(chance) ? sum.Sum() * (1 / Vector512.Sum(power)) : null;
    }

    private static void Remove(CellStore store, int batch, Iq image)
    {
        Span<IqLanes> cells = store.Cells(batch);
        Span<Lanes> gains = store.Gains(batch);
        for (int low = 0, high = cells.Length - 1; low < high; low++, high--)
        {
            // A mirror cell in a fade is mostly noise, and is trusted that much less.
            IqLanes fromHigh = IqLanes.All(image).TimesConjugate(cells[high]),
                fromLow = IqLanes.All(image).TimesConjugate(cells[low]);
            cells[low] = cells[low].PlusScaled(fromHigh, -gains[high] / (gains[high] + Vector512.Create(store.Noise[high])));
            cells[high] = cells[high].PlusScaled(fromLow, -gains[low] / (gains[low] + Vector512.Create(store.Noise[low])));
        }
    }

    private static void MeasureNoise(CellStore store, int batch, float unbias, NoiseProfile profile)
    {
        Grid grid = store.Grid;
        Span<IqLanes> cells = store.Cells(batch);
        Span<Lanes> gains = store.Gains(batch);
        for (int row = 0; row < grid.PilotRows; row++)
        {
            for (int pilot = 0; pilot < grid.Pilots.Length; pilot++)
            {
                int subcarrier = grid.Pilots[pilot],
                    lane = grid.LaneOfPilot(pilot, row);
                float gain = gains[subcarrier][lane];
                if (gain > CellStore.ErasedGain)
                {
                    Iq miss = cells[subcarrier][lane] - new Iq(Grid.PilotSign((batch * grid.PilotRows) + row, pilot), 0);
                    profile.Add(subcarrier, miss.Power * gain * unbias, 1);
                }
            }
        }
    }
}
