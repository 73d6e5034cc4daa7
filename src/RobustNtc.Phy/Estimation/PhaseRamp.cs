namespace RobustNtc.Phy.Estimation;

/// <summary>
/// What the radios' oscillators and clocks do to every cell: a phase of Phase − 2π · bin · Delay / Size. Both go on straight lines
/// in time, which is in samples from the start of the header.
/// </summary>
/// <param name="Delay">In samples, at <paramref name="Time"/>.</param>
/// <param name="Frequency">The carrier offset that tuning left, in radians per sample.</param>
/// <param name="Drift">The delay gained in each sample.</param>
internal readonly record struct PhaseRamp(double Time, double Delay, double Frequency, double Drift)
{
    public double PhaseAt(double time) => Frequency * (time - Time);

    public double DelayAt(double time) => Delay + (Drift * (time - Time));
}
