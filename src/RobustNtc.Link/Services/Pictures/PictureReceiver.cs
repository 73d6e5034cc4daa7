using RobustNtc.Link.Access;
using RobustNtc.Link.Framing;
using RobustNtc.Link.Peers;
using RobustNtc.Link.Schemes;
using RobustNtc.Link.Services.Pictures.Stripes;
using RobustNtc.Link.Streams;
using RobustNtc.Phy.Receive;

namespace RobustNtc.Link.Services.Pictures;

/// <summary>Turns bursts into pictures. It also takes those whose header failed, as they are most likely pictures.</summary>
/// <remarks>Decoding and synthesis overlap with each other, with the demodulator, and with whatever is done with a picture.</remarks>
internal sealed class PictureReceiver(SchemeResources resources) : IBurstSink
{
    private const string Unverified = "the sender has not yet answered this receiver's challenge, so this may be a recording";
    private const string FellBehind = "dropped: the receiver fell behind";
    private const int QueuedPictures = 2;

    // A burst that is dropped keeps its place in the queue, so that the results stay in order. It holds no cells by then.
    private const int QueuedDrops = 4096;

    // The bursts of the newest pictures. Of a live source, only these and the picture that is being decoded keep their cells.
    private readonly List<List<Arrival>> _newest = [];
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
        _demodulated = IsLive ? new(QueuedDrops, stages.Abort, dropped: _ => { }) : new(QueuedPictures, stages.Abort);
        Relay.Start(stages, "decode", Decode());
    }

    public bool TryTake(HeardBurst heard)
    {
        if (heard.Header is not (null or PictureHeader))
        {
            return false;
        }

        var news = new PictureReceived(Describe(heard), Missed: []);
        List<Arrival>? picture = null;
        if (heard.Header is PictureHeader header)
        {
            SenderPeer peer = heard.Peer!;
            if (peer.LastPicture is { } last && last.Sequence == header.Sequence && last.Stripe < header.Stripe)
            {
                picture = _newest.FindLast(bursts => bursts[^1].Header == last);
            }
            else if (peer.Pictures.IsRepeat(header.Sequence))
            {
                return false;
            }
            else
            {
                int skipped = header.Skipped - (peer.LastPicture?.Skipped ?? 0) + Format3Fields.SkippedModulus;
                news = news with { Missed = peer.Pictures.Add(heard.Sighting), Skipped = skipped % Format3Fields.SkippedModulus };
            }

            peer.LastPicture = header;
            _context.Post(new PictureHeard(header.Sequence));
        }

        var arrival = new Arrival(heard, news);
        (picture ?? BeginPicture()).Add(arrival);
        _demodulated.Add(arrival);
        return true;
    }

    public void Close() => _demodulated.Close();

    /// <summary>Makes room for another picture. The oldest is dropped with all its stripes, unless the decoder has begun it.</summary>
    private List<Arrival> BeginPicture()
    {
        if (_newest.Count == QueuedPictures)
        {
            if (IsLive && _newest[0][0].TakeCells() is { } first)
            {
                first.Dispose();
                _newest[0].ForEach(stripe => stripe.TakeCells()?.Dispose());
            }

            _newest.RemoveAt(0);
        }

        _newest.Add([]);
        return _newest[^1];
    }

    private Reception Describe(HeardBurst heard)
    {
        ReceivedBurst burst = heard.Burst;
        return new Reception(heard.Header?.Sequence)
        {
            Burst = heard.Header is PictureHeader header ? BurstFacts.Of(burst.Header!, StripeLayout.AsPicture(header)) : null,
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

    /// <summary>Decodes each burst, and yields its synthesis.</summary>
    private IEnumerable<Action> Decode()
    {
        using var decoder = new BurstDecoder(resources, Policy);
        var load = new LoadShedder(highestLevel: MayHurry ? 1 : 0);
        var joiner = new StripeJoiner(Deliver);
        BurstInsight? insight = null;
        foreach (Arrival? arrival in _demodulated.TakeOrIdle())
        {
            if (arrival is null)
            {
                yield return () => EndOverdue(joiner);
            }
            else if (arrival.TakeCells() is { } burst)
            {
                // The stripes of a picture fill in one insight.
                insight = arrival.Header is { Stripe: > 0 } ? insight : WantedInsight?.Invoke();
                Func<Reception> finish = decoder.Begin(burst, arrival.Header, arrival.News.Reception with { Insight = insight });
                yield return () => Join(joiner, arrival, Synthesise(burst, finish));
                if (arrival.Header?.IsLastStripe != false)
                {
                    _isBehind = IsLive && !_demodulated.IsEmpty;
                    load.Observe(Clock.Now, _isBehind);
                    decoder.IsHurried = load.Level > 0;
                }
            }
            else
            {
                yield return () => Join(joiner, arrival, arrival.News.Reception with { Reason = FellBehind, IsDropped = true });
            }
        }

        yield return () => End(joiner);

        static Reception Synthesise(ReceivedBurst burst, Func<Reception> finish)
        {
            using (burst)
            {
                return finish();
            }
        }
    }

    private void Deliver(PictureReceived received, TimeSpan end)
    {
        if (received.Reception is { Acknowledgement: { } acknowledgement } frame)
        {
            Feedback?.Invoke(acknowledgement with { About = frame.Sender, StreamTime = end, Session = frame.Session });
        }

        _context.Post(received);
    }

    private void Join(StripeJoiner joiner, Arrival arrival, Reception reception)
    {
        joiner.Add(arrival.Header, arrival.News with { Reception = reception });
        if (arrival.Header is not null)
        {
            _context.Post(new BurstDecoded());
        }
    }

    private void EndOverdue(StripeJoiner joiner)
    {
        if (IsLive && _demodulated.IsEmpty)
        {
            joiner.EndOverdue(Clock.Now);
        }
    }

    private void End(StripeJoiner joiner)
    {
        joiner.Close();

        // The demodulator has ended, so the table is free to read.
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
