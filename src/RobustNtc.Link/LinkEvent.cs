namespace RobustNtc.Link;

/// <summary>Something that happened at a station. Each service has events of its own, and posts them from its own threads.</summary>
internal abstract record LinkEvent
{
    /// <summary>Where several receivers run in one process: which of them it happened at, from 0.</summary>
    public int Receiver { get; init; }
}

/// <summary>Something that the user should know of the run.</summary>
internal sealed record Note(string Text) : LinkEvent;
