using RobustNtc.Phy;

namespace RobustNtc.Radio.Streams;

/// <summary>What follows the samples of one read.</summary>
internal enum StreamMark
{
    None,

    /// <summary>Samples were lost here.</summary>
    Gap,

    /// <summary>A burst ends here.</summary>
    BurstEnd,

    /// <summary>The stream is over.</summary>
    End,
}

/// <summary>Where samples come from: the emulator, a recording or a radio. One thread calls it.</summary>
internal interface ISampleSource
{
    /// <summary>True if the samples do not wait, so that a receiver which falls behind must drop pictures.</summary>
    bool IsLive { get; }

    /// <summary>Blocks until there is something to return.</summary>
    /// <param name="destination">At least 4,096 samples.</param>
    (int Count, StreamMark Mark) Read(Span<Iq> destination, CancellationToken cancel);
}
