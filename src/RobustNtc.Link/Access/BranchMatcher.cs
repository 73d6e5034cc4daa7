using RobustNtc.Link.Framing;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Receive;

namespace RobustNtc.Link.Access;

/// <summary>Pairs the bursts of two inputs that have their own clocks and may have started at any time, by their headers.</summary>
/// <remarks>
/// It merges two ordered queues. Heads with the same header are a pair; otherwise the one that was sent first goes on alone, as the
/// other input has missed it. Recordings wait for each other, so their result does not depend on the threads' timing.
/// </remarks>
/// <param name="isLive">The inputs cannot wait, and a burst waits for its partner only briefly.</param>
internal sealed class BranchMatcher(bool isLive, CancellationToken abort)
{
    // So many bursts of a recording wait. A radio may have more: its oldest goes on alone once there are so many.
    private const int RecordingQueue = 2,
        LiveQueue = 32;

    // Two radios' buffers differ by less than this: one transfer of an RTL-SDR lasts 68 ms.
    private static readonly TimeSpan Patience = TimeSpan.FromMilliseconds(200);
    private static readonly TimeSpan PollInterval = TimeSpan.FromMilliseconds(10);

    private readonly object _gate = new();
    private readonly Input[] _inputs = [new(), new()];

    // How many samples later a burst lies in the second input, from the last pair.
    private long _offset;

    /// <summary>Takes one input's next burst, which it then owns.</summary>
    public void Add(int input, Branch branch)
    {
        lock (_gate)
        {
            Input own = _inputs[input];
            while (own.Waiting.Count >= (isLive ? 2 * LiveQueue : RecordingQueue))
            {
                Wait();
            }

            own.IsExpected = true;
            if (own.Missed.FindIndex(header => IsSame(header, branch.Header)) is >= 0 and var late)
            {
                own.Missed.RemoveRange(0, late + 1);
                branch.Dispose();
                return;
            }

            own.Waiting.Enqueue((branch, Clock.Now));
            Monitor.PulseAll(_gate);
        }
    }

    public void End(int input)
    {
        lock (_gate)
        {
            _inputs[input].HasEnded = true;
            Monitor.PulseAll(_gate);
        }
    }

    /// <summary>Hands on each burst's two branches, with null for an input that missed it, until both inputs have ended.</summary>
    public void Run(Action<Branch?[]> deliver)
    {
        while (Next() is { } branches)
        {
            deliver(branches);
        }
    }

    private static bool IsSame(BurstHeader? a, BurstHeader? b) =>
        a is not null
        && b is not null
        && a.Shape == b.Shape
        && a.BodySymbols == b.BodySymbols
        && a.Content.AsSpan().SequenceEqual(b.Content);

    private static LinkHeader? Parse(Branch branch) =>
        branch.Header is { IsReadable: true } header ? LinkHeader.Read(header) : null;

    private static bool ShareNumbers(LinkHeader a, LinkHeader b) =>
        a.GetType() == b.GetType() || (a, b) is (SoundingHeader, PictureHeader) or (PictureHeader, SoundingHeader);

    private Branch?[]? Next()
    {
        lock (_gate)
        {
            while (_inputs.Any(input => input.Waiting.Count > 0 || !input.HasEnded))
            {
                if (TryTake() is { } branches)
                {
                    Monitor.PulseAll(_gate);
                    return branches;
                }

                Wait();
            }

            return null;
        }
    }

    private Branch?[]? TryTake()
    {
        while (_inputs[0].Head is { } first && _inputs[1].Head is { } second)
        {
            if (IsSame(first.Header, second.Header) || (first.Header, second.Header) is (null, null))
            {
                _offset = first.Header is null ? _offset : second.Start - first.Start;
                return [_inputs[0].Take(), _inputs[1].Take()];
            }

            if (first.Header is not null && second.Header is not null)
            {
                return TakeAlone(WasSentBefore(first, second) ? 0 : 1);
            }

            // A burst whose header failed is most likely one that the other input has read.
            _inputs[first.Header is null ? 0 : 1].Take().Dispose();
            Monitor.PulseAll(_gate);
        }

        int input = _inputs[0].Head is null ? 1 : 0;
        Input own = _inputs[input],
            other = _inputs[1 - input];
        if (!own.Waiting.TryPeek(out var head))
        {
            return null;
        }

        if (isLive && (!other.IsExpected || Clock.Now - head.Arrival > Patience || own.Waiting.Count > LiveQueue))
        {
            // Until that input shows life, no more bursts wait for it. Should it bring this one late, that copy is dropped.
            other.IsExpected = false;
            other.Missed.Add(head.Branch.Header);
            other.Missed.RemoveRange(0, Math.Max(0, other.Missed.Count - LiveQueue));
            return TakeAlone(input);
        }

        return other.HasEnded ? TakeAlone(input) : null;
    }

    private Branch?[] TakeAlone(int input)
    {
        Branch branch = _inputs[input].Take();
        return input == 0 ? [branch, null] : [null, branch with { Start = branch.Start - _offset }];
    }

    /// <summary>By sequence number within one run, where a sounding comes before its picture; and otherwise by time.</summary>
    private bool WasSentBefore(Branch first, Branch second) =>
        Parse(first) is { } a && Parse(second) is { } b && a.Sender == b.Sender && ShareNumbers(a, b)
            ? a.Sequence < b.Sequence || (a.Sequence == b.Sequence && a is SoundingHeader)
            : first.Start < second.Start - _offset;

    private void Wait()
    {
        abort.ThrowIfCancellationRequested();
        Monitor.Wait(_gate, PollInterval);
    }

    private sealed class Input
    {
        public Queue<(Branch Branch, TimeSpan Arrival)> Waiting { get; } = new();

        /// <summary>The headers of bursts that went on without this input's copy.</summary>
        public List<BurstHeader?> Missed { get; } = [];

        public bool HasEnded { get; set; }

        public bool IsExpected { get; set; } = true;

        public Branch? Head => Waiting.TryPeek(out var head) ? head.Branch : null;

        public Branch Take() => Waiting.Dequeue().Branch;
    }
}
