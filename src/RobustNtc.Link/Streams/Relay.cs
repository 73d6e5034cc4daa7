namespace RobustNtc.Link.Streams;

/// <summary>Two stages of work on two threads, which take the items in turn. One begins an item while the other finishes the last.</summary>
/// <remarks>
/// An item stays on its thread, so its data stays in that core's cache. Waking another thread for the second stage is slower: the
/// system often puts it on the same core as the worker pool's helper.
/// </remarks>
internal static class Relay
{
    private const int Threads = 2;

    /// <param name="items">Moving to an item is its first stage, and the item is its second. Each stage runs in order, one at a time.</param>
    public static void Start(Stages stages, string name, IEnumerable<Action> items)
    {
        IEnumerator<Action> next = items.GetEnumerator();
        Lock beginning = new(),
            finishing = new();
        int running = Threads;
        for (int thread = 0; thread < Threads; thread++)
        {
            stages.Start(name, Run, Leave);
        }

        void Run()
        {
            while (Begin() is { } finish)
            {
                try
                {
                    stages.Abort.ThrowIfCancellationRequested();
                    finish();
                }
                finally
                {
                    finishing.Exit();
                }
            }
        }

        // It takes the second lock before it lets go of the first, which keeps the order.
        Action? Begin()
        {
            lock (beginning)
            {
                if (!next.MoveNext())
                {
                    return null;
                }

                finishing.Enter();
                return next.Current;
            }
        }

        void Leave()
        {
            if (Interlocked.Decrement(ref running) == 0)
            {
                next.Dispose();
            }
        }
    }
}
