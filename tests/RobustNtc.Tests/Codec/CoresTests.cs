using System.Collections.Concurrent;
using RobustNtc.Codec;
using RobustNtc.Codec.Kernels;

namespace RobustNtc.Tests.Codec;

public class CoresTests
{
    [Fact]
    public void With_a_limit_of_one_a_parallel_loop_stays_on_its_callers_thread()
    {
        ConcurrentBag<int> threads = [];
        Cores.Limit(
            1,
            () =>
            {
                Tiles.For(
                    40 * Tiles.Positions,
                    (_, _) =>
                    {
                        threads.Add(Environment.CurrentManagedThreadId);
                        Thread.Sleep(1);
                    }
                );
                return 0;
            }
        );
        Assert.Equal([Environment.CurrentManagedThreadId], threads.Distinct());
        Assert.Equal(Environment.ProcessorCount, Cores.Options().MaxDegreeOfParallelism);
    }
}
