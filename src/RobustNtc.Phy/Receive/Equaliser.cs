using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Receive;

/// <summary>One-tap zero-forcing equalisation of a whole burst, in place, and removal of the transmitter's IQ image.</summary>
internal sealed class Equaliser(Grid grid, PilotTracker tracker, ChannelEstimator channel, NoiseProfile noise)
{
    private readonly SymbolGains _symbolGains = new(tracker, channel);

    /// <summary>Fills the store's gains, and brings its noise up to date with the pilots' errors.</summary>
    public void Apply(CellStore store, int symbols)
    {
        channel.Estimate(symbols, noise.Floor);
        _symbolGains.Estimate(symbols, noise.Floor);
        (Iq Product, double Power, double Chance) mirror = default;
        for (int batch = 0; batch < store.Batches; batch++)
        {
            Divide(batch, store.Cells(batch), store.Gains(batch));
            var (product, power, chance) = CorrelateMirrors(store, batch);
            mirror = (mirror.Product + product, mirror.Power + power, mirror.Chance + chance);
        }

        // An image α makes Z[k] = X[k] + α·conj(X[−k]), so that E[Z[k]·Z[−k]] is α times the two cells' power.
        Iq image = mirror.Product.Power > 8 * mirror.Chance ? mirror.Product * (float)(1 / mirror.Power) : default;
        for (int batch = 0; batch < store.Batches; batch++)
        {
            if (image != default)
            {
                RemoveImage(store, batch, image);
            }

            MeasureNoise(store, batch, symbols - (batch * IqLanes.Count));
        }

        noise.Estimate(store.Noise);
    }

    private static void RemoveImage(CellStore store, int batch, Iq image)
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

    private static (Iq Product, float Power, float Chance) CorrelateMirrors(CellStore store, int batch)
    {
        Span<IqLanes> cells = store.Cells(batch);
        Span<Lanes> gains = store.Gains(batch);
        IqLanes sum = default;
        Lanes power = default,
            chance = default;
        for (int low = 0, high = cells.Length - 1; low < high; low++, high--)
        {
            Lanes weight = Vector512.MinNative(gains[low] * (1 / store.Noise[low]), gains[high] * (1 / store.Noise[high]));
            weight = Vector512.MinNative(weight, Vector512.Create(100f));
            IqLanes product = cells[low] * cells[high] * weight;
            sum = sum + product;
            chance = chance + product.Power;
            power = power + ((cells[low].Power + cells[high].Power) * weight);
        }

        return (sum.Sum(), Vector512.Sum(power), Vector512.Sum(chance));
    }

    private void Divide(int batch, Span<IqLanes> cells, Span<Lanes> gains)
    {
        var (phase, slope) = tracker.RampAt(batch, Lanes.Indices);
        Spectrum from = channel.At(batch).Used,
            to = channel.At(batch + 1).Used;
        IqLanes turn = default,
            step = IqLanes.Phasor(slope);
        Lanes along = Lanes.Indices / IqLanes.Count;
        for (int i = 0; i < cells.Length; i++, turn *= step)
        {
            if (i == 0 || i == cells.Length / 2)
            {
                turn = IqLanes.Phasor(phase + (slope * grid.Bin(i))) * _symbolGains.Of(batch);
            }

            IqLanes response = (IqLanes.All(from[i]) * (Lanes.One - along)).PlusScaled(IqLanes.All(to[i]), along) * turn;
            gains[i] = response.Power + Vector512.Create(1e-12f);
            cells[i] = cells[i].TimesConjugate(response) * (Lanes.One / gains[i]);
        }
    }

    private void MeasureNoise(CellStore store, int batch, int symbols)
    {
        // The estimate leans towards the pilots that made it, and is off by as much on the data.
        float error = Math.Min(0.5f, channel.Error + _symbolGains.Error),
            unbias = (1 + error) / (1 - error);
        Span<IqLanes> cells = store.Cells(batch);
        Span<float> gains = MemoryMarshal.Cast<Lanes, float>(store.Gains(batch));
        for (int pilot = 0; pilot < grid.Pilots.Length; pilot++)
        {
            int subcarrier = grid.Pilots[pilot],
                lane = Grid.LaneOfPilot(pilot);
            if (lane < symbols)
            {
                Iq miss = cells[subcarrier][lane] - new Iq(Grid.PilotSign(batch, pilot), 0);
                noise.Add(subcarrier, miss.Power * gains[(subcarrier * IqLanes.Count) + lane] * unbias);
            }
        }
    }
}
