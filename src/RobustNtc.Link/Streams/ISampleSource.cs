using RobustNtc.Phy;

namespace RobustNtc.Link.Streams;

/// <summary>What follows the samples of one read.</summary>
internal enum StreamMark
{
    None,

    /// <summary>Samples were lost here.</summary>
    Gap,

    /// <summary>A burst ends here.</summary>
    BurstEnd,

    /// <summary>A pipe has run dry for now, so whatever holds samples back to look ahead should pass them on.</summary>
    Pause,

    /// <summary>The stream is over.</summary>
    End,
}

/// <summary>Where samples come from: the emulator, a recording or a radio. One thread calls it.</summary>
internal interface ISampleSource
{
    /// <summary>True if the samples do not wait, so that a receiver which falls behind must drop pictures.</summary>
    bool IsLive { get; }

    /// <summary>Starts any thread of its own among the receiver's.</summary>
    /// <param name="stop">A live source then ends its stream, after the samples that it holds.</param>
    void Start(Stages stages, CancellationToken stop) { }

    /// <summary>Says that it will not be read again.</summary>
    void StopReading() { }

    /// <summary>Blocks until there is something to return.</summary>
    /// <param name="destination">At least 4,096 samples where the source changes the rate, and otherwise any length.</param>
    (int Count, StreamMark Mark) Read(Span<Iq> destination, CancellationToken cancel);
}
