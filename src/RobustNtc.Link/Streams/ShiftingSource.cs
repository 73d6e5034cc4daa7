using RobustNtc.Phy;

namespace RobustNtc.Link.Streams;

/// <summary>Gives another source's samples, moved up in frequency by so many cycles per sample.</summary>
internal sealed class ShiftingSource(ISampleSource source, double cyclesPerSample) : SourceFilter(source)
{
    // The DC estimate is the mean so far, and then a running mean over this many samples: a notch some 40 Hz wide at 15 MS/s.
    private const int DcMemory = 1 << 17;

    private readonly Mixer _mixer = new(cyclesPerSample);
    private Iq _dc;
    private int _averaged;

    /// <summary>Takes out the source's DC offset first.</summary>
    public bool RemovesDc { get; init; }

    public override (int Count, StreamMark Mark) Read(Span<Iq> destination, CancellationToken cancel)
    {
        var (count, mark) = Upstream.Read(destination, cancel);
        if (RemovesDc)
        {
            RemoveDc(destination[..count]);
        }

        _mixer.Shift(destination[..count]);
        return (count, mark);
    }

    private void RemoveDc(Span<Iq> samples)
    {
        foreach (ref Iq sample in samples)
        {
            sample -= _dc;

            // A value that is not finite would spoil the mean for good.
            if (float.IsFinite(sample.Power))
            {
                _averaged = Math.Min(_averaged + 1, DcMemory);
                _dc += sample * (1f / _averaged);
            }
        }
    }
}
