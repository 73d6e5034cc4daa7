using RobustNtc.Link.Streams;

namespace RobustNtc.Tests.Link;

public class RelayTests
{
    [Fact]
    public void Items_finish_in_order_on_the_thread_that_began_them()
    {
        List<(int Item, bool Stayed)> finished = [];
        using var stages = new Stages();
        Relay.Start(stages, "test", Enumerable.Range(0, 2000).Select(Begin));
        stages.Join();
        Assert.Equal(Enumerable.Range(0, 2000).Select(item => (item, true)), finished);

        Action Begin(int item)
        {
            Thread beginner = Thread.CurrentThread;
            return () => finished.Add((item, Thread.CurrentThread == beginner));
        }
    }

    [Fact]
    public void The_next_item_begins_while_one_is_being_finished()
    {
        using var begun = new ManualResetEventSlim();
        using var stages = new Stages();
        Relay.Start(stages, "test", Items());
        stages.Join();

        IEnumerable<Action> Items()
        {
            yield return () => Assert.True(begun.Wait(TimeSpan.FromMinutes(1)));
            begun.Set();
        }
    }

    [Fact]
    public void A_failure_ends_both_threads_and_disposes_of_the_items()
    {
        bool isDisposed = false;
        using var stages = new Stages();
        Relay.Start(stages, "test", Items());
        Assert.Equal("broken", Assert.Throws<IOException>(stages.Join).Message);
        Assert.True(isDisposed);

        IEnumerable<Action> Items()
        {
            try
            {
                yield return () => throw new IOException("broken");
                while (true)
                {
                    yield return () => { };
                }
            }
            finally
            {
                isDisposed = true;
            }
        }
    }
}
