using RobustNtc.Link.Framing;
using RobustNtc.Link.Peers;

namespace RobustNtc.Link.Access;

/// <summary>The scheduler's rules for a two-way link: whom to poll, when, and how long to be silent for the reply.</summary>
/// <remarks>
/// Each poll names one receiver, and they take turns. Now and then a poll is open to any receiver that is not yet known. A window is
/// generous, because the sender goes on as soon as it has heard the reply. docs/two-way.md has the whole protocol.
/// </remarks>
/// <param name="now">Gives the time after the last step.</param>
internal sealed class PollSchedule(Audience audience, Func<PortTiming> port, Func<TimeSpan> now)
{
    // Polls and replies may take this share of the time from the pictures, and also the time that those leave idle.
    private const double LeastShare = 0.2,
        MostShare = 0.9;

    // Open polls that bring nobody take at most this share of the time, for each length of window.
    private const double ProbeShare = 0.05;

    // At the grid's rate: a reply at its sturdiest, with a report.
    private const int ReplySamples = 32_768;

    private const int FirstProbes = 6;

    // For a receiver's bytes on the widest grid, and more on a narrower one. On a frequency of their own, they take nothing from the pictures.
    private static readonly TimeSpan BytesTime = Ms(6),
        ReturnFrequencyBytesTime = Ms(25);

    // Between polls while no frame comes.
    private static readonly TimeSpan IdleInterval = Ms(40);

    // Between open polls: while a receiver may be starting again or has just joined, and while all answer.
    private static readonly TimeSpan SearchInterval = Ms(100),
        OpenInterval = Ms(500);

    // The start waits so long for a first receiver, and then as long at most for others.
    private static readonly TimeSpan FirstWait = Ms(1000);

    // Clocks round, so a deadline counts as reached so much sooner.
    private static readonly TimeSpan Tolerance = TimeSpan.FromMicroseconds(10);

    // For each of the unknown leads: when it is next tried, and how often it has been.
    private readonly Dictionary<int, (TimeSpan Due, int Tries)> _probes = [];

    private readonly Contention _contention = new();

    // The poll whose window has not been settled. Its receiver is null if it is open to anyone new.
    private (Member? To, TimeSpan Start, TimeSpan Deadline)? _waiting;
    private TimeSpan _credit,
        _creditTime,
        _debt,
        _lastEnd,
        _lastCost,
        _lastOpen,
        _lastOpenCost;
    private int _turn,
        _rung;

    /// <summary>When the next poll is due, if no frame comes first.</summary>
    public TimeSpan IdleDue =>
        audience.Members.Count == 0 && !_contention.IsOn
            ? Leads.Select((_, rung) => _probes.GetValueOrDefault(rung).Due).Min()
            : _lastEnd + Max(IdleInterval, _lastCost);

    /// <summary>About how long that one will keep the sender silent.</summary>
    public TimeSpan ExpectedCost => _lastCost;

    /// <summary>Once a receiver has answered, its own lead comes first, and none is tried that would cost several frames.</summary>
    private IReadOnlyList<TimeSpan> Leads
    {
        get
        {
            IEnumerable<TimeSpan> unknown = port().UnknownLeads.Select(lead => lead + port().DeafTime);
            return audience.LastLead is { } known
                ? [Cautious(known), .. unknown.Where(lead => lead > Cautious(known) && lead < SearchInterval)]
                : [.. unknown];
        }
    }

    private TimeSpan ReplyTime => TimeSpan.FromSeconds(ReplySamples / port().GridRateHz);

    private bool IsListening =>
        _waiting is var (to, start, deadline) && deadline - now() > Tolerance && !(to?.LastAnswered >= start);

    public IEnumerable<Step> AtStart()
    {
        TimeSpan until = now() + FirstWait;
        for (int i = 0; (i < FirstProbes || _contention.IsOn) && now() < until && audience.Members.Count == 0; i++)
        {
            _rung = _contention.IsOn ? _rung : i % Leads.Count;
            foreach (Step step in Exchange(to: null, Leads[_rung], mustWait: true))
            {
                yield return step;
            }
        }

        until = now() + FirstWait;
        while (_contention.IsOn && now() < until && audience.Members.Count is > 0 and < Audience.MaxMembers)
        {
            // A second report shows whether the channel holds, and a poll by name repeats a challenge.
            foreach (
                Step step in audience
                    .Members.ToList()
                    .SelectMany(member => Named(member, mustWait: true))
                    .Concat(Open(mustWait: true))
            )
            {
                yield return step;
            }
        }

        (_credit, _creditTime, _debt) = (TimeSpan.Zero, now(), TimeSpan.Zero);
        for (int rung = 0; rung < Leads.Count; rung++)
        {
            PostponeProbe(rung);
        }
    }

    /// <summary>The polls that the time allows before a turn.</summary>
    /// <param name="idleShare">The share of the last frame's time in which nothing was sent.</param>
    public IEnumerable<Step> BeforeTurn(double idleShare)
    {
        TimeSpan earned = (now() - _creditTime) * Math.Clamp(idleShare - (1 - MostShare), LeastShare, MostShare);

        // What is not used soon is not saved up.
        (_credit, _creditTime) = (Min(_credit, TimeSpan.Zero) + Min(earned, Max(IdleInterval, -_credit)), now());
        return Round(() => _credit >= TimeSpan.Zero);
    }

    /// <summary>The polls that fit before a time, when the air is idle.</summary>
    public IEnumerable<Step> WhenIdle(TimeSpan? until)
    {
        var (credit, debt) = (_credit, _debt);
        foreach (Step step in Round(() => !(now() + _lastCost > until)))
        {
            yield return step;
        }

        (_credit, _debt, _lastEnd) = (credit, debt, now());
    }

    /// <summary>The part of a frame's time that its picture is to leave free, to make up for the polls so far.</summary>
    public TimeSpan Reserve(TimeSpan frameTime)
    {
        TimeSpan reserved = Min(_debt, LeastShare * frameTime);
        _debt = Min(_debt - reserved, FirstWait);
        return reserved;
    }

    private static TimeSpan Ms(double milliseconds) => TimeSpan.FromMilliseconds(milliseconds);

    private static TimeSpan Min(TimeSpan one, TimeSpan other) => one < other ? one : other;

    private static TimeSpan Max(TimeSpan one, TimeSpan other) => one > other ? one : other;

    private static TimeSpan Cautious(TimeSpan lead) => (1.5 * lead) + Ms(0.5);

    /// <summary>Goes on through the receivers and the open poll, at most once round. So each is named between two open polls.</summary>
    private IEnumerable<Step> Round(Func<bool> hasTime)
    {
        for (int polls = 0; polls <= audience.Members.Count && !IsListening; polls++)
        {
            Settle();
            if (audience.Members.Count > 0 && !hasTime())
            {
                yield break;
            }

            _turn = _turn >= audience.Members.Count ? 0 : _turn + 1;
            IEnumerable<Step> steps =
                audience.Members.Count == 0 ? Probe()
                : _turn > 0 ? Named(audience.Members[_turn - 1], mustWait: false)
                : IsOpenPollDue() ? Open(mustWait: false)
                : [];
            foreach (Step step in steps)
            {
                yield return step;
            }
        }
    }

    private bool IsOpenPollDue()
    {
        bool isSearching = _lastOpen - audience.LastJoin < SearchInterval || audience.Members.Any(member => member.Misses > 1);
        TimeSpan interval = isSearching ? SearchInterval : Max(OpenInterval, _lastOpenCost / ProbeShare);
        return audience.Members.Count < Audience.MaxMembers && (_contention.IsOn || now() - _lastOpen > interval);
    }

    private IEnumerable<Step> Probe()
    {
        int rung = _contention.IsOn
            ? Math.Min(_rung, Leads.Count - 1)
            : Enumerable
                .Range(0, Leads.Count)
                .FirstOrDefault(each => _probes.GetValueOrDefault(each).Due - now() <= Tolerance, -1);
        if (rung < 0)
        {
            return [];
        }

        PostponeProbe(_rung = rung);
        return Exchange(to: null, Leads[rung], mustWait: false);
    }

    /// <summary>A window that outlasts a few frames drops them, so it is tried ever more seldom.</summary>
    private void PostponeProbe(int rung)
    {
        TimeSpan window = Leads[rung] + ReplyTime;
        int tries = _probes.GetValueOrDefault(rung).Tries;
        TimeSpan interval =
            audience.LastLead is not null && rung == 0 ? 4 * window
            : window > SearchInterval ? window / ProbeShare * (1 << Math.Min(tries, 3))
            : window / ProbeShare;
        _probes[rung] = (now() + Max(SearchInterval, interval), tries + 1);
    }

    private IEnumerable<Step> Open(bool mustWait) =>
        Exchange(
            to: null,
            Cautious(audience.Members.Select(member => member.Lead).Append(audience.LastLead!.Value).Max()),
            mustWait
        );

    /// <summary>A receiver that has missed polls may have been too late for them, so its window grows.</summary>
    private IEnumerable<Step> Named(Member member, bool mustWait)
    {
        TimeSpan bytes = port().HasReturnFrequency
            ? ReturnFrequencyBytesTime
            : BytesTime * Math.Sqrt(Phy.Grid.Air[0].SampleRateHz / port().GridRateHz);
        return Exchange(member, (Cautious(member.Lead) * Math.Pow(1.3, Math.Min(member.Misses, 3))) + bytes, mustWait);
    }

    /// <param name="time">For the receiver to turn round, and for any bytes.</param>
    /// <param name="mustWait">Waits for the reply though it has a frequency of its own.</param>
    private IEnumerable<Step> Exchange(Member? to, TimeSpan time, bool mustWait)
    {
        TimeSpan start = now(),
            window = Min(time + ReplyTime, PollHeader.LongestWindow);
        yield return new Step.Poll(to?.Id ?? PollHeader.AnyoneNew, window, to is null ? _contention.Level : 0);

        // A radio with no timestamps may be slower than its station reckons. The round trips have shown by how much at most.
        TimeSpan guard = audience
            .Members.Where(member => member == (to ?? member))
            .Select(member => member.Hidden.Most)
            .DefaultIfEmpty()
            .Max();
        _waiting = (to, start, now() + window + Min(guard, window));
        _lastOpen = to is null ? now() : _lastOpen;
        while (IsListening && (mustWait || !port().HasReturnFrequency))
        {
            yield return new Step.Listen(_waiting.Value.Deadline - now());
        }

        Settle();
        (_lastEnd, _lastCost) = (now(), now() - start);
        _lastOpenCost = to is null ? _lastCost : _lastOpenCost;
        _credit -= _lastCost;
        _debt += _lastCost;
    }

    private void Settle()
    {
        if (_waiting is var (to, start, _) && !IsListening)
        {
            _waiting = null;
            if (to is null)
            {
                _contention.Add(audience.LastJoin >= start, audience.LastGarbled >= start);
            }
            else if (to.LastAnswered < start)
            {
                audience.Missed(to, now());
            }
        }
    }
}
