using System.Numerics;
using System.Text.Json.Serialization;

namespace RobustNtc.Loopback;

/// <summary>A channel that holds still: each path's delay, from 0, and its gain.</summary>
internal sealed record Fade(double[] Delays, Complex[] Gains);

/// <summary>Fades that were measured or computed elsewhere. The emulator plays them in turn, and starts again after the last.</summary>
/// <param name="fadeAt">Makes a fade when its turn comes. Their mean power gain is 1.</param>
internal sealed class ReplayedChannel(string name, int fades, Func<int, Fade> fadeAt)
{
    /// <summary>The same limit as an echo's.</summary>
    public const double MaxDelaySeconds = 100e-6;

    /// <summary>What reports call it.</summary>
    public string Name => name;

    public int Fades => fades;

    /// <summary>Identifies the fades, however their file was saved.</summary>
    public required string Digest { get; init; }

    /// <summary>The mean SNR at which it was measured; null if it comes without noise.</summary>
    public double? SnrDb { get; init; }

    /// <summary>It is unknown outside this band. Null if the paths hold for any.</summary>
    public double? MeasuredRateHz { get; init; }

    /// <summary>If so, the delays count samples of whatever rate it is played at; otherwise seconds.</summary>
    [JsonIgnore]
    public bool DelaysAreSamples { get; init; }

    /// <summary>No fade has a longer one.</summary>
    [JsonIgnore]
    public double LongestDelay { get; init; }

    public Fade At(long turn) => fadeAt((int)(turn % fades));

    /// <summary>One of its delays in samples. It is rounded a little, so that a whole number of them stays whole.</summary>
    public double InSamples(double delay, double sampleRateHz) => Math.Round(DelaysAreSamples ? delay : delay * sampleRateHz, 6);
}
