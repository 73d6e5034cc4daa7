namespace RobustNtc.Radio.Reports;

/// <summary>Which ends of a link run in this process.</summary>
internal enum LinkEnds
{
    Transmitter,
    Receiver,
    Both,
}

/// <summary>A run's result for each picture, and its counts. A <see cref="RunRecorder"/> fills it in.</summary>
internal sealed class RunResults(LinkEnds ends)
{
    public LinkEnds Ends => ends;

    /// <summary>By sequence number; a receiver's are as they came, since a sender may start again.</summary>
    public ResultLog Log { get; } = new();

    public InputDigest Inputs { get; } = new();

    /// <summary>The last picture to arrive was a frame of a video.</summary>
    public bool IsVideo { get; set; }

    /// <summary>The time that all soundings took together, or all polls with their guards and replies.</summary>
    public double SoundingTimeMs { get; set; }

    /// <summary>Pictures that the air-time budget kept from being sent.</summary>
    public int OverBudget { get; set; }

    /// <summary>Pictures that an end left out because it had fallen behind.</summary>
    public int Drops { get; set; }

    /// <summary>Bursts that were detected, and whose header could not be read.</summary>
    public int HeaderFailures { get; set; }

    /// <summary>Why bursts were turned away, if the keys of the two ends did not agree.</summary>
    public string? KeyProblem { get; set; }

    /// <summary>Received I and Q values that were NaN or infinite.</summary>
    public long NonFiniteValues { get; set; }

    /// <summary>From the first picture's start to the last one's end.</summary>
    public TimeSpan Elapsed { get; set; }
}
