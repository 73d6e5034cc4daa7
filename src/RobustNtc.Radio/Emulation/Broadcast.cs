using RobustNtc.Link.Streams;
using RobustNtc.Loopback;
using RobustNtc.Phy;

namespace RobustNtc.Radio.Emulation;

/// <summary>One sender's air: what it writes reaches each receiver through an <see cref="EmulatedRadio"/> of its own.</summary>
internal sealed class Broadcast : ISampleSink
{
    /// <exception cref="ArgumentException">A setting is out of range.</exception>
    public Broadcast(ChannelSettings settings, AirInterface air, Pace pace)
    {
        settings.Validate(air.Grid.SampleRateHz);
        Radios = settings.ByReceiver().ConvertAll(own => new EmulatedRadio(own, air, pace));
    }

    public List<EmulatedRadio> Radios { get; }

    /// <summary>The one that keeps the time.</summary>
    public EmulatedRadio First => Radios[0];

    public bool IsLive => First.IsLive;

    public void Write(ReadOnlySpan<Iq> samples)
    {
        foreach (EmulatedRadio radio in Radios)
        {
            radio.Write(samples);
        }
    }

    public void EndBurst(string label) => Radios.ForEach(radio => radio.EndBurst(label));

    /// <summary>In real time, waiting once is waiting for all.</summary>
    public void IdleUntil(TimeSpan time) => (IsLive ? [First] : Radios).ForEach(radio => radio.PassTimeUntil(time));

    public void Complete() => Radios.ForEach(radio => radio.Complete());

    /// <inheritdoc cref="EmulatedRadio.WaitUntilHeard"/>
    public void WaitUntilHeard() => Radios.ForEach(radio => radio.WaitUntilHeard());
}
