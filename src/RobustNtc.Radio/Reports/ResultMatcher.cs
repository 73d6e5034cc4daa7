using RobustNtc.Link;
using RobustNtc.Link.Ends;

namespace RobustNtc.Radio.Reports;

/// <summary>Which ends of a link run in this process.</summary>
internal enum LinkEnds
{
    Transmitter,
    Receiver,
    Both,
}

/// <summary>Matches what was sent with what arrived, so that every picture ends as one result. Any thread may call it.</summary>
/// <param name="settled">Takes each result as it is settled, with what each end knew of the picture.</param>
internal sealed class ResultMatcher(LinkEnds ends, Action<PictureResult, Transmission?, Reception?>? settled = null)
{
    // A longer jump in the sequence numbers is another run of the sender, not a row of losses.
    private const int LongestGap = 10_000;

    // A picture that is still unheard after so long, with so many behind it, is given up, and its memory with it.
    private const int MaxWaiting = 8;
    private static readonly TimeSpan LongestWait = TimeSpan.FromSeconds(3);

    private readonly Lock _lock = new();
    private readonly SortedDictionary<uint, Transmission> _waiting = [];
    private readonly HashSet<uint> _heard = [];
    private Reception? _headerless;
    private long? _expected;
    private TimeSpan? _first;
    private TimeSpan _last;

    public LinkEnds Ends => ends;

    /// <summary>By sequence number; a receiver's are as they came, since a sender may start again.</summary>
    public ResultLog Log { get; } = new(result => ends == LinkEnds.Receiver ? 0 : result.Sequence ?? 0);

    /// <summary>When a picture from another host was due there, by this host's clock.</summary>
    public Func<uint, TimeSpan?>? RemoteDue { get; set; }

    /// <summary>Results after so many are left out.</summary>
    public int MaxResults { get; set; } = int.MaxValue;

    public bool IsFull => Log.Count >= MaxResults;

    public double SoundingTimeMs { get; private set; }

    /// <summary>Pictures that the air-time budget kept from being sent.</summary>
    public int OverBudget { get; private set; }

    public int Drops { get; private set; }

    public int HeaderFailures { get; private set; }

    public long NonFiniteValues { get; set; }

    /// <summary>From the first picture's start to the last one's end.</summary>
    public TimeSpan Elapsed => _last - (_first ?? _last);

    public void Sounded(double airTimeMs) => SoundingTimeMs += airTimeMs;

    public void Sent(Transmission picture)
    {
        if (ends == LinkEnds.Transmitter)
        {
            Settle(picture, null);
            return;
        }

        lock (_lock)
        {
            _waiting.Add(picture.Sequence, picture);
        }

        GiveUp(old =>
            _waiting.Count > MaxWaiting
            && Clock.Now - old.Planned > LongestWait + TimeSpan.FromMilliseconds(old.Burst?.AirTimeMs ?? 0)
        );
    }

    public void Unsent(Transmission picture, PictureLostException cause)
    {
        OverBudget += cause.OverBudget ? 1 : 0;
        if (cause.Dropped)
        {
            CountDrop();
        }

        Settle(picture, new Reception(picture.Sequence) { Reason = cause.Message });
    }

    /// <summary>The demodulator has this burst, so its result will follow.</summary>
    public void Heard(uint sequence)
    {
        lock (_lock)
        {
            _heard.Add(sequence);
        }
    }

    /// <summary>A burst that the receiver dropped, ahead of older ones that it is still decoding.</summary>
    public void Dropped(Reception reception)
    {
        CountDrop();
        if (reception.Sequence is { } sequence)
        {
            Settle(Claim(sequence, reception), reception);
        }
    }

    /// <summary>
    /// Bursts come here in the order that they were heard, so those before this one that are still unheard are lost.
    /// </summary>
    public void Received(Reception reception)
    {
        if (reception.Sequence is not { } sequence)
        {
            (_headerless, HeaderFailures) = (reception, HeaderFailures + 1);
            return;
        }

        GiveUp(old => old.Sequence < sequence);
        for (
            long missing = _expected ?? sequence;
            ends == LinkEnds.Receiver && missing < sequence && sequence - missing <= LongestGap;
            missing++
        )
        {
            if (!Forget((uint)missing))
            {
                Settle(null, Unheard((uint)missing));
            }
        }

        (_expected, _headerless) = (sequence + 1L, null);
        Transmission? sent = Claim(sequence, reception);
        Forget(sequence);
        if (sent is not null || ends == LinkEnds.Receiver)
        {
            Settle(sent, reception);
        }
    }

    /// <summary>Settles whatever is still open.</summary>
    public void Close()
    {
        _heard.Clear();
        GiveUp(_ => true);
        if (ends == LinkEnds.Receiver && _headerless is not null)
        {
            Settle(null, _headerless);
        }
    }

    private void CountDrop()
    {
        lock (_lock)
        {
            Drops++;
        }
    }

    private bool Forget(uint sequence)
    {
        lock (_lock)
        {
            return _heard.Remove(sequence);
        }
    }

    /// <summary>Null if this process did not send it: another transmitter may share the frequency.</summary>
    private Transmission? Claim(uint sequence, Reception reception)
    {
        lock (_lock)
        {
            return
                _waiting.TryGetValue(sequence, out Transmission? sent)
                && sent.Burst == reception.Burst
                && (
                    (reception.Picture ?? reception.StandIn) is not { } got
                    || (got.Width, got.Height) == (sent.Original.Width, sent.Original.Height)
                )
                && _waiting.Remove(sequence)
                ? sent
                : null;
        }
    }

    private Reception Unheard(uint sequence) =>
        (_headerless ?? new Reception(null) { Reason = Diagnosis.NotHeard }) with
        {
            Sequence = sequence,
        };

    private void GiveUp(Func<Transmission, bool> overdue)
    {
        List<Transmission> lost;
        lock (_lock)
        {
            lost = [.. _waiting.Values.Where(sent => !_heard.Contains(sent.Sequence) && overdue(sent))];
            lost.ForEach(sent => _waiting.Remove(sent.Sequence));
        }

        lost.ForEach(sent => Settle(sent, Unheard(sent.Sequence)));
    }

    private void Settle(Transmission? sent, Reception? received)
    {
        var result = PictureResult.Of(sent, received);
        result =
            ends == LinkEnds.Transmitter ? result with { PsnrDb = null }
            : received is { Picture: not null, Sequence: { } sequence } && RemoteDue?.Invoke(sequence) is { } due
                ? result with
                {
                    LatencyMs = (received.Ready - due).TotalMilliseconds,
                }
            : result;
        lock (_lock)
        {
            if (IsFull)
            {
                return;
            }

            Log.Add(result);
            (_first, _last) = (_first ?? sent?.Due ?? (received?.Burst is null ? null : received.Demodulated), Clock.Now);
        }

        settled?.Invoke(result, sent, received);
    }
}
