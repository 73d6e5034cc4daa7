using System.Runtime.Intrinsics;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Estimation;

/// <summary>What all subcarriers of a symbol share, for each symbol of a window.</summary>
/// <remarks>
/// A cell is received as Gain · e^(j·(Phase + Slope·bin)) · H · sent, plus noise of NoiseLevel times its subcarrier's variance.
/// The arrays run a batch past both ends of the window, where the noise is infinite, so that any batch can be read whole.
/// </remarks>
internal sealed class CommonTerms
{
    private const int Margin = IqLanes.Count;

    private int _first;

    /// <summary>The symbols in the window.</summary>
    public int Count { get; private set; }

    /// <summary>How much of each array is in use.</summary>
    public int Length => Count + (2 * Margin);

    /// <summary>In spans from the middle of the window.</summary>
    public float[] Times { get; private set; } = [];

    public float[] Phases { get; private set; } = [];

    public float[] Slopes { get; private set; } = [];

    public float[] GainsRe { get; private set; } = [];

    public float[] GainsIm { get; private set; } = [];

    public float[] NoiseLevels { get; private set; } = [];

    /// <summary>The part of each array that lies in the window.</summary>
    public Range Inside => Margin..(Margin + Count);

    /// <summary>Starts a window with gains and noise levels of 1.</summary>
    /// <param name="phaseAt">The carrier's phase at a time.</param>
    public void Reset(FitWindow window, Func<double, double> phaseAt)
    {
        _first = window.From - Margin;
        Count = window.To - window.From;
        int length = Length;
        if (Times.Length < length)
        {
            Times = new float[length];
            Phases = new float[length];
            Slopes = new float[length];
            GainsRe = new float[length];
            GainsIm = new float[length];
            NoiseLevels = new float[length];
        }

        double middle = window.Middle,
            span = window.Span;
        for (int i = 0; i < length; i++)
        {
            double time = window.Timeline.TimeOf(_first + i);
            Times[i] = (float)((time - middle) / span);
            Phases[i] = (float)phaseAt(time);
            Slopes[i] = (float)(-2 * Math.PI * window.Ramp.DelayAt(time) / window.Timeline.Body.Size);
        }

        Array.Fill(GainsRe, 1);
        Array.Clear(GainsIm);
        Array.Fill(NoiseLevels, float.PositiveInfinity);
        NoiseLevels.AsSpan(Inside).Fill(1);
    }

    /// <summary>A symbol's place in the arrays.</summary>
    public int IndexOf(int symbol) => symbol - _first;

    /// <summary>The values of sixteen symbols in a row.</summary>
    public Lanes Batch(float[] values, int firstSymbol) => Vector512.Create(values, IndexOf(firstSymbol));

    /// <summary>The values in a row's lanes.</summary>
    public Lanes Gather(float[] values, PilotRow row)
    {
        Span<float> lanes = stackalloc float[IqLanes.Count];
        for (int lane = 0; lane < lanes.Length; lane++)
        {
            lanes[lane] = values[IndexOf(row.Symbol) + row.LaneSymbols[lane]];
        }

        return Vector512.Create<float>(lanes);
    }

    /// <summary>Adds a row's lanes to the sums of their symbols.</summary>
    public void Scatter(Lanes lanes, PilotRow row, Span<float> sums)
    {
        for (int lane = 0; lane < IqLanes.Count; lane++)
        {
            sums[IndexOf(row.Symbol) + row.LaneSymbols[lane]] += lanes[lane];
        }
    }
}
