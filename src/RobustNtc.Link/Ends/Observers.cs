using RobustNtc.Link.Schemes;
using RobustNtc.Phy;

namespace RobustNtc.Link.Ends;

/// <summary>Is told what becomes of each picture at a transmitter. It is called from the transmitter's threads.</summary>
internal interface ITransmitObserver
{
    /// <summary>The picture's burst is planned, and is about to go on air.</summary>
    void Sent(Transmission picture);

    void Unsent(Transmission picture, PictureLostException cause);

    /// <summary>The transmitter has changed what it leaves out to keep up.</summary>
    void Shed(string note);

    /// <summary>A burst went on air only to sound the channel.</summary>
    void Sounded(double airTimeMs);
}

/// <summary>Is told what a receiver does before its pictures are ready. It is called from the receiver's threads, and must not block.</summary>
internal interface IReceiveObserver
{
    /// <param name="nonFiniteValues">The I and Q values so far that were not finite, and were taken as zero.</param>
    void Read(ReadOnlySpan<Iq> samples, long nonFiniteValues);

    /// <summary>A picture's burst was demodulated, so the receiver will yield it or drop it.</summary>
    void Heard(uint sequence);

    /// <summary>A live source gave bursts faster than they were decoded, and this one will not be yielded.</summary>
    void Dropped(Reception reception);

    /// <summary>Something for the decoder to fill in from the next burst; null if nobody is looking.</summary>
    BurstInsight? WantedInsight();
}
