using RobustNtc.Link.Access;
using RobustNtc.Link.Streams;
using RobustNtc.Radio.Devices;

namespace RobustNtc.Radio.Reconnection;

/// <summary>A radio as one run of a link uses it. Its streams are all opened before any is started.</summary>
internal interface ILinkRadio : IDisposable
{
    /// <inheritdoc cref="SoapyRadio.Air"/>
    AirInterface Air { get; }

    /// <inheritdoc cref="SoapyRadio.Description"/>
    object Description { get; }

    /// <inheritdoc cref="SoapyRadio.Faults"/>
    (int Overflows, int Underflows) Faults { get; }

    /// <summary>True while what is sent does not reach the air.</summary>
    bool IsAway { get; }

    SampleOutput OpenOutput();

    RadioSamples OpenSource();

    /// <summary>Both streams, for a station of a two-way link.</summary>
    (IRadioPort Port, RadioSamples Heard) OpenPort(Func<SoapyRadio, RadioPort> open);
}

/// <summary>A radio's received samples, at its own rate.</summary>
internal sealed record RadioSamples(ISampleSource Source, AirInterface Air)
{
    public SampleInput ToInput() => new(Source, Air);
}

/// <summary>A radio that is opened once, so that its failure ends the run.</summary>
internal sealed class FixedRadio(SoapyRadio radio) : ILinkRadio
{
    public AirInterface Air => radio.Air;

    public object Description => radio.Description;

    public (int Overflows, int Underflows) Faults => radio.Faults;

    public bool IsAway => false;

    public SampleOutput OpenOutput() => radio.OpenOutput();

    public RadioSamples OpenSource()
    {
        RadioSource source = radio.OpenSource();
        return new RadioSamples(source, source.Air);
    }

    public (IRadioPort Port, RadioSamples Heard) OpenPort(Func<SoapyRadio, RadioPort> open)
    {
        RadioPort port = open(radio);
        return (port, new RadioSamples(port.Source, port.Source.Air));
    }

    public void Dispose() => radio.Dispose();
}
