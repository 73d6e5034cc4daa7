using RobustNtc.Link.Framing;
using RobustNtc.Link.Streams;

namespace RobustNtc.Link.Services.Bytes;

/// <summary>Up to 65,535 of the user's bytes, which arrive whole or not at all.</summary>
/// <param name="Number">Counts from 0. A source that drops one passes over its number, so that the receiver counts it too.</param>
internal sealed record Datagram(uint Number, ReadOnlyMemory<byte> Bytes)
{
    /// <summary>When it was given to the sender, by <see cref="Clock"/>. Null for a part of a file.</summary>
    public TimeSpan? Queued { get; init; }
}

/// <summary>The user's bytes that wait to be sent. One thread takes them.</summary>
internal interface IDatagramSource
{
    /// <summary>The datagrams so far, whether taken, waiting or dropped.</summary>
    long Count { get; }

    /// <summary>Null for a stream. All the datagrams of a file are there from the start.</summary>
    FileId? File { get; }

    Backlog Backlog { get; }

    /// <param name="changed">Is to be told whenever the backlog changes.</param>
    void Watch(Action changed) { }

    /// <summary>Null if none is waiting.</summary>
    Datagram? Take();

    /// <summary>A file starts again from its first datagram.</summary>
    void Rewind() { }

    /// <summary>Lets no more come. Those that are waiting can still be taken.</summary>
    void Close() { }
}
