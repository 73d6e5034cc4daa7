using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using RobustNtc.Codec;
using RobustNtc.Codec.Kernels;

namespace RobustNtc.Tests.Codec;

public class WorkerPoolTests
{
    [Fact]
    public void Every_part_runs_once_though_loops_nest_and_come_from_many_threads()
    {
        Parallel.For(0, 200, trial =>
        {
            var runs = new int[1 + (trial % 13), 5];
            WorkerPool.For(runs.GetLength(0), 1 + (trial % 4), outer =>
                WorkerPool.For(5, 3, inner => Interlocked.Increment(ref runs[outer, inner]))
            );
            Assert.All(runs.Cast<int>(), count => Assert.Equal(1, count));
        });
    }

    [Fact]
    public void Both_runs_the_first_on_the_caller_and_returns_after_the_loops_of_the_second()
    {
        Parallel.For(0, 200, trial =>
        {
            int first = 0,
                parts = 0;
            WorkerPool.Both(
                () => first = Environment.CurrentManagedThreadId,
                () => WorkerPool.For(trial, 2, _ => Interlocked.Increment(ref parts))
            );
            Assert.Equal((Environment.CurrentManagedThreadId, trial), (first, parts));
        });
        Assert.Throws<InvalidDataException>(() => WorkerPool.Both(() => Thread.Sleep(2), () => throw new InvalidDataException()));
    }

    [Theory]
    [InlineData(0)]
    [InlineData(7)]
    public void The_caller_gets_what_a_part_threw_after_the_others_have_ended(int failing)
    {
        int ended = 0;
        Assert.Throws<InvalidDataException>(() => WorkerPool.For(8, 2, part =>
            {
                Thread.Sleep(2);
                _ = part == failing ? throw new InvalidDataException() : Interlocked.Increment(ref ended);
            }));
        Assert.Equal(7, ended);
    }

    [Fact]
    public void Rented_buffers_start_on_a_cache_line_and_never_overlap()
    {
        int[] lengths = [0, 1, 256, 257, 320, 321, 65_536, 65_537, 700_000];
        for (int round = 0; round < 3; round++)
        {
            Rented<float>[] buffers = [.. lengths.Concat(lengths).Select(length => new Rented<float>(length))];
            foreach (var (i, buffer) in buffers.Index())
            {
                buffer.Span.Fill(i);
                Assert.Equal(0, Unsafe.ByteOffset(ref Unsafe.NullRef<float>(), ref MemoryMarshal.GetReference(buffer.Span)) % 64);
            }

            Assert.All(buffers.Index(), each => Assert.False(each.Item.Span.ContainsAnyExcept(each.Index)));

            // A second disposal must not put it in the pool twice.
            Array.ForEach([.. buffers, .. buffers], buffer => buffer.Dispose());
        }
    }
}
