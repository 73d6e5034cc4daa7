namespace RobustNtc.Phy.Tracking;

/// <summary>The sums over a batch's pilots y and the reference r.</summary>
/// <param name="Noise">The variance of each y.</param>
/// <param name="Energy">Σ |y|².</param>
/// <param name="Reference">Σ |r|², less the reference's own noise.</param>
/// <param name="Chance">Σ |y·r|², the mean of |Σ y·conj(r)|² if the two are unrelated.</param>
internal readonly record struct Comparison(float Pilots, float Noise, float Energy, float Reference, float Chance)
{
    public float NoiseEnergy => Pilots * Noise;

    public float Signal => Math.Max(1e-20f, Energy - NoiseEnergy);

    /// <summary>Three deviations of what the noise adds to <see cref="Miss"/>.</summary>
    public float Doubt => 3 * MathF.Sqrt(Pilots) * Noise / Signal;

    /// <summary>The share of the signal that a correlation of this power leaves unexplained.</summary>
    public float Miss(float correlationPower) => 1 - (correlationPower / Reference / Signal);

    /// <summary>Whether that share may be under a limit, for all that the noise lets one tell.</summary>
    public bool Explains(float correlationPower, float limit) => Miss(correlationPower) - Doubt < limit;
}
