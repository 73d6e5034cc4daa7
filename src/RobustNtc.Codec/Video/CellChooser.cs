using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using RobustNtc.Codec.Entropy;
using RobustNtc.Codec.Kernels;
using V = System.Runtime.Intrinsics.Vector512<float>;

namespace RobustNtc.Codec.Video;

/// <summary>Gives each cell the prediction and the spectrum with the least rate plus distortion, its side information included.</summary>
/// <remarks>
/// With the noise θ, n latents of energy E cost ½·(n·ln(σ² + θ) + (E + nθ)/(σ² + θ)) under the variance σ²: the paper's proxy.
/// </remarks>
internal sealed class CellChooser : IDisposable
{
    /// <summary>About what a mean colour costs, in nats.</summary>
    public const float MeanNats = 8;

    // The residual's own coder learns much of a spectrum, so the bits that state one count for more.
    private const float SpectrumWeight = 1.7f;

    private const int Classes = Spectra.Gains * Spectra.Shapes;

    private const uint UpperHalf = 0xFFFF_0000;

    // For each gain and band, ½/(σ² + θ) of every shape. They are bfloat16, so that they stay in the first cache: shape s in the
    // upper half of a word, and s + 16 in the lower.
    private readonly Rented<uint> _slopes = new(Classes * Bands.Count / 2);

    // For each gain and shape the rest of the cost, with DC and without.
    private readonly float[] _predictedCosts = new float[Classes],
        _intraCosts = new float[Classes];
    private readonly FrameSide _side;
    private readonly float _noise;

    /// <param name="side">Has its noise level, its motion and its refresh.</param>
    public CellChooser(FrameSide side)
    {
        _side = side;
        _noise = Spectra.Variance(side.NoiseLevel);
        float[] slopes = Array.ConvertAll(Spectra.Sigmas, sigma => ToBFloat16(0.5f / ((sigma * sigma) + _noise))),
            costs = Array.ConvertAll(slopes, slope => (slope * _noise) - (0.5f * MathF.Log(2 * slope * _noise)) - 0.5f);
        Tiles.For(Spectra.Gains, (gain, _) => Tabulate(gain, slopes, costs), perTile: 1);
    }

    /// <param name="cellWeight">The air time of a bit of side information, over that of a bit of payload.</param>
    public void Choose(BandEnergies energies, float cellWeight) =>
        Tiles.For(
            _side.Grid.Count,
            (first, count) => Choose(energies, cellWeight, first, count),
            _side.Grid.StripeRows * _side.Grid.Columns
        );

    public void Dispose() => _slopes.Dispose();

    private static float ToBFloat16(float value) =>
        BitConverter.UInt32BitsToSingle((BitConverter.SingleToUInt32Bits(value) + 0x8000) & UpperHalf);

    /// <param name="slopes">By σ level, as are the costs.</param>
    private void Tabulate(int gain, float[] slopes, float[] costs)
    {
        Span<uint> packed = _slopes.At(gain, 1, Bands.Count * V.Count);
        packed.Clear();
        float[] sizes = Bands.Sizes;
        int peak = Spectra.Peak(_side.NoiseLevel, gain);
        for (int shape = 0; shape < Spectra.Shapes; shape++)
        {
            byte[] depths = Spectra.Depths[shape];
            float cost = 0;
            for (int band = 0, lane = shape % V.Count, shift = shape / V.Count * 16; band < Bands.Count; band++)
            {
                int level = Math.Max(0, peak - depths[band]);
                packed[(band * V.Count) + lane] |= BitConverter.SingleToUInt32Bits(slopes[level]) >> shift;
                cost += sizes[band] * costs[level];
            }

            _predictedCosts[(gain * Spectra.Shapes) + shape] = cost;
            for (int plane = 0; plane < 3; plane++)
            {
                cost -= costs[Math.Max(0, peak - depths[Bands.Dc(plane)])];
            }

            _intraCosts[(gain * Spectra.Shapes) + shape] = cost;
        }
    }

    private void Choose(BandEnergies energies, float cellWeight, int first, int count)
    {
        var contexts = new SideContexts(_side, first);
        Span<float> bands = stackalloc float[Bands.Count];
        for (int cell = first; cell < first + count; cell++)
        {
            // The energies are a block's, so the side information is shared out among the cell's blocks.
            float sideWeight = cellWeight / _side.Grid.BlocksIn(cell);
            Prediction prediction =
                _side.Motion is null || _side.IsRefreshed(cell)
                    ? Prediction.None
                    : ChoosePrediction(energies, cell, contexts.Predictions(cell), sideWeight);
            energies.Of(cell, prediction, bands);

            _side.Cells[cell] = ChooseSpectrum(bands, prediction, cell, contexts, sideWeight * SpectrumWeight);
        }
    }

    private Prediction ChoosePrediction(BandEnergies energies, int cell, AdaptiveTable table, float sideWeight)
    {
        var best = (Kind: Prediction.Whole, Cost: float.PositiveInfinity);
        for (var kind = Prediction.Whole; kind <= Prediction.None; kind++)
        {
            float side = (kind == Prediction.None ? MeanNats : 0) - table.LogCounts[(int)kind],
                cost = energies.Cost(cell, kind, _noise) + (sideWeight * side);
            best = cost < best.Cost ? (kind, cost) : best;
        }

        table.Count((int)best.Kind);
        return best.Kind;
    }

    /// <summary>The cost falls and then rises with the gain, so the search leaves the predicted one until it is well past the best.</summary>
    private CellSide ChooseSpectrum(
        ReadOnlySpan<float> energies,
        Prediction prediction,
        int cell,
        SideContexts contexts,
        float sideWeight
    )
    {
        const int Patience = 2;
        bool intra = prediction == Prediction.None;
        var (predicted, gains) = contexts.Gains(cell, intra);
        var best = (Side: default(CellSide), Cost: float.PositiveInfinity);
        foreach (int direction in (ReadOnlySpan<int>)[1, -1])
        {
            int worse = 0;
            for (
                int gain = predicted + Math.Min(0, direction);
                gain is >= 0 and < Spectra.Gains && worse < Patience;
                gain += direction
            )
            {
                var (shape, cost) = BestShape(energies, intra, gain, contexts.Shapes(intra, gain), sideWeight);
                cost -= sideWeight * gains.LogCounts[(gain - predicted + Spectra.Gains) % Spectra.Gains];
                worse = cost < best.Cost ? 0 : worse + 1;
                best = cost < best.Cost ? (new CellSide(prediction, gain, shape), cost) : best;
            }
        }

        gains.Count((best.Side.Gain - predicted + Spectra.Gains) % Spectra.Gains);
        contexts.Shapes(intra, best.Side.Gain)?.Count(best.Side.Shape);
        return best.Side;
    }

    private (int Shape, float Cost) BestShape(
        ReadOnlySpan<float> energies,
        bool intra,
        int gain,
        AdaptiveTable? shapes,
        float sideWeight
    )
    {
        ReadOnlySpan<Vector512<uint>> slopes = MemoryMarshal
            .Cast<uint, Vector512<uint>>(_slopes.Span)
            .Slice(gain * Bands.Count, Bands.Count);
        energies = energies[..Bands.Count];

        // No call may follow the loop, or its sums are kept in memory.
        var (logCounts, logTotal) = (shapes?.LogCounts, shapes?.LogTotal ?? 0);
        float[] rest = intra && _side.Grid.Shift == 0 ? _intraCosts : _predictedCosts;
        V low = Vector512.Create(rest, gain * Spectra.Shapes),
            high = Vector512.Create(rest, (gain * Spectra.Shapes) + V.Count),
            oddLow = default,
            oddHigh = default;
        var upper = Vector512.Create(UpperHalf);
        for (int band = 0; band < Bands.Count - 1; band += 2)
        {
            V even = Vector512.Create(energies[band]),
                odd = Vector512.Create(energies[band + 1]);
            Vector512<uint> evenSlopes = slopes[band],
                oddSlopes = slopes[band + 1];
            low = Vector512.MultiplyAddEstimate(even, (evenSlopes & upper).AsSingle(), low);
            high = Vector512.MultiplyAddEstimate(even, (evenSlopes << 16).AsSingle(), high);
            oddLow = Vector512.MultiplyAddEstimate(odd, (oddSlopes & upper).AsSingle(), oddLow);
            oddHigh = Vector512.MultiplyAddEstimate(odd, (oddSlopes << 16).AsSingle(), oddHigh);
        }

        if (logCounts is null)
        {
            return (0, low[0] + oddLow[0]);
        }

        low += oddLow - (Vector512.Create(logCounts, 0) * sideWeight);
        high += oddHigh - (Vector512.Create(logCounts, V.Count) * sideWeight);
        V both = Vector512.MinNative(low, high);
        var half = Vector256.MinNative(both.GetLower(), both.GetUpper());
        var quarter = Vector128.MinNative(half.GetLower(), half.GetUpper());
        V least = Vector512.Create(
            float.MinNative(float.MinNative(quarter[0], quarter[1]), float.MinNative(quarter[2], quarter[3]))
        );
        ulong found =
            Vector512.Equals(low, least).ExtractMostSignificantBits()
            | (Vector512.Equals(high, least).ExtractMostSignificantBits() << V.Count);
        return ((int)ulong.TrailingZeroCount(found) % Spectra.Shapes, least[0] + (sideWeight * logTotal));
    }
}
