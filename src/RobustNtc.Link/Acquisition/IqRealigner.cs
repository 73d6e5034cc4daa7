using System.Runtime.InteropServices;
using RobustNtc.Link.Streams;
using RobustNtc.Phy;
using RobustNtc.Phy.Receive;

namespace RobustNtc.Link.Acquisition;

/// <summary>Puts I and Q back in step, by the next burst, after an 8-bit stream has lost or gained a byte.</summary>
/// <remarks>
/// Such a stream pairs each Q with the next sample's I. No statistic of the samples shows it, as the I and Q of OFDM are alike and
/// independent. So both pairings are demodulated, and the stream changes over just before a burst that the other reads better,
/// or reads with less lag of Q. The demodulator takes out such a lag too, but cannot once the stream has been tuned to an offset.
/// </remarks>
internal sealed class IqRealigner(ISampleSource source, AirInterface air) : SourceFilter(source)
{
    // The wrong pairing splits the signal into itself and its mirror image, which costs at least 3 dB where the signal fills the
    // band. Two readings of a sound burst differ by far less than this.
    private const double BetterByDb = 2;

    // At the grid's rate: how far two sightings of one burst may lie apart, and how early a change-over comes.
    private const int SameBurstSamples = 512;
    private const int LeadSamples = 64;

    private readonly SlidingWindow _window = new(source, air.Oversampling);

    // Pairing 0 takes the window's values as they come, and pairing 1 starts from its second value.
    private readonly BurstProbe[] _probes = [new(air), new(air)];
    private Iq[] _repaired = [];

    // Places in the window, counted in I or Q values: where one is to be skipped, the next to give, and the end of those that are
    // decided. The pairing in use is the parity of the next.
    private readonly Queue<int> _skips = new();
    private int _next;
    private int _decidedEnd;
    private StreamMark _pendingMark;

    /// <summary>How often the pairing has changed.</summary>
    public int Realignments { get; private set; }

    private ReadOnlySpan<float> Values => MemoryMarshal.Cast<Iq, float>(_window.Samples.Span);

    public override (int Count, StreamMark Mark) Read(Span<Iq> destination, CancellationToken cancel)
    {
        if (_skips.TryPeek(out int skipAt) && _next + 1 >= skipAt)
        {
            _skips.Dequeue();
            _next++;
            Realignments++;
            return (0, StreamMark.None);
        }

        int count = Math.Min(destination.Length, ((_skips.Count > 0 ? skipAt : _decidedEnd) - _next) / 2);
        if (count > 0)
        {
            Values.Slice(_next, 2 * count).CopyTo(MemoryMarshal.Cast<Iq, float>(destination));
            _next += 2 * count;
            return (count, StreamMark.None);
        }

        StreamMark mark = _pendingMark;
        _pendingMark = StreamMark.None;
        if (mark == StreamMark.None)
        {
            NextWindow(cancel);
        }

        return (0, mark);
    }

    private void NextWindow(CancellationToken cancel)
    {
        int lengthBefore = _window.Samples.Length;
        _pendingMark = _window.Advance(cancel);
        _next -= 2 * (lengthBefore - _window.Repeated);

        // A burst that starts in the overlap waits for the next window, unless the stream has paused or ended. Two samples more
        // are given, so that the next value to give is never before that window.
        int heldBack = _pendingMark == StreamMark.None ? _window.Overlap - 2 : 0;
        _decidedEnd = 2 * (_window.Samples.Length - heldBack);
        PlanSkips();
    }

    private void PlanSkips()
    {
        int pairing = _next % 2;
        var sightings = new IReadOnlyList<Sighting>[2];
        sightings[1 - pairing] = Probe(1 - pairing);
        if (!sightings[1 - pairing].Any(IsSound))
        {
            return;
        }

        sightings[pairing] = Probe(pairing);
        var inOrder = sightings
            .SelectMany((found, itsPairing) => found.Select(burst => (Burst: burst, Pairing: itsPairing)))
            .Where(sighting => IsSound(sighting.Burst) && 2 * sighting.Burst.Start < _decidedEnd)
            .Where(sighting => 2 * (sighting.Burst.Start + (LeadSamples * air.Oversampling)) >= _next)
            .OrderBy(sighting => sighting.Burst.Start);
        foreach (var (burst, itsPairing) in inOrder)
        {
            if (itsPairing != pairing && !sightings[pairing].Any(rival => IsAsGood(rival, burst)))
            {
                _skips.Enqueue(2 * (burst.Start - (int)(LeadSamples * air.Oversampling)));
                pairing = itsPairing;
            }
        }
    }

    private IReadOnlyList<Sighting> Probe(int pairing)
    {
        if (pairing == 0 || Values.IsEmpty)
        {
            return _probes[pairing].Find(_window.Samples);
        }

        ReadOnlySpan<Iq> repaired = MemoryMarshal.Cast<float, Iq>(Values[1..]);
        if (_repaired.Length < repaired.Length)
        {
            _repaired = new Iq[repaired.Length];
        }

        repaired.CopyTo(_repaired);
        return _probes[pairing].Find(_repaired.AsMemory(0, repaired.Length));
    }

    /// <summary>It was read to its end, or to the window's.</summary>
    private static bool IsSound(Sighting burst) => burst is { HasHeader: true, Fault: BurstFault.None or BurstFault.Gap };

    private bool IsAsGood(Sighting rival, Sighting burst) =>
        Math.Abs(rival.Start - burst.Start) < SameBurstSamples * air.Oversampling
        && rival.QualityDb + BetterByDb > burst.QualityDb
        && (Math.Abs(rival.Measurement.QLagSamples) - Math.Abs(burst.Measurement.QLagSamples)) * air.Oversampling < 0.5;
}
