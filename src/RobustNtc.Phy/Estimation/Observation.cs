using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Estimation;

/// <summary>A <see cref="PilotRow"/> as the Wiener filter works on it, with its <see cref="CommonTerms"/> divided out.</summary>
internal sealed class Observation(int capacity)
{
    public PilotRow Row { get; set; } = null!;

    /// <summary>How many vectors of each array are in use.</summary>
    public int Vectors => Row.Values.Length;

    /// <summary>Each lane's time, in spans from the middle of the window.</summary>
    public Lanes Times { get; set; }

    public IqLanes[] Values { get; } = new IqLanes[capacity];

    /// <summary>One over each value's noise variance; 0 where there is no value.</summary>
    public Lanes[] Weights { get; } = new Lanes[capacity];

    /// <summary>The weights summed over the vectors.</summary>
    public Lanes LaneWeights { get; set; }

    /// <summary>The values less the present estimate.</summary>
    public IqLanes[] Residuals { get; } = new IqLanes[capacity];

    /// <summary>What the solver's next step would add to that estimate.</summary>
    public IqLanes[] Step { get; } = new IqLanes[capacity];

    /// <summary>The rays of the last <see cref="DopplerBasis"/> that was sampled.</summary>
    public Lanes[] Rays { get; } = new Lanes[DopplerBasis.MaxRays];
}
