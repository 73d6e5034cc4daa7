using SoapySDRSharp;

namespace RobustNtc.Radio.Devices;

/// <summary>Counts the times that a transmitter ran out of samples inside a burst, from its stream's status events.</summary>
/// <remarks>
/// The HackRF's and the Lime's drivers report an underflow whenever they idle, so an event counts only if it comes while a burst is
/// under way. A driver that acknowledges the end of a burst, as UHD does, knows that it may idle: its events count whenever they come.
/// </remarks>
internal sealed class UnderflowWatch(SoapyStream stream, Action<string> note)
{
    // A broken driver could give events without end.
    private const int MaxEventsPerPoll = 64;

    private bool _hasStatus = true;
    private bool _acknowledgesBursts;

    public int Count { get; private set; }

    /// <summary>True from when the radio has the start of a burst until it has the end.</summary>
    public bool InBurst { get; private set; }

    /// <summary>Takes the events so far as from before the burst.</summary>
    public void BeginBurst()
    {
        Poll();
        InBurst = true;
    }

    /// <summary>Takes the events so far as from the burst, if one had begun.</summary>
    public void EndBurst()
    {
        Poll();
        InBurst = false;
    }

    /// <summary>Takes the outcome of a write, by which some drivers report an underflow.</summary>
    public void Add(StreamCode code) => Tally(IsUnderflow(code) ? 1 : 0);

    private static bool IsUnderflow(StreamCode code) => code is StreamCode.Underflow or StreamCode.TimeError;

    private void Poll()
    {
        int underflows = 0;
        for (int events = 0; _hasStatus && events < MaxEventsPerPoll; events++)
        {
            Transfer status = stream.ReadStatus(TimeSpan.Zero);
            if (status.Code == StreamCode.Timeout)
            {
                break;
            }

            _hasStatus = status.Code != StreamCode.NotSupported;
            _acknowledgesBursts |= status.Code == StreamCode.Ok && status.Marks.HasFlag(Marks.EndBurst);
            underflows += IsUnderflow(status.Code) ? 1 : 0;
        }

        Tally(underflows);
    }

    private void Tally(int underflows)
    {
        if (underflows == 0 || !(InBurst || _acknowledgesBursts))
        {
            return;
        }

        if (Count == 0)
        {
            note("the radio ran out of samples inside a burst: lower the sample rate, or the load on this host");
        }

        Count += underflows;
    }
}
