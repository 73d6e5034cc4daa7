using RobustNtc.Phy;

namespace RobustNtc.Link.Streams;

/// <summary>Where bursts go: the emulator, a recording or a radio. One thread calls it, and a full sink blocks.</summary>
internal interface ISampleSink
{
    /// <summary>True if the samples go on air as they come, so that pictures are paced by the wall clock.</summary>
    bool IsLive { get; }

    /// <summary>Starts any thread of its own among the transmitter's.</summary>
    void Start(Stages stages) { }

    void Write(ReadOnlySpan<Iq> samples);

    /// <summary>Follows what was written with zeros, and sees it all sent.</summary>
    /// <param name="label">What the burst held, for a recording's annotation.</param>
    void EndBurst(string label);

    /// <summary>Returns at a time after the start, by the sink's own clock. A recording fills the wait with zeros.</summary>
    void IdleUntil(TimeSpan time) { }

    /// <summary>Ends the stream, once all of it has left.</summary>
    void Complete();
}
