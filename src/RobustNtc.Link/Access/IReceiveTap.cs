using RobustNtc.Link.Streams;
using RobustNtc.Phy;

namespace RobustNtc.Link.Access;

/// <summary>Sees what a receiver hears, on the demodulator's thread. It may block only if the samples can wait.</summary>
internal interface IReceiveTap
{
    /// <summary>The next samples at the grid's rate, before they are demodulated, and what follows them. Of two inputs, the first's.</summary>
    void Samples(ReadOnlySpan<Iq> samples, StreamMark mark) { }

    /// <summary>Each burst that is admitted, soundings too, once it is equalised. It is valid only during the call.</summary>
    void Burst(HeardBurst heard) { }
}
