using RobustNtc.Codec;
using RobustNtc.Link;
using RobustNtc.Link.Framing;
using RobustNtc.Link.Services.Bytes;
using RobustNtc.Link.Services.Pictures;
using RobustNtc.Link.Streams;
using RobustNtc.Loopback;
using RobustNtc.Radio;
using RobustNtc.Radio.Emulation;
using RobustNtc.Radio.Reports;

namespace RobustNtc.Tests.Support;

/// <summary>A link on the emulator with telemetry both ways. It keeps the emulator's time, so the computer's speed changes nothing.</summary>
internal sealed class TwoWayRun
{
    public TwoWayRun(
        ChannelSettings channel,
        SendSettings sending,
        AirInterface air,
        IEnumerable<Picture> pictures,
        int bytesPerSecond = 0
    )
    {
        var broadcast = new Broadcast(channel, air, Pace.Free);
        List<Frame> frames = [.. pictures.Select(picture => new Frame("", picture))];

        // The last second has no new datagrams, so that every one has all its chances.
        int count = (int)(bytesPerSecond / Telemetry.Bytes * Math.Max(0, (frames.Count / sending.Fps ?? 0) - 1));
        (Forward, Back) = (new(broadcast.First, bytesPerSecond, count), new(broadcast.First, bytesPerSecond, count));
        var traffic = new Traffic(sending)
        {
            Pictures = frames,
            Datagrams = Forward,
            ReturnDatagrams = Back,
        };
        var link = LinkRun.Emulated(Model.Default, broadcast);
        Results = new RunRecorder(LinkEnds.Both) { Receivers = channel.ReceiversDb?.Count }.Record(
            (post, stop) => link.Run(traffic, Take + post, stop),
            CancellationToken.None
        );
        Elapsed = broadcast.First.Now;

        void Take(LinkEvent news)
        {
            if (news is BytesReceived { Receiver: 0 } bytes)
            {
                // These are heard before the reply that follows them has ended, which is at most so long after its poll.
                bool isBack = bytes.Sender.Run != 0;
                (isBack ? Back : Forward).Arrived(
                    bytes.Datagrams,
                    broadcast.First.Now + TimeSpan.FromMilliseconds(isBack ? 8 : 0)
                );
            }
        }
    }

    public RunResults Results { get; }

    public TimeSpan Elapsed { get; }

    public Telemetry Forward { get; }

    public Telemetry Back { get; }

    /// <summary>Of the time: polls, replies and guards.</summary>
    public double ControlShare => Results.SoundingTimeMs / Elapsed.TotalMilliseconds;

    public double PsnrDb => Results.Log.Average(result => result.PsnrDb.Value);

    /// <summary>Datagrams that come at a steady rate by the emulator's clock.</summary>
    public sealed class Telemetry(EmulatedRadio clock, int bytesPerSecond, int count) : IDatagramSource
    {
        public const int Bytes = 100;

        private bool _isClosed;

        public long Count { get; private set; }

        public FileId File => null;

        public Backlog Backlog =>
            Count < count && Due(Count) <= clock.Now ? Backlog.Waiting
            : _isClosed ? Backlog.Ended
            : Backlog.Empty;

        /// <summary>Of the datagrams that arrived with the right bytes, in the order that they did.</summary>
        public List<uint> Numbers { get; } = [];

        public List<double> DelaysMs { get; } = [];

        public Datagram Take() => Backlog == Backlog.Waiting ? new Datagram((uint)Count, Contents(Count++)) : null;

        public void Close() => _isClosed = true;

        public void Arrived(IEnumerable<Datagram> datagrams, TimeSpan time)
        {
            foreach (Datagram datagram in datagrams.Where(each => each.Bytes.Span.SequenceEqual(Contents(each.Number))))
            {
                Numbers.Add(datagram.Number);
                DelaysMs.Add((time - Due(datagram.Number)).TotalMilliseconds);
            }
        }

        private static byte[] Contents(long number)
        {
            var bytes = new byte[Bytes];
            new Random((int)number).NextBytes(bytes);
            return bytes;
        }

        private TimeSpan Due(long number) => TimeSpan.FromSeconds((double)number * Bytes / bytesPerSecond);
    }
}
