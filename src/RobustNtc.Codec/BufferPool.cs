using System.Numerics;
using System.Runtime.InteropServices;

namespace RobustNtc.Codec;

/// <summary>Reaches the pools of every type.</summary>
internal static class IdleBuffers
{
    // Faulting a plane in again costs time, so memory is spared only for a while after a plane of over 5 megapixels was rented.
    private const long HugeBytes = 70_000_000,
        LargeBytes = 30_000_000,
        SparingMs = 10_000;

    private static long _sparingUntil;

    public static event Action? Discarding;

    /// <summary>Whether a buffer of this size gives its memory back to the system when it is returned.</summary>
    public static bool IsSpared(long bytes) => bytes > LargeBytes && Environment.TickCount64 < Volatile.Read(ref _sparingUntil);

    /// <summary>Before such a buffer is rented, all the idle ones give their memory back.</summary>
    public static void MakeRoomFor(long bytes)
    {
        if (bytes > HugeBytes)
        {
            Volatile.Write(ref _sparingUntil, Environment.TickCount64 + SparingMs);
        }

        if (IsSpared(bytes))
        {
            Discarding?.Invoke();
        }
    }
}

/// <summary>Keeps buffers for <see cref="Rented{T}"/>. They are pinned and start on a cache line, so that no vector straddles two.</summary>
/// <remarks>Sizes rise four to the octave. A buffer that is never returned is collected like any array.</remarks>
internal static unsafe class BufferPool<T>
    where T : unmanaged
{
    private const int CacheLine = 64,
        SmallestOctave = 8,
        Sizes = 4 * (32 - SmallestOctave);

    // Each thread keeps one buffer of each size up to this, which it takes and returns without a lock.
    private const int LongestOwn = 1 << 16;

    // Longer ones are left to the garbage collector, so that the largest pictures' planes are not all held at once.
    private const int LongestKept = 1 << 25;

    // A buffer that has lain unused for so long is let go.
    private const int IdleMs = 4000;

    private static readonly List<(ArraySegment<T> Buffer, long Returned)>[] Shared =
    [
        .. Enumerable.Range(0, Sizes).Select(_ => new List<(ArraySegment<T>, long)>()),
    ];
    private static long _lastSweep;

    static BufferPool() => IdleBuffers.Discarding += DiscardIdle;

    [ThreadStatic]
    private static ArraySegment<T>[]? _own;

    /// <summary>At least so long, with undefined contents.</summary>
    public static ArraySegment<T> Rent(int length)
    {
        IdleBuffers.MakeRoomFor((long)length * sizeof(T));
        if (length > LongestKept)
        {
            // A collection frees what earlier steps left. It takes far less time than the work on so large a plane.
            GC.Collect(GC.MaxGeneration, GCCollectionMode.Aggressive, blocking: true, compacting: true);
            return Allocate(length);
        }

        var (size, rounded) = SizeOf(length);
        if (_own?[size] is { Array: not null } own)
        {
            _own[size] = default;
            return own;
        }

        lock (Shared)
        {
            if (Shared[size] is [.., var last] kept)
            {
                kept.RemoveAt(kept.Count - 1);
                return last.Buffer;
            }
        }

        return Allocate(rounded);
    }

    public static void Return(ArraySegment<T> buffer)
    {
        if (IdleBuffers.IsSpared((long)buffer.Count * sizeof(T)))
        {
            HugePages.Discard(buffer.Array!);
        }

        if (buffer.Count > LongestKept)
        {
            return;
        }

        int size = SizeOf(buffer.Count).Size;
        if (buffer.Count <= LongestOwn && (_own ??= new ArraySegment<T>[Sizes])[size].Array is null)
        {
            _own[size] = buffer;
            return;
        }

        long now = Environment.TickCount64;
        lock (Shared)
        {
            Shared[size].Add((buffer, now));
            if (now - _lastSweep > IdleMs)
            {
                _lastSweep = now;
                Sweep(now - IdleMs);
            }
        }
    }

    /// <summary>Outside the pool, with undefined contents.</summary>
    public static ArraySegment<T> Allocate(int length)
    {
        T[] array = HugePages.Allocate<T>(length + (CacheLine / sizeof(T)), pinned: true);
        return new(array, (int)(-Marshal.UnsafeAddrOfPinnedArrayElement(array, 0) & (CacheLine - 1)) / sizeof(T), length);
    }

    private static void DiscardIdle()
    {
        lock (Shared)
        {
            Array.ForEach(Shared, kept => kept.ForEach(entry => HugePages.Discard(entry.Buffer.Array!)));
        }
    }

    private static void Sweep(long before) => Array.ForEach(Shared, kept => kept.RemoveAll(entry => entry.Returned < before));

    /// <summary>The index of the least size that holds a length, and that size.</summary>
    private static (int Size, int Length) SizeOf(int length)
    {
        int last = Math.Max(length - 1, 1 << SmallestOctave),
            shift = BitOperations.Log2((uint)last) - 2,
            quarters = last >> shift;
        return ((4 * (shift + 2 - SmallestOctave)) + quarters - 4, (quarters + 1) << shift);
    }
}
