using System.Buffers;

namespace RobustNtc.Codec;

/// <summary>A pooled buffer with undefined contents. Pictures come too fast to allocate their planes anew.</summary>
internal sealed class Rented<T>(int length) : IDisposable
    where T : unmanaged
{
    // Buffers of more elements than this are left to the garbage collector, as the pool would round them up and keep them.
    private const int LongestPooled = 1 << 22;

    private T[]? _array = length > LongestPooled ? HugePages.Allocate<T>(length) : ArrayPool<T>.Shared.Rent(length);

    public Span<T> Span => _array.AsSpan(0, length);

    /// <summary>Taking the buffer as [position, channel]: every channel of <paramref name="count"/> positions.</summary>
    public Span<T> At(int position, int count, int channels) => Span.Slice(position * channels, count * channels);

    public void CopyFrom(Rented<T> other) => other.Span.CopyTo(Span);

    public void Dispose()
    {
        if (Interlocked.Exchange(ref _array, null) is { } array && length <= LongestPooled)
        {
            ArrayPool<T>.Shared.Return(array);
        }
    }
}
