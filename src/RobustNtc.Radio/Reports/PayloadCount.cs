namespace RobustNtc.Radio.Reports;

/// <summary>A run's totals for the user's own payloads of one kind: rows of symbols, or datagrams.</summary>
/// <param name="Sent">All that the sender was given. Null if it runs elsewhere.</param>
/// <param name="Received">Null if the receiver runs elsewhere.</param>
internal sealed record PayloadCount(long? Sent, long? Received, long Lost)
{
    /// <summary>The part of <see cref="Lost"/> that never left the sender.</summary>
    public long Dropped { get; init; }

    /// <summary>Of all their bursts together. Null if the sender runs elsewhere.</summary>
    public double? AirTimeMs { get; init; }
}
