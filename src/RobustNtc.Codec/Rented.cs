namespace RobustNtc.Codec;

/// <summary>A pooled buffer with undefined contents. Pictures come too fast to allocate their planes anew.</summary>
internal sealed class Rented<T>(int length) : IDisposable
    where T : unmanaged
{
    private ArraySegment<T> _buffer = BufferPool<T>.Rent(length);
    private int _disposed;

    public Span<T> Span => _buffer.Array.AsSpan(_buffer.Offset, length);

    public Memory<T> Memory => _buffer.Array.AsMemory(_buffer.Offset, length);

    /// <summary>Taking the buffer as [position, channel]: every channel of <paramref name="count"/> positions.</summary>
    public Span<T> At(int position, int count, int channels) => Span.Slice(position * channels, count * channels);

    public void CopyFrom(Rented<T> other) => other.Span.CopyTo(Span);

    public void Dispose()
    {
        if (Interlocked.Exchange(ref _disposed, 1) == 0)
        {
            BufferPool<T>.Return(_buffer);
            _buffer = default;
        }
    }
}
