namespace RobustNtc.Link;

/// <summary>Something that happened at a station. Each service has events of its own, and posts them from its own threads.</summary>
internal abstract record LinkEvent;

/// <summary>Something that the user should know of the run.</summary>
internal sealed record Note(string Text) : LinkEvent;
