using System.Runtime.InteropServices;
using System.Security.Cryptography;

namespace RobustNtc.Loopback;

/// <summary>A mean SNR that changes with time: points joined by straight lines in dB, and repeated without end.</summary>
/// <remarks>A run starts at the first point. Two points at one time make a step, and a single point is a constant.</remarks>
internal sealed class SnrTrace
{
    private readonly double[] _seconds;
    private readonly double[] _snrDb;

    /// <param name="name">What reports call it.</param>
    /// <param name="points">At least one, in order of time.</param>
    public SnrTrace(string name, IReadOnlyList<(double Seconds, double SnrDb)> points)
    {
        Name = name;
        _seconds = [.. points.Select(point => point.Seconds - points[0].Seconds)];
        _snrDb = [.. points.Select(point => point.SnrDb)];
        Digest = Convert.ToHexStringLower(SHA256.HashData(MemoryMarshal.AsBytes<double>([.. _seconds, .. _snrDb])))[..16];
    }

    public string Name { get; }

    /// <summary>Identifies the points, however their file was spelled.</summary>
    public string Digest { get; }

    /// <summary>The time from the first point to the last, after which the trace starts again.</summary>
    public double PeriodSeconds => _seconds[^1];

    /// <param name="seconds">Since the start of the run.</param>
    public double SnrDbAt(double seconds)
    {
        if (PeriodSeconds == 0)
        {
            return _snrDb[^1];
        }

        // Bisection keeps _seconds[before] ≤ time < _seconds[after], so the segment found is never a step's, of no length.
        double time = seconds % PeriodSeconds;
        int before = 0;
        int after = _seconds.Length - 1;
        while (after - before > 1)
        {
            int middle = (before + after) / 2;
            if (_seconds[middle] <= time)
            {
                before = middle;
            }
            else
            {
                after = middle;
            }
        }

        return double.Lerp(_snrDb[before], _snrDb[after], (time - _seconds[before]) / (_seconds[after] - _seconds[before]));
    }
}
