namespace RobustNtc.Lab.OverTheAir;

/// <summary>Marks a burst, so that the receiver takes no stranger's and no late one for it.</summary>
internal sealed record Ticket(int RunId, uint Sequence);

/// <summary>What a sounding showed of the channel.</summary>
/// <param name="Snr">Each used subcarrier's linear SNR.</param>
internal sealed record Sounding(double[] Snr, double DopplerHz);

/// <summary>The sending radio, once it is set for a turn.</summary>
/// <param name="GainDb">As the radio reads it back.</param>
internal sealed record SenderState(double GainDb, string? Serial);

/// <summary>What became of a picture at the sender.</summary>
internal enum SendOutcome
{
    Sent,

    /// <summary>It went on air, but the radio ran out of samples inside the burst.</summary>
    Underflow,

    /// <summary>Encoding took so long that the channel should be sounded again. The encoder keeps its work.</summary>
    Stale,

    /// <summary>The channel or the budget cannot carry it.</summary>
    Unsent,

    /// <summary>The scheme cannot run there, as when x265 is missing.</summary>
    Unavailable,
}

/// <param name="PlanMs">The time from taking the sounding until the burst was ready.</param>
/// <param name="Cause">Why it was unsent, or the scheme is unavailable.</param>
internal sealed record SendResult(SendOutcome Outcome, double PlanMs, double? AirTimeMs = null, string? Cause = null);

/// <summary>The sending end of a sweep on radios, in this process or on another host. The receiving end leads it step by step.</summary>
/// <remarks>Each call returns when its burst has left, and throws IOException if the radio or the other host has failed.</remarks>
internal interface ISweepSender : IDisposable
{
    /// <summary>Sets a turn's gain, and does the encoding that does not depend on the channel.</summary>
    /// <param name="turn">Its place in <see cref="RadioPlan.Turns"/>.</param>
    SenderState Prepare(int turn);

    void Sound(Ticket ticket);

    /// <summary>Sends the prepared picture.</summary>
    /// <param name="sounding">Null if none was heard.</param>
    /// <param name="maxPlanMs">If encoding takes longer, nothing is sent.</param>
    SendResult Send(Ticket ticket, Sounding? sounding, double maxPlanMs);

    /// <summary>Says that the sweep is complete, so that no receiver will come back for more.</summary>
    void Finish() { }
}
