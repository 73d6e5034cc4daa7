namespace RobustNtc.Phy.Estimation;

/// <summary>The symbols from one up to another, over which one estimate of the channel is made.</summary>
/// <param name="Rows">Their pilots. Lanes that lie outside the window are ignored.</param>
/// <param name="Noise">A first guess at each subcarrier's noise variance.</param>
internal sealed record FitWindow(
    Timeline Timeline,
    int From,
    int To,
    IReadOnlyList<PilotRow> Rows,
    DelayBasis Taps,
    float[] Noise
)
{
    /// <summary>What is known of the carrier and the clock.</summary>
    public PhaseRamp Ramp { get; init; }

    /// <summary>Whether a fit may refuse it as too long for the channel's motion.</summary>
    public bool CanSplit { get; init; }

    public bool HasBody => To > Timeline.HeaderSymbols;

    /// <summary>The time halfway through, in samples.</summary>
    public double Middle => (Timeline.TimeOf(From) + Timeline.TimeOf(To - 1)) / 2;

    /// <summary>Its length in samples.</summary>
    public double Span => Timeline.TimeOf(To - 1) - Timeline.TimeOf(From) + Timeline.Body.SymbolSamples;
}
