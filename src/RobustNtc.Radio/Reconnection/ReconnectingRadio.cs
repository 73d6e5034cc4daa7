using System.Collections.Concurrent;
using RobustNtc.Link.Access;
using RobustNtc.Link.Streams;
using RobustNtc.Radio.Devices;
using SoapySDRSharp;

namespace RobustNtc.Radio.Reconnection;

/// <summary>A radio that is waited for whenever it is away.</summary>
/// <remarks>To the link an outage is a fade, so its run, its keys, its numbers and its outputs all carry on.</remarks>
internal sealed class ReconnectingRadio : ILinkRadio
{
    // Each opening gives the same notes again, and a driver may word each failure anew.
    private const int MaxNotes = 100;

    private readonly ConcurrentDictionary<string, bool> _notes = new();
    private readonly RadioKeeper _keeper;
    private readonly CancellationToken _stop;

    /// <summary>Returns once the radio is there.</summary>
    /// <inheritdoc cref="SoapyRadio(RadioProfile, double, Action{string})" path="/param"/>
    /// <exception cref="IOException">SoapySDR or the driver is not installed, or the wait was stopped.</exception>
    public ReconnectingRadio(RadioProfile profile, double frequencyHz, Action<string> note, Outage outage, CancellationToken stop)
    {
        SoapyRadio Open() => new(profile, frequencyHz, NoteOnce);
        void NoteOnce(string text)
        {
            if (_notes.Count < MaxNotes && _notes.TryAdd(text, true))
            {
                note(text);
            }
        }

        SoapyRadio first = WaitFor(Open, profile, outage, stop);
        (Air, Description, _stop) = (first.Air, first.Description, stop);
        _keeper = new RadioKeeper(first, Open, outage);
    }

    public WhileAway WhileAway { get; init; }

    public AirInterface Air { get; }

    public object Description { get; }

    public (int Overflows, int Underflows) Faults => _keeper.Faults;

    public bool IsAway => _keeper.Current is null;

    public SampleOutput OpenOutput() => OutputOf(_keeper.SetUp(connection => connection.Output = connection.Radio.OpenOutput()));

    public RadioSamples OpenSource()
    {
        AirInterface air = Receiving(connection => connection.Source = connection.Radio.OpenSource()).Source!.Air;
        return new RadioSamples(new ReconnectingSource(_keeper, air), air);
    }

    public (IRadioPort Port, RadioSamples Heard) OpenPort(Func<SoapyRadio, RadioPort> open)
    {
        RadioConnection first = Receiving(connection =>
        {
            RadioPort port = open(connection.Radio);
            (connection.Port, connection.Output, connection.Source) = (port, port.Output, port.Source);
        });
        AirInterface air = first.Source!.Air;
        var source = new ReconnectingSource(_keeper, air);
        return (new ReconnectingPort(_keeper, OutputOf(first), source, first.Port!.Timing), new RadioSamples(source, air));
    }

    public void Dispose() => _keeper.Dispose();

    private static SoapyRadio WaitFor(Func<SoapyRadio> open, RadioProfile profile, Outage outage, CancellationToken stop)
    {
        do
        {
            try
            {
                return open();
            }
            catch (IOException e) when (HasDriver(profile))
            {
                outage.Failed(e.Message);
            }
        } while (!stop.WaitHandle.WaitOne(Outage.RetryInterval));

        throw new IOException($"the run was stopped before {outage.Name} came");
    }

    /// <summary>Software that is missing does not come by waiting.</summary>
    private static bool HasDriver(RadioProfile profile)
    {
        try
        {
            return Drivers.IsInstalled(profile.Driver ?? "");
        }
        catch (SoapyException)
        {
            return false;
        }
    }

    /// <summary>The receiver's filters are made once, so a later connection must have the first one's rate.</summary>
    private RadioConnection Receiving(Action<RadioConnection> open)
    {
        AirInterface? first = null;
        return _keeper.SetUp(connection =>
        {
            open(connection);
            if (connection.Source!.Air != (first ??= connection.Source.Air))
            {
                throw new IOException("it came back with another sample rate");
            }
        });
    }

    /// <summary>Each connection brings the samples to its own rate and offset.</summary>
    private SampleOutput OutputOf(RadioConnection first)
    {
        AirInterface air = first.Output!.Air with { Oversampling = 1, OffsetHz = 0 };
        return new SampleOutput(new ReconnectingSink(_keeper, air, WhileAway, _stop), air);
    }
}
