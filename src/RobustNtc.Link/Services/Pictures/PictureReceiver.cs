using RobustNtc.Link.Access;
using RobustNtc.Link.Framing;
using RobustNtc.Link.Peers;
using RobustNtc.Link.Schemes;
using RobustNtc.Link.Streams;
using RobustNtc.Phy.Receive;

namespace RobustNtc.Link.Services.Pictures;

/// <summary>Turns bursts into pictures. It also takes those whose header failed, as they are most likely pictures.</summary>
/// <remarks>One thread decodes and one synthesises, so both overlap with the demodulator and with whatever is done with a picture.</remarks>
internal sealed class PictureReceiver(SchemeResources resources) : IBurstSink
{
    private const string Unverified = "the sender has not yet answered this receiver's challenge, so this may be a recording";
    private const int QueuedBursts = 2;

    // A burst that is dropped keeps its place in the queue, so that the results stay in order. It holds no cells by then.
    private const int QueuedDrops = 4096;

    // The newest arrivals of a live source, which are the only ones that keep their cells.
    private readonly Queue<Arrival> _newest = new();
    private ReceiveContext _context = null!;
    private BoundedQueue<Arrival> _demodulated = null!;
    private volatile bool _isBehind;

    public ReceivePolicy? Policy { get; init; }

    /// <summary>Takes the acknowledgement of each frame of a video.</summary>
    public Action<ControlMessage>? Feedback { get; init; }

    /// <summary>Gives something for the decoder to fill in from the next burst, or null if nobody is looking.</summary>
    public Func<BurstInsight?>? WantedInsight { get; init; }

    /// <summary>Whether it may leave out the post-filter to keep up with a live source. A sender on this machine sheds work instead.</summary>
    public bool MayHurry { get; init; } = true;

    /// <summary>The next burst of a live source was already waiting when the last was decoded.</summary>
    public bool IsBehind => _isBehind;

    private bool IsLive => _context.Input.Source.IsLive;

    public void Start(ReceiveContext context)
    {
        _context = context;
        Stages stages = context.Stages;
        _demodulated = IsLive ? new(QueuedDrops, stages.Abort, dropped: _ => { }) : new(QueuedBursts, stages.Abort);
        var begun = new BoundedQueue<Func<PictureReceived>>(1, stages.Abort);
        stages.Start("decode", () => Decode(begun), begun.Close);
        stages.Start("synthesise", () => Synthesise(begun));
    }

    public bool TryTake(HeardBurst heard)
    {
        if (heard.Header is not (null or PictureHeader))
        {
            return false;
        }

        List<Gap> missed = [];
        int skipped = 0;
        if (heard.Header is PictureHeader { Sequence: var sequence } header)
        {
            if (heard.Peer!.Pictures.IsRepeat(sequence))
            {
                return false;
            }

            missed = heard.Peer.Pictures.Add(heard.Sighting);
            skipped = (header.Skipped - heard.Peer.SkippedPictures + Format3Fields.SkippedModulus) % Format3Fields.SkippedModulus;
            heard.Peer.SkippedPictures = header.Skipped;
            _context.Post(new PictureHeard(sequence));
        }

        var arrival = new Arrival(heard, new PictureReceived(Describe(heard), missed) { Skipped = skipped });
        _newest.Enqueue(arrival);
        if (_newest.Count > QueuedBursts && _newest.Dequeue() is var oldest && IsLive)
        {
            oldest.TakeCells()?.Dispose();
        }

        _demodulated.Add(arrival);
        return true;
    }

    public void Close() => _demodulated.Close();

    private Reception Describe(HeardBurst heard)
    {
        ReceivedBurst burst = heard.Burst;
        return new Reception(heard.Header?.Sequence)
        {
            Burst = heard.Header is PictureHeader header ? BurstFacts.Of(burst.Header!, header) : null,
            Sender = heard.Header?.Sender,
            Measurement = burst.Measurement,
            Session = heard.Session,
            SignalWarning = Diagnosis.Join(Diagnosis.Warning(burst), heard.IsFresh ? null : Unverified),
            StreamTime = heard.Time,
            SampleIndex = (long)Math.Round(Math.Max(0, burst.Start) * _context.Input.Air.Oversampling),
            EvmDb = ErrorVector.MagnitudeDb(burst),
            Demodulated = Clock.Now,
        };
    }

    private void Decode(BoundedQueue<Func<PictureReceived>> begun)
    {
        using var decoder = new BurstDecoder(resources, Policy);
        var load = new LoadShedder(highestLevel: MayHurry ? 1 : 0);
        foreach (Arrival arrival in _demodulated.Take())
        {
            if (arrival.TakeCells() is not { } burst)
            {
                Reception dropped = arrival.News.Reception with
                {
                    Reason = "dropped: the receiver fell behind",
                    IsDropped = true,
                };
                begun.Add(() => arrival.News with { Reception = dropped });
                continue;
            }

            Func<Reception> finish = decoder.Begin(
                burst,
                arrival.Header,
                arrival.News.Reception with
                {
                    Insight = WantedInsight?.Invoke(),
                }
            );
            begun.Add(() =>
            {
                using (burst)
                {
                    return arrival.News with { Reception = finish() };
                }
            });
            begun.WaitForRoom();
            _isBehind = IsLive && !_demodulated.IsEmpty;
            load.Observe(Clock.Now, _isBehind);
            decoder.IsHurried = load.Level > 0;
        }
    }

    private void Synthesise(BoundedQueue<Func<PictureReceived>> begun)
    {
        foreach (PictureReceived received in begun.Take().Select(finish => finish()))
        {
            if (received.Reception is { Acknowledgement: { } acknowledgement } frame)
            {
                TimeSpan end = frame.StreamTime + TimeSpan.FromMilliseconds(frame.Burst!.AirTimeMs);
                Feedback?.Invoke(acknowledgement with { About = frame.Sender, StreamTime = end, Session = frame.Session });
            }

            _context.Post(received);
        }

        // The demodulator has ended, so the table is free to read.
        _context.Stages.Abort.ThrowIfCancellationRequested();
        foreach (SenderPeer peer in _context.Peers.Senders)
        {
            _context.Post(new PicturesMissed(peer.Id, peer.Pictures.Close()));
        }
    }

    /// <summary>A burst on its way to the decoder.</summary>
    private sealed class Arrival(HeardBurst heard, PictureReceived news)
    {
        private ReceivedBurst? _burst = heard.Burst;

        public PictureHeader? Header { get; } = heard.Header as PictureHeader;

        /// <summary>What is known of it before it is decoded.</summary>
        public PictureReceived News => news;

        /// <summary>Gives the burst to whoever asks first: the decoder, or the demodulator that drops it.</summary>
        public ReceivedBurst? TakeCells() => Interlocked.Exchange(ref _burst, null);
    }
}
