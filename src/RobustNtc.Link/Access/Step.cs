using RobustNtc.Link.Streams;

namespace RobustNtc.Link.Access;

/// <summary>How things stand when the scheduler is asked.</summary>
/// <param name="LastBurstMs">The time that the last step took on air, with its gap. Null if it sent nothing.</param>
internal readonly record struct Situation(TimeSpan Time, Backlog Frames, Backlog Bytes, double? LastBurstMs, bool IsStopping);

/// <summary>What a station is to do next.</summary>
internal abstract record Step
{
    /// <summary>Lets the frames start to come.</summary>
    public sealed record Open : Step;

    /// <summary>Sleeps until a backlog changes, or for so long at most.</summary>
    public sealed record Sleep(TimeSpan? Timeout) : Step;

    /// <summary>Lets so much time pass on an output that keeps its own.</summary>
    public sealed record Idle(TimeSpan Duration) : Step;

    /// <summary>Begins the turn of the frame that is waiting, or of bytes alone when the frames have ended.</summary>
    public sealed record BeginTurn(bool HasFrame) : Step;

    /// <summary>Sounds the channel, and waits so long at most for the report.</summary>
    public sealed record Sound(TimeSpan Wait) : Step;

    /// <summary>Sends a poll, and ends once it has left.</summary>
    /// <remarks>The fields are those of <see cref="Framing.PollHeader"/>.</remarks>
    public sealed record Poll(int To, TimeSpan Window, int Contention = 0) : Step;

    /// <summary>Sends nothing until a message has come, or for so long at most.</summary>
    public sealed record Listen(TimeSpan Timeout) : Step;

    /// <param name="SpentMs">The part of this turn that earlier bursts have taken.</param>
    /// <param name="LimitMs">For the burst and its gap.</param>
    public sealed record SendBytes(double SpentMs, double LimitMs) : Step;

    /// <param name="ReservedMs">See <see cref="BurstSlot.ReservedMs"/>.</param>
    public sealed record SendFrame(double SpentMs, double ReservedMs = 0) : Step;

    public sealed record End : Step;
}
