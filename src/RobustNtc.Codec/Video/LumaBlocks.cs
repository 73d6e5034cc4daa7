using System.Runtime.Intrinsics;
using RobustNtc.Codec.Complete;
using RobustNtc.Codec.Kernels;
using static RobustNtc.Codec.Lapped.BlockDct;

namespace RobustNtc.Codec.Video;

/// <summary>The luma of the frame whose motion is sought, in the levels of <see cref="SearchPlanes"/>.</summary>
internal sealed class LumaBlocks(int rows, int columns) : IDisposable
{
    private readonly int _stride = Side * (columns + 1);
    private readonly Rented<byte> _levels = new(Area * (rows + 1) * (columns + 1));

    /// <summary>Takes the first plane of a boundary tile.</summary>
    public void Write(int row, int column, ReadOnlySpan<float> tile)
    {
        Span<byte> levels = _levels.Span[(Side * ((row * _stride) + column))..];
        for (int y = 0; y < Side; y++)
        {
            SearchPlanes.ToLevels(Vector512.Create(tile[(y * Side)..])).CopyTo(levels[(y * _stride)..]);
        }
    }

    /// <summary>The block at a pixel, as <see cref="SearchPlanes.Compare"/> takes it.</summary>
    public void Read(int top, int left, Span<Vector256<short>> block)
    {
        ReadOnlySpan<byte> levels = _levels.Span[(((top + PlanarImage.Margin) * _stride) + left + PlanarImage.Margin)..];
        for (int y = 0; y < Side; y++)
        {
            Cache.Prefetch(in levels[y * _stride], 128);
            block[y] = SearchPlanes.Widen(Vector128.Create(levels[(y * _stride)..])) << 1;
        }
    }

    public void Dispose() => _levels.Dispose();
}
