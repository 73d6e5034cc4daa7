using System.Diagnostics;
using System.Runtime.ExceptionServices;

namespace RobustNtc.Codec.Kernels;

/// <summary>Threads that help with short parallel loops, one for each core but the caller's.</summary>
/// <remarks>
/// A picture takes some twenty loops of a tenth of a millisecond, and waking a thread takes as long. So a helper stays awake for a
/// moment after each, yielding its core to any other thread. The caller works from the front of a loop and the helpers from the
/// back, so that in the next loop each finds its data in its own cache.
/// </remarks>
internal static class WorkerPool
{
    private static readonly long AwakeTicks = Stopwatch.Frequency * 500 / 1_000_000;

    // The loops that have room for a helper.
    private static readonly List<Loop> Open = [];
    private static volatile bool _anyOpen;
    private static int _helpers,
        _asleep;

    /// <summary>Returns when all of the work is done, or throws what a part of it threw.</summary>
    /// <param name="threads">The most that may take part, with the caller.</param>
    public static void For(int count, int threads, Action<int> work)
    {
        var loop = new Loop(count, work) { Places = Math.Min(count, threads) - 1 };
        Start(loop);
        loop.Finish();
    }

    /// <summary>The caller does the first, and a helper the second if one is free. The caller then helps with the second's loops.</summary>
    public static void Both(Action first, Action? second)
    {
        if (second is null)
        {
            first();
            return;
        }

        var loop = new Loop(2, part => (part == 0 ? first : second)()) { Places = Math.Min(2, Cores.Count) - 1 };
        Start(loop);
        while (Await(() => _anyOpen || loop.IsDone) && !loop.IsDone)
        {
            Join(sleep: false)?.Work(fromFront: false);
        }

        loop.Finish();
    }

    /// <summary>Returns when every part has been taken.</summary>
    private static void Start(Loop loop)
    {
        if (loop.Places > 0)
        {
            Offer(loop);
        }

        loop.Work(fromFront: true);
        lock (Open)
        {
            Open.Remove(loop);
            _anyOpen = Open.Count > 0;
        }
    }

    private static void Offer(Loop loop)
    {
        lock (Open)
        {
            Open.Add(loop);
            _anyOpen = true;
            for (int i = Math.Min(loop.Places, _asleep); i > 0; i--)
            {
                Monitor.Pulse(Open);
            }

            for (; _helpers < Math.Min(loop.Places, Environment.ProcessorCount - 1); _helpers++)
            {
                new Thread(Help) { Name = "helper", IsBackground = true }.UnsafeStart();
            }
        }
    }

    private static void Help()
    {
        while (true)
        {
            Join(sleep: !Await(() => _anyOpen))?.Work(fromFront: false);
        }
    }

    private static Loop? Join(bool sleep)
    {
        lock (Open)
        {
            if (sleep && Open.Count == 0)
            {
                _asleep++;
                Monitor.Wait(Open);
                _asleep--;
            }

            Loop? loop = Open.FirstOrDefault();
            if (loop is not null && --loop.Places == 0)
            {
                Open.RemoveAt(0);
                _anyOpen = Open.Count > 0;
            }

            return loop;
        }
    }

    /// <summary>False if it does not come true in the time that a thread stays awake.</summary>
    private static bool Await(Func<bool> condition)
    {
        for (long end = Stopwatch.GetTimestamp() + AwakeTicks; !condition(); Thread.Yield())
        {
            if (Stopwatch.GetTimestamp() > end)
            {
                return false;
            }
        }

        return true;
    }

    private sealed class Loop(int count, Action<int> work)
    {
        private readonly object _done = new();
        private readonly int _count = count;
        private int _untaken = count,
            _unfinished = count,
            _front,
            _back;
        private ExceptionDispatchInfo? _error;

        /// <summary>For further helpers.</summary>
        public int Places { get; set; }

        public bool IsDone => Volatile.Read(ref _unfinished) == 0;

        public void Work(bool fromFront)
        {
            while (Interlocked.Decrement(ref _untaken) >= 0)
            {
                try
                {
                    work(fromFront ? _front++ : _count - Interlocked.Increment(ref _back));
                }
                catch (Exception e)
                {
                    _error ??= ExceptionDispatchInfo.Capture(e);
                }

                if (Interlocked.Decrement(ref _unfinished) == 0 && !fromFront)
                {
                    lock (_done)
                    {
                        Monitor.Pulse(_done);
                    }
                }
            }
        }

        /// <summary>Waits for the parts that helpers still hold.</summary>
        public void Finish()
        {
            if (!Await(() => IsDone))
            {
                lock (_done)
                {
                    while (!IsDone)
                    {
                        Monitor.Wait(_done);
                    }
                }
            }

            _error?.Throw();
        }
    }
}
