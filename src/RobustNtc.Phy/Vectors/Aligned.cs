using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace RobustNtc.Phy.Vectors;

/// <summary>An array that starts on a cache line, so that no vector in it straddles two.</summary>
internal readonly struct Aligned<T>
    where T : unmanaged
{
    private readonly byte[] _bytes;
    private readonly int _offset;

    public Aligned(int length)
    {
        _bytes = GC.AllocateArray<byte>((length * Unsafe.SizeOf<T>()) + 64, pinned: true);
        _offset = (int)(-Marshal.UnsafeAddrOfPinnedArrayElement(_bytes, 0) & 63);
    }

    public Span<T> Span => MemoryMarshal.Cast<byte, T>(_bytes.AsSpan(_offset, _bytes.Length - 64));
}
