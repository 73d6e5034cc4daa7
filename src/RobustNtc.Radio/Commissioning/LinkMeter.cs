using RobustNtc.Link.Acquisition;
using RobustNtc.Link.Streams;
using RobustNtc.Phy;
using RobustNtc.Phy.Receive;
using RobustNtc.Radio.Devices;
using SoapySDRSharp;

namespace RobustNtc.Radio.Commissioning;

/// <summary>Keeps a sending and a receiving radio running, and measures the link between them at any pair of gains.</summary>
internal sealed class LinkMeter : IDisposable
{
    // After a change of gain, for the samples that were already on their way, and for the radio's DC correction.
    private const double SettleSeconds = 0.03;
    private const double NoiseSeconds = 0.01;

    // The bursts are looked for after each of these, so that radios with deep buffers get their time and others need not wait.
    private static readonly double[] ListenSeconds = [0.05, 0.15, 0.4];

    private readonly SoapyRadio _sender;
    private readonly SoapyRadio _receiver;
    private readonly RadioSink _sink;
    private readonly RadioSource _source;
    private readonly BurstProbe _probe;
    private readonly Iq[] _burst;
    private readonly Stages _stages = new();
    private readonly CancellationToken _stop;

    // What was heard since the bursts were sent, and the gaps in it.
    private Iq[] _heard = [];
    private int _heardCount;
    private int _gaps;

    /// <summary>Starts both streams. Only zeros are sent until the first measurement.</summary>
    /// <param name="receiver">The sender again, if it is full duplex.</param>
    public LinkMeter(SoapyRadio sender, SoapyRadio receiver, CancellationToken stop)
    {
        _sender = sender;
        _receiver = receiver;
        _stop = stop;
        _sink = sender.OpenSink();
        _source = receiver.OpenSource();
        _probe = new BurstProbe(_source.Air);
        _burst = TestBurst.Make(_sink.Air);
        try
        {
            _source.Start(_stages, CancellationToken.None);
            _sink.Start(_stages);
        }
        catch
        {
            _stages.Dispose();
            throw;
        }
    }

    /// <summary>How the signal lies in the receiver's stream.</summary>
    public AirInterface Air => _source.Air;

    /// <summary>The samples of the last measurement, until the next.</summary>
    public ReadOnlyMemory<Iq> Heard => _heard.AsMemory(0, _heardCount);

    /// <exception cref="IOException">A radio failed.</exception>
    /// <exception cref="OperationCanceledException">The check was stopped.</exception>
    public Reading Measure(double txGainDb, double rxGainDb)
    {
        _stop.ThrowIfCancellationRequested();
        rxGainDb = _receiver.SetGain(Direction.Rx, rxGainDb);
        txGainDb = _sender.SetGain(Direction.Tx, txGainDb);
        ListenAfresh(_source.Backlog + (2L * _source.Mtu) + Samples(SettleSeconds));
        ListenAfresh(Samples(NoiseSeconds));
        double noiseDbfs = SignalLevel.Of(Heard.Span).Dbfs;

        // Old samples would count towards the time that is given to the bursts.
        ListenAfresh(_source.Backlog);
        ListenAfresh(0);
        int underflowsBefore = _sink.Underflows;
        SendBursts();
        Sighting[] found = FindBursts();
        Sighting[] whole = [.. found.Where(burst => burst.Fault == BurstFault.None)];
        return new Reading(txGainDb, rxGainDb, noiseDbfs, SignalLevel.Of(Heard.Span))
        {
            BurstsHeard = whole.Length,
            Losses = Math.Max(_gaps + _sink.Underflows - underflowsBefore, found.Length - whole.Length),
            SnrDb = whole.Average(burst => (double?)burst.Measurement.SnrDb),
            EvmDb = whole.Average(burst => (double?)(10 * Math.Log10(burst.SubcarrierSnr.Average(snr => 1 / snr)))),
            CfoHz = whole.Average(burst => (double?)burst.Measurement.CfoHz),
        };
    }

    public void Dispose()
    {
        _sink.Complete();
        _stages.Dispose();
    }

    private void SendBursts()
    {
        try
        {
            for (int burst = 0; burst < Reading.BurstsSent; burst++)
            {
                _sink.Write(_burst);
                _sink.EndBurst("test");
            }
        }
        catch (OperationCanceledException)
        {
            // The radio's thread failed, and has the cause.
            _stages.Stop();
            throw;
        }
    }

    /// <summary>Those whose headers were read.</summary>
    private Sighting[] FindBursts()
    {
        long whileSending = _source.Backlog + _source.Mtu;
        Sighting[] found = [];
        foreach (double seconds in ListenSeconds)
        {
            ListenUntil(whileSending + Samples(seconds));
            found = [.. _probe.Find(Heard).Where(burst => burst.HasHeader)];
            if (found.Count(burst => burst.Fault != BurstFault.Gap) >= Reading.BurstsSent)
            {
                break;
            }
        }

        return found;
    }

    private void ListenAfresh(long samples)
    {
        _heardCount = 0;
        _gaps = 0;
        ListenUntil(samples);
    }

    private void ListenUntil(long samples)
    {
        if (_heard.Length < samples)
        {
            Array.Resize(ref _heard, (int)samples);
        }

        while (_heardCount < samples)
        {
            var (count, mark) = _source.Read(_heard.AsSpan(_heardCount..(int)samples), _stop);
            _heardCount += count;
            _gaps += mark == StreamMark.Gap ? 1 : 0;
            if (mark == StreamMark.End)
            {
                // Only a failure ends the stream, and this throws it.
                _stages.Stop();
                throw new IOException("the radio stopped giving samples");
            }
        }
    }

    private long Samples(double seconds) => (long)(seconds * Air.SampleRateHz);
}
