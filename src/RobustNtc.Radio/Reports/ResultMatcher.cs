using System.Collections.Concurrent;
using RobustNtc.Codec;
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
/// <remarks>
/// With both ends here, a sent picture waits until it is received or given up. A transmitter alone settles each picture as it is
/// sent. A receiver alone settles each as it arrives, and infers the lost ones from the sequence numbers.
/// </remarks>
/// <param name="settled">Takes each result as it is settled, with what each end knew of the picture.</param>
internal sealed class ResultMatcher(LinkEnds ends, Action<PictureResult, Transmission?, Reception?>? settled = null)
{
    // A picture that is still unheard after so long, with so many behind it, is given up, and its memory with it.
    private const int MaxWaiting = 8;
    private static readonly TimeSpan LongestWait = TimeSpan.FromSeconds(3);

    private readonly Lock _lock = new();
    private readonly RunTracker _runs = new();
    private readonly Display _display = new();

    // Sent, and not yet settled.
    private readonly SortedDictionary<uint, Transmission> _waiting = [];

    // Why each frame of a video among those was not sent, or was dropped. It waits its turn, to be scored on what is then shown.
    private readonly ConcurrentDictionary<uint, Reception> _passedOver = [];

    // Demodulated, so the decoder will settle them or has dropped them. They must not be counted as unheard.
    private readonly HashSet<uint> _heard = [];

    // A burst since the last picture whose header could not be read. It gives the reason for the pictures found missing next.
    private Reception? _headerless;
    private TimeSpan? _firstStart;
    private TimeSpan _lastEnd;

    public LinkEnds Ends => ends;

    /// <summary>By sequence number; a receiver's are as they came, since a sender may start again.</summary>
    public ResultLog Log { get; } = new(result => ends == LinkEnds.Receiver ? 0 : result.Sequence ?? 0);

    /// <summary>When a picture from another host was due there, by this host's clock.</summary>
    public Func<uint, TimeSpan?>? RemoteDue { get; set; }

    /// <summary>Scores a lone receiver's pictures. Null leaves them without a PSNR.</summary>
    public ReferenceScorer? Reference { get; set; }

    /// <summary>Null leaves out the scores that take time.</summary>
    public SlowScores? Scores { get; set; }

    /// <summary>Results after so many are left out.</summary>
    public int MaxResults { get; set; } = int.MaxValue;

    /// <summary>The last picture to arrive was a frame of a video.</summary>
    public bool IsVideo => _display.IsOn;

    public bool IsFull => Log.Count >= MaxResults;

    /// <summary>The air time of all the soundings together.</summary>
    public double SoundingTimeMs { get; private set; }

    /// <summary>Pictures that the air-time budget kept from being sent.</summary>
    public int OverBudget { get; private set; }

    /// <summary>Pictures that an end left out because it had fallen behind.</summary>
    public int Drops { get; private set; }

    /// <summary>Bursts that were detected, and whose header could not be read.</summary>
    public int HeaderFailures { get; private set; }

    /// <summary>Received I and Q values that were NaN or infinite.</summary>
    public long NonFiniteValues { get; set; }

    /// <summary>From the first picture's start to the last one's end.</summary>
    public TimeSpan Elapsed => _lastEnd - (_firstStart ?? _lastEnd);

    public void Sounded(double airTimeMs) => SoundingTimeMs += airTimeMs;

    public void Sent(Transmission picture)
    {
        if (ends == LinkEnds.Transmitter)
        {
            Settle(picture, null);
            return;
        }

        Wait(picture);
    }

    public void Unsent(Transmission picture, PictureLostException cause)
    {
        OverBudget += cause.OverBudget ? 1 : 0;
        if (cause.Dropped)
        {
            CountDrop();
        }

        PassOver(picture, new Reception(picture.Sequence) { Reason = cause.Message });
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
            PassOver(Claim(sequence, reception), reception);
        }
    }

    /// <summary>
    /// Bursts come here in the order that they were heard, so those before this one that are still unheard are lost.
    /// </summary>
    public void Received(Reception reception)
    {
        if (reception.Sequence is not { } sequence)
        {
            _headerless = reception;
            HeaderFailures++;
            return;
        }

        if (ends == LinkEnds.Receiver)
        {
            Sighting seen = SightingOf(sequence, reception);
            SettleMissing(Reference?.OwedBefore(seen) ?? []);
            SettleMissing(_runs.Add(seen));
            Settle(null, reception);
        }
        else if (Claim(sequence, reception) is { } sent)
        {
            GiveUp(old => old.Sequence < sequence);
            Settle(sent, reception);
        }

        _headerless = null;
        ForgetHeard(sequence);
    }

    /// <summary>Settles whatever is still open.</summary>
    public void Close()
    {
        SettleMissing(_runs.Close());
        if (Reference?.OwedAtEnd(MaxResults == int.MaxValue ? null : MaxResults - Log.Count) is [_, ..] owed)
        {
            SettleMissing(owed);
            _headerless = null;
        }

        _heard.Clear();
        GiveUp(_ => true);
        if (ends == LinkEnds.Receiver && _headerless is not null)
        {
            Settle(null, _headerless);
        }
    }

    private static Sighting SightingOf(uint sequence, Reception reception) =>
        new(
            Run: reception.RunId + ((long?)reception.LinkId << 32),
            sequence,
            reception.StreamTime,
            TimeSpan.FromMilliseconds(reception.Burst?.AirTimeMs ?? 0)
        );

    private void Wait(Transmission picture)
    {
        lock (_lock)
        {
            _waiting.Add(picture.Sequence, picture);
        }

        GiveUp(old =>
            _waiting.Count > MaxWaiting
            && Clock.Now - (old.Burst is null ? old.Due : old.Planned)
                > LongestWait + TimeSpan.FromMilliseconds(old.Burst?.AirTimeMs ?? 0)
        );
    }

    private void PassOver(Transmission? picture, Reception reception)
    {
        if (picture is not { IsVideo: true } || ends != LinkEnds.Both)
        {
            Settle(picture, reception);
            return;
        }

        _passedOver[picture.Sequence] = reception;
        ForgetHeard(picture.Sequence);
        Wait(picture);
    }

    private void SettleMissing(List<uint> sequences)
    {
        foreach (uint sequence in sequences)
        {
            if (!ForgetHeard(sequence))
            {
                Settle(null, Unheard(sequence));
            }
        }
    }

    private void CountDrop()
    {
        lock (_lock)
        {
            Drops++;
        }
    }

    /// <summary>Returns whether the picture had been heard.</summary>
    private bool ForgetHeard(uint sequence)
    {
        lock (_lock)
        {
            return _heard.Remove(sequence);
        }
    }

    /// <summary>Takes the sent picture from those waiting. Null if this process did not send it: another may share the frequency.</summary>
    private Transmission? Claim(uint sequence, Reception reception)
    {
        lock (_lock)
        {
            if (
                !_waiting.TryGetValue(sequence, out Transmission? sent)
                || sent.RunId != reception.RunId
                || sent.Burst?.HasHeaderOf(reception.Burst) != true
            )
            {
                return null;
            }

            Picture? got = reception.Picture ?? reception.StandIn;
            if (got is not null && (got.Width != sent.Original.Width || got.Height != sent.Original.Height))
            {
                return null;
            }

            _waiting.Remove(sequence);
            return sent;
        }
    }

    /// <summary>Stands for a picture that never came.</summary>
    private Reception Unheard(uint sequence) =>
        (_headerless ?? new Reception(null) { Reason = Diagnosis.NotHeard }) with
        {
            Sequence = sequence,
        };

    /// <summary>Settles as lost the waiting pictures that are overdue and were not heard.</summary>
    private void GiveUp(Func<Transmission, bool> overdue)
    {
        List<Transmission> lost;
        lock (_lock)
        {
            lost = [.. _waiting.Values.Where(sent => !_heard.Contains(sent.Sequence) && overdue(sent))];
            lost.ForEach(sent => _waiting.Remove(sent.Sequence));
        }

        lost.ForEach(sent =>
            Settle(sent, _passedOver.TryRemove(sent.Sequence, out Reception? known) ? known : Unheard(sent.Sequence))
        );
    }

    private void Settle(Transmission? sent, Reception? received)
    {
        received = received is null ? null : _display.Show(sent, received);
        var result = PictureResult.Of(sent, received);
        if (ends == LinkEnds.Transmitter)
        {
            result = result with { PsnrDb = null };
        }
        else if (received is { Picture: not null, Sequence: { } sequence } && RemoteDue?.Invoke(sequence) is { } due)
        {
            result = result with { LatencyMs = (received.Ready - due).TotalMilliseconds };
        }

        Picture? original = sent?.Original;
        if (Reference is not null && received is not null && !IsFull)
        {
            (result, original) = Reference.Score(result, received);
        }

        Lazy<PictureResult>? scored = original is null || received is null ? null : Scores?.Begin(result, original, received);
        lock (_lock)
        {
            if (IsFull)
            {
                return;
            }

            Log.Add(result, scored);
            _firstStart ??= sent?.Due ?? (received?.Burst is null ? null : received.Demodulated);
            _lastEnd = Clock.Now;
        }

        settled?.Invoke(result, sent, received);
    }
}
