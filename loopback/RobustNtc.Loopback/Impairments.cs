namespace RobustNtc.Loopback;

/// <summary>The faults of cheap radios. All are off by default, and levels are relative to the sent signal.</summary>
public sealed record Impairments
{
    /// <summary>The mirror image of the spectrum that the sender's IQ imbalance adds, up to −10.</summary>
    public double? TxImageDb { get; init; }

    /// <summary>The same for the receiver's IQ imbalance.</summary>
    public double? RxImageDb { get; init; }

    /// <summary>The receiver's DC offset.</summary>
    public double? DcDb { get; init; }

    /// <summary>An interfering tone.</summary>
    public double? ToneDb { get; init; }

    /// <summary>The tone's distance from the carrier.</summary>
    public double ToneHz { get; init; } = 500_000;

    /// <summary>Phase noise, as the 3 dB linewidth of a free-running oscillator.</summary>
    public double PhaseNoiseHz { get; init; }

    /// <summary>How fast the carrier offset drifts.</summary>
    public double CfoDriftHzPerS { get; init; }

    /// <summary>The receiver's gain, ahead of its converter.</summary>
    public double GainDb { get; init; }

    /// <summary>The gain goes down by this much and up again, in turn, as under automatic gain control.</summary>
    public double GainStepDb { get; init; }

    /// <summary>The time between gain steps.</summary>
    public double GainStepEveryMs { get; init; } = 7;

    /// <summary>The receiver's converter, from 2 to 24 bits. It clips at full scale.</summary>
    public int? AdcBits { get; init; }

    /// <summary>The receiver swaps I and Q, which mirrors the spectrum.</summary>
    public bool SwapIq { get; init; }

    /// <exception cref="ArgumentException">A fault that is on is out of range.</exception>
    internal void Validate(double sampleRateHz)
    {
        Limits.Require("the sender's IQ image", TxImageDb ?? -100, -200, -10, "dB");
        Limits.Require("the receiver's IQ image", RxImageDb ?? -100, -200, -10, "dB");
        Limits.Require("the DC level", DcDb ?? 0, -200, 60, "dB");
        Limits.Require("the tone's level", ToneDb ?? 0, -200, 60, "dB");
        Limits.Require("the tone's frequency", ToneDb is null ? 0 : ToneHz, -sampleRateHz / 2, sampleRateHz / 2, "Hz");
        Limits.Require("the phase noise linewidth", PhaseNoiseHz, 0, 100_000, "Hz");
        Limits.Require("the carrier drift", CfoDriftHzPerS, -1e6, 1e6, "Hz/s");
        Limits.Require("the gain", GainDb, -120, 120, "dB");
        Limits.Require("the gain step", GainStepDb, -60, 60, "dB");
        Limits.Require("the time between gain steps", GainStepEveryMs, 0.1, 1e6, "ms");
        Limits.Require("the converter's width", AdcBits ?? 8, 2, 24, "bits");
    }
}
