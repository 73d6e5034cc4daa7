using System.Numerics.Tensors;
using System.Runtime.InteropServices;
using RobustNtc.Link.Streams;
using RobustNtc.Loopback;
using RobustNtc.Phy;

namespace RobustNtc.Radio.Emulation;

/// <summary>The way back from emulated receivers to their sender. Each reply meets its own fades, and then they add up in the same noise.</summary>
/// <remarks>The sender hears only the windows in which somebody answered. Each end of this path has one antenna.</remarks>
internal sealed class ReturnAir
{
    // Keeps the fades and the noise apart from those of up to eight forward channels.
    private const int FirstSeed = 8,
        NoiseSeed = 17;

    private readonly Broadcast _forward;
    private readonly List<ChannelEmulator> _paths;

    public ReturnAir(Broadcast forward)
    {
        _forward = forward;
        AirInterface air = forward.First.Air;
        _paths = forward.Radios.ConvertAll(radio => new ChannelEmulator(FadesAlone(radio.Settings), air.SampleRateHz, air.Power));
        Receiver = new EmulatedRadio(NoiseAlone(forward.First.Settings), air, Pace.Free);
    }

    /// <summary>What the sender listens to.</summary>
    public EmulatedRadio Receiver { get; }

    public void NewFade() => _paths.ForEach(path => path.NewFade());

    /// <summary>Returns when the sender has demodulated the replies.</summary>
    /// <param name="replies">Each receiver's samples from a time on. At least one is not empty.</param>
    public void Carry(List<Iq[]> replies, TimeSpan time)
    {
        List<double> snrsDb = _forward.Radios.ConvertAll(radio =>
            radio.Settings.SnrTrace?.SnrDbAt(time.TotalSeconds) ?? radio.Settings.SnrDb
        );
        int blocks = (replies.Max(reply => reply.Length) + _paths[0].Tail) / ChannelEmulator.Block;
        var sum = new float[2 * blocks * ChannelEmulator.Block];
        var faded = new float[ChannelEmulator.MaxOutput(sum.Length)];
        foreach (var (path, reply, snrDb) in _paths.Zip(replies, snrsDb).Where(each => each.Second.Length > 0))
        {
            var sent = new float[sum.Length];
            MemoryMarshal.Cast<Iq, float>(reply).CopyTo(sent);
            path.SkipTo((long)(time.TotalSeconds * Receiver.Air.SampleRateHz));
            path.Process(sent, faded);
            TensorPrimitives.MultiplyAdd(faded.AsSpan(0, sum.Length), (float)Math.Pow(10, (snrDb - snrsDb.Max()) / 20), sum, sum);
        }

        Receiver.SetSnr(snrsDb.Max() - _forward.First.Settings.ReturnLossDb);
        Receiver.Write(MemoryMarshal.Cast<float, Iq>(sum));
        Receiver.EndBurst("replies");
        Receiver.WaitUntilHeard();
    }

    private static ChannelSettings OneAntenna(ChannelSettings forward) =>
        forward with
        {
            TxAntennas = 1,
            RxAntennas = 1,
            SnrTrace = null,
            AmplifierSmoothness = null,
        };

    private static ChannelSettings FadesAlone(ChannelSettings forward) =>
        OneAntenna(forward).Reseeded(FirstSeed) with
        {
            SnrDb = ChannelSettings.MaxSnrDb,
            CfoHz = -forward.CfoHz,
            ClockPpm = 0,
            InterferenceDb = null,
            Impairments = new(),
        };

    private static ChannelSettings NoiseAlone(ChannelSettings forward) =>
        OneAntenna(forward).Reseeded(NoiseSeed) with
        {
            Model = ChannelModel.Awgn,
            Replay = null,
            EchoDelayUs = null,
            DopplerHz = 0,
            CfoHz = 0,
            ClockPpm = -forward.ClockPpm,
        };
}
