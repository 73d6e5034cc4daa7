using System.Runtime.InteropServices;

namespace RobustNtc.Torch.Fused;

/// <summary>One worker's temporary matrices. They start as zeros, on a cache line.</summary>
internal sealed unsafe class Scratch : IDisposable
{
    private const int CacheLine = 64;

    private readonly List<nint> _blocks = [];

    public Matrix Take(int rows, int columns)
    {
        nuint bytes = (nuint)((long)rows * columns * sizeof(float));
        void* block = NativeMemory.AlignedAlloc(bytes, CacheLine);
        NativeMemory.Clear(block, bytes);
        _blocks.Add((nint)block);
        return new Matrix((float*)block, rows, columns);
    }

    public void Dispose()
    {
        _blocks.ForEach(block => NativeMemory.AlignedFree((void*)block));
        _blocks.Clear();
    }
}
