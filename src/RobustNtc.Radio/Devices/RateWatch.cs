namespace RobustNtc.Radio.Devices;

/// <summary>
/// Compares a stream's samples with the wall clock, since some radios drop what USB cannot carry and say nothing.
/// </summary>
/// <param name="side">TX or RX, for the message.</param>
/// <param name="note">Told once if the stream is too slow.</param>
internal sealed class RateWatch(string side, double sampleRateHz, Action<string> note)
{
    // Of the rate that was asked. A stall of the host costs less than this over a window.
    private const double LeastShare = 0.95;

    // Long enough that a driver's buffers are a small part of it.
    private static readonly TimeSpan Window = TimeSpan.FromSeconds(2);

    private TimeSpan _spent;
    private long _samples;
    private bool _warned;

    /// <summary>Counts samples that were moved.</summary>
    /// <param name="spent">The time that moving them took.</param>
    public void Add(long samples, TimeSpan spent)
    {
        _samples += samples;
        _spent += spent;
        if (_spent < Window)
        {
            return;
        }

        double rate = _samples / _spent.TotalSeconds;
        if (rate < LeastShare * sampleRateHz && !_warned)
        {
            _warned = true;
            note(
                FormattableString.Invariant(
                    $"the radio moves {rate / 1e6:F2} MS/s of the {sampleRateHz / 1e6} MS/s asked on {side}: its link is too slow, so lower the sample rate"
                )
            );
        }

        _samples = 0;
        _spent = TimeSpan.Zero;
    }
}
