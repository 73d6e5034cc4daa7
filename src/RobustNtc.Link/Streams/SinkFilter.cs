using RobustNtc.Phy;

namespace RobustNtc.Link.Streams;

/// <summary>A sink that works on the samples and hands them to another, with which it starts and ends.</summary>
internal abstract class SinkFilter(ISampleSink downstream) : ISampleSink
{
    public bool IsLive => downstream.IsLive;

    protected ISampleSink Downstream => downstream;

    /// <summary>How many zeros push out the samples that this filter holds back.</summary>
    protected virtual int TailSamples => 0;

    public void Start(Stages stages) => downstream.Start(stages);

    public abstract void Write(ReadOnlySpan<Iq> samples);

    public void EndBurst(string label)
    {
        Write(new Iq[TailSamples]);
        downstream.EndBurst(label);
    }

    public void IdleUntil(TimeSpan time) => downstream.IdleUntil(time);

    public void Complete() => downstream.Complete();
}
