using RobustNtc.Codec;
using RobustNtc.Link;
using RobustNtc.Link.Access;
using RobustNtc.Link.Framing;
using RobustNtc.Link.Peers;
using RobustNtc.Link.Services.Pictures;
using RobustNtc.Link.Streams;
using RobustNtc.Loopback;
using RobustNtc.Radio;
using RobustNtc.Radio.Reports;

namespace RobustNtc.Lab.Benchmarks;

/// <summary>Times a sender, and then a receiver on that sender's bursts, so that each has the machine to itself as on two hosts.</summary>
/// <remarks>The channel is white noise at the link's SNR, with one antenna at each end.</remarks>
internal sealed class EndsAlone(Model model, SendSettings sending, ChannelSettings channel, AirInterface air, LinkKey? key)
{
    // They bound the memory that the pictures and the samples take.
    private const int MaxFrames = 60,
        MaxPictureBytes = 200_000_000,
        MaxSamples = 25_000_000;

    private readonly List<Frame> _frames = [];

    /// <summary>Passes a run's pictures on, and keeps the first ones.</summary>
    public IEnumerable<Frame> Keep(IEnumerable<Frame> frames)
    {
        long bytes = 0;
        foreach (Frame frame in frames)
        {
            bytes += frame.Picture.Rgb.Length;
            if (_frames.Count < MaxFrames && bytes < MaxPictureBytes)
            {
                _frames.Add(new Frame(frame.Name, frame.Picture));
            }

            yield return frame;
        }
    }

    /// <summary>Null if no picture crossed.</summary>
    /// <param name="airTimeMs">About that of a picture.</param>
    public EndDelays? Measure(double airTimeMs, CancellationToken stop)
    {
        double samplesEach = 1.5 * (airTimeMs + 1) * air.SampleRateHz / 1000;
        int count = (int)Math.Min(_frames.Count, MaxSamples / samplesEach);
        var tape = new TimedTape(air, channel.SnrDb, (int)(count * samplesEach));
        var traffic = new Traffic(sending) { Pictures = _frames.Take(count) };
        var assumed = ChannelReport.Flat(air.Grid, channel.OpenLoop ? channel.AssumedSnrDb : channel.SnrDb);
        IControlTransport control = channel.OpenLoop ? new NoControlTransport() : new SureReceiver(assumed);

        Dictionary<uint, Transmission> sent = [];
        List<(double Sender, double Receiver, double Total)> delays = [];
        Run(new(model, new SendingEnd(new(tape, air), assumed, control), []));
        Run(new(model, Sender: null, [new ReceivingEnd(new(tape, air))]));
        return delays.Count == 0 ? null : new EndDelays(Of(ms => ms.Sender), Of(ms => ms.Receiver), Of(ms => ms.Total));

        void Run(LinkRun end) => (end with { Key = key, IsWarmedUp = true }).Run(traffic, Take, stop);

        void Take(LinkEvent news)
        {
            if (news is PictureSent(var picture))
            {
                sent[picture.Sequence] = picture;
            }
            else if (
                news is PictureReceived { Reception: { Picture: not null } got }
                && sent.GetValueOrDefault(got.Sequence!.Value) is { } it
            )
            {
                double leftMs = (it.Left!.Value - it.Due).TotalMilliseconds,
                    readyMs = (got.Ready - tape.Shift - it.Due).TotalMilliseconds;
                delays.Add((leftMs - it.Burst!.AirTimeMs, readyMs - leftMs, readyMs));
            }
        }

        Percentiles Of(Func<(double Sender, double Receiver, double Total), double> part) =>
            Percentiles.Of(delays.Select(ms => (double?)part(ms)))!;
    }

    /// <summary>Stands for a receiver that reports the channel before each picture, and has every frame intact.</summary>
    private sealed class SureReceiver(ChannelReport channel) : IControlTransport
    {
        private readonly Queue<ControlMessage> _due = new();

        public Soundings Soundings => Soundings.InPlaceOfRefused;

        public bool CarriesAcknowledgements => true;

        public void BeginTurn() => _due.Enqueue(channel with { Knowledge = Knowledge.Measured, Movement = Movement.Unknown });

        public void AfterBurst(Burst burst) =>
            _due.Enqueue(new Acknowledgement(burst.Contents.Sequence, burst.Contents.Sequence, NeedsIntraFrame: false));

        public Arrived? Take(TimeSpan timeout) => _due.TryDequeue(out ControlMessage? message) ? new(message, Clock.Now) : null;
    }
}
