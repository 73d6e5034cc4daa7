namespace RobustNtc.Radio.Devices;

/// <summary>Finds lost samples from jumps in a driver's timestamps, which is the only way that some drivers show an overflow.</summary>
/// <remarks>
/// Other drivers' timestamps are wrong: SoapyRTLSDR 0.3.1 to 0.3.3 counts at twice the sample rate from one buffer to the next. So a
/// jump counts only after a run of reads whose times agreed with the count of samples, and that run must span whole buffers.
/// SoapyRemote cuts such a buffer into hundreds of packets, whose times agree. There the doubling shows in the size of the jump, which
/// is as long as the run before it.
/// </remarks>
/// <param name="mtu">The samples in one of the driver's buffers.</param>
internal sealed class TimestampWatch(double sampleRateHz, int mtu)
{
    private const int ReadsToTrust = 4;
    private const int BuffersToTrust = 2;

    // Times are rounded, and the radio's rate may differ from the nominal one by 100 ppm.
    private const double SlackSamples = 4;
    private const double SlackShare = 2e-4;

    private long? _lastTimeNs;
    private int _lastSamples;
    private int _agreeingReads;
    private long _agreeingSamples;

    /// <summary>Whether the times have ever agreed with the samples for long enough.</summary>
    public bool IsSound { get; private set; }

    /// <summary>Takes each read that gave samples. True if some were lost just before it.</summary>
    /// <param name="timeNs">Of its first sample, if the driver gave it.</param>
    public bool ShowsLoss(long? timeNs, int samples)
    {
        double? passedSamples = (timeNs - _lastTimeNs) * sampleRateHz / 1e9;
        bool agrees =
            passedSamples is { } passed && Math.Abs(passed - _lastSamples) <= SlackSamples + (SlackShare * _lastSamples);
        bool wasTrusted = _agreeingReads >= ReadsToTrust && _agreeingSamples >= (long)BuffersToTrust * mtu;

        // A packet may hold the end of one buffer and the start of the next, so the run is known only to within one.
        bool isDoubled =
            wasTrusted && passedSamples - _lastSamples is { } jump && Math.Abs(jump - _agreeingSamples - _lastSamples) < mtu;

        _agreeingReads = agrees ? Math.Min(_agreeingReads + 1, ReadsToTrust) : 0;
        _agreeingSamples = agrees ? _agreeingSamples + _lastSamples : 0;
        IsSound |= wasTrusted;
        _lastTimeNs = timeNs;
        _lastSamples = samples;
        return wasTrusted && passedSamples is not null && !agrees && !isDoubled;
    }
}
