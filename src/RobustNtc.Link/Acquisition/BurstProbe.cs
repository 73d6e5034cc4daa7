using RobustNtc.Link.Streams;
using RobustNtc.Phy;
using RobustNtc.Phy.Receive;

namespace RobustNtc.Link.Acquisition;

/// <summary>A preamble that a <see cref="BurstProbe"/> found, and what the demodulator made of its burst.</summary>
/// <param name="Start">Roughly its first sample, counted in the samples that were probed.</param>
/// <param name="HasHeader">Its header passed the CRC, which proves the grid, the rate and the offset.</param>
/// <param name="SubcarrierSnr">The linear SNR of each used subcarrier, from the error on the cells that the receiver knows.</param>
internal sealed record Sighting(int Start, bool HasHeader, BurstFault Fault, BurstMeasurement Measurement, double[] SubcarrierSnr)
{
    /// <summary>The mean of the subcarriers' SNRs in dB. A fault on a part of the band lowers it, whatever the rest is like.</summary>
    public double QualityDb => SubcarrierSnr.Average(snr => 10 * Math.Log10(Math.Max(snr, 1e-6)));
}

/// <summary>Tries one way of reading a stream, by running the real demodulator over a stretch of it.</summary>
/// <remarks>Nothing here knows the air format, so whatever the receiver can read, the probe finds.</remarks>
internal sealed class BurstProbe
{
    private readonly MemorySource _stretch = new();
    private readonly ISampleSource _atGridRate;
    private readonly Demodulator _demodulator;
    private readonly Iq[] _buffer = new Iq[16_384];
    private readonly List<Sighting> _found = [];

    // The demodulator numbers its samples across calls, so each call notes where it began.
    private long _pushed;
    private long _stretchStart;

    public BurstProbe(AirInterface air)
    {
        Air = air;
        _atGridRate = air.ToGridRate(_stretch);
        _demodulator = new Demodulator(air.Grid, Note);
    }

    public AirInterface Air { get; }

    /// <summary>The bursts that start in the samples, in order. One that runs past their end has the fault <see cref="BurstFault.Gap"/>.</summary>
    /// <param name="samples">At the stream's rate. They need not follow those of the last call.</param>
    public IReadOnlyList<Sighting> Find(ReadOnlyMemory<Iq> samples)
    {
        _found.Clear();
        _stretch.Remaining = samples;
        _stretchStart = _pushed;
        while (!_stretch.Remaining.IsEmpty)
        {
            int count = _atGridRate.Read(_buffer, CancellationToken.None).Count;
            _demodulator.Push(_buffer.AsSpan(0, count));
            _pushed += count;
        }

        _demodulator.MarkGap();
        return [.. _found];
    }

    public bool FindsHeader(ReadOnlyMemory<Iq> samples) => Find(samples).Any(burst => burst.HasHeader);

    private void Note(ReceivedBurst burst)
    {
        using (burst)
        {
            // The search lags the input, so it may yet find a preamble at the end of the last call's samples. Timing is
            // uncertain by a prefix, so a burst on the very first sample may seem to start before it.
            long start = burst.Start - _stretchStart;
            if (start >= -Air.Grid.Prefix)
            {
                int streamStart = (int)(Math.Max(0, start) * Air.Oversampling);
                _found.Add(new Sighting(streamStart, burst.Header is not null, burst.Fault, burst.Measurement, burst.Snr));
            }
        }
    }
}
