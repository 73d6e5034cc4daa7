using System.Collections.Concurrent;
using RobustNtc.Link.Access;
using RobustNtc.Link.Framing;
using RobustNtc.Link.Peers;
using RobustNtc.Link.Streams;
using RobustNtc.Phy;

namespace RobustNtc.Radio.Emulation;

/// <summary>A two-way link on the emulator. The receivers' replies cross the same modem and the same kind of channel as pictures do.</summary>
/// <remarks>After a poll, the sender's thread waits until every station has had its say. So no reply is late, and a seed repeats a run.</remarks>
internal sealed class AirControl : EmulatedControl
{
    private readonly ReturnAir _return;
    private readonly ConcurrentQueue<ControlMessage> _heard = new();
    private bool _isVideo;

    public AirControl(Broadcast air)
        : base(air)
    {
        _return = new ReturnAir(air);
        Ports = air.Radios.ConvertAll(radio => new EmulatedPort(radio.Air));
        ReturnInput = new SampleInput(_return.Receiver, air.First.Air);
        TwoWay = EmulatedPort.TimingOn(air.First.Air);
    }

    /// <summary>What each receiver replies through.</summary>
    public List<EmulatedPort> Ports { get; }

    /// <summary>What the sender hears.</summary>
    public SampleInput ReturnInput { get; }

    /// <summary>Returns when every receiver has dealt with the bursts that it has demodulated.</summary>
    public Action? WaitForReceivers { get; set; }

    /// <summary>The same for the sender.</summary>
    public Action? WaitForSender { get; set; }

    public override PortTiming TwoWay { get; }

    public override bool CarriesAcknowledgements => true;

    /// <summary>Takes what the sender has made of a reply.</summary>
    public void Heard(ControlMessage reply) => _heard.Enqueue(reply);

    public override void BeginTurn()
    {
        if (NextPicture() && Settings.HasBlockFades)
        {
            _return.NewFade();
        }
    }

    /// <summary>A reply acknowledges the frames that have been decoded by then.</summary>
    public override void BeforeBurst(Burst burst)
    {
        base.BeforeBurst(burst);
        if (_isVideo && burst.Contents is PollHeader)
        {
            WaitForDecoders();
        }
    }

    public override void BeforeAcknowledgements() => _isVideo = true;

    protected override void DispatchReports()
    {
        WaitForReceivers?.Invoke();
        TimeSpan pollEnd = Air.First.LastBurstEnd;
        List<Iq[]> replies = Ports.ConvertAll(port => port.TakeReply());
        int samples = replies.Max(reply => reply.Length);
        if (samples == 0)
        {
            return;
        }

        _return.Carry(replies, pollEnd);
        WaitForSender?.Invoke();
        while (_heard.TryDequeue(out ControlMessage? reply))
        {
            InFlight.Enqueue(
                new Arrived(reply, pollEnd + TimeSpan.FromSeconds((samples + AirInterface.GapSamples) / TwoWay.GridRateHz))
            );
        }
    }
}
