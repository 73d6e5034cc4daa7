using RobustNtc.Phy.Estimation;

namespace RobustNtc.Phy.Tracking;

/// <summary>The carrier's unwrapped phase and the clock's delay in one batch. Time and delay are in samples.</summary>
/// <param name="Coherent">The batch was like those before it, so that these are the radios' doing and not the channel's.</param>
internal readonly record struct TrackPoint(double Time, double Phase, double Delay, bool Coherent);

/// <summary>The track carried on from its last point. The rates are per sample.</summary>
internal readonly record struct Prediction(TrackPoint Last, double Frequency, double Drift)
{
    public TrackPoint At(double time) =>
        new(time, Last.Phase + (Frequency * (time - Last.Time)), Last.Delay + (Drift * (time - Last.Time)), Coherent: false);
}

/// <summary>The points of some batches, in order, and the curves through them.</summary>
internal sealed class PhaseTrack(TrackPoint[] points)
{
    // A clock offset is believed if the mean step of the delay is this many standard errors from zero. Fading alone makes the
    // delay wander, and a line through that would only widen the Doppler spectrum.
    private const double Significant = 2.5;

    // The share of coherent batches from which the phase is taken to be the carrier's.
    private const double MostlyCoherent = 0.8;

    /// <summary>The least-squares lines through the points.</summary>
    /// <param name="frequency">The carrier offset to assume where the channel moves too fast to tell.</param>
    /// <param name="drift">The same for the clock.</param>
    public PhaseRamp Line(double frequency, double drift)
    {
        double middle = points.Average(point => point.Time),
            spread = points.Sum(point => (point.Time - middle) * (point.Time - middle));
        if (points.Length > 1 && points.Count(point => point.Coherent) >= MostlyCoherent * points.Length)
        {
            frequency = points.Sum(point => (point.Time - middle) * point.Phase) / spread;
            drift = HasDrift() ? points.Sum(point => (point.Time - middle) * point.Delay) / spread : drift;
        }

        return new PhaseRamp(middle, points.Average(point => point.Delay), frequency, drift);
    }

    /// <summary>The phase on straight lines from point to point, less its value at the first.</summary>
    public double PhaseAt(double time)
    {
        if (points.Length < 2)
        {
            return 0;
        }

        int after = 1;
        while (after < points.Length - 1 && points[after].Time < time)
        {
            after++;
        }

        TrackPoint a = points[after - 1],
            b = points[after];
        return double.Lerp(a.Phase, b.Phase, (time - a.Time) / (b.Time - a.Time)) - points[0].Phase;
    }

    /// <summary>Student's test on the delay's steps.</summary>
    private bool HasDrift()
    {
        double[] steps = [.. points.Zip(points.Skip(1), (a, b) => (b.Delay - a.Delay) / (b.Time - a.Time))];
        double mean = steps.Average(),
            squares = steps.Sum(step => (step - mean) * (step - mean));
        return steps.Length > 1 && mean * mean * steps.Length * (steps.Length - 1) > Significant * Significant * squares;
    }
}
