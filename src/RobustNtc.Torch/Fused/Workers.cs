using RobustNtc.Codec;
using static TorchSharp.torch;

namespace RobustNtc.Torch.Fused;

/// <summary>Deals a kernel's chunks to the cores in fixed shares, so that its sums come out the same on every run.</summary>
internal sealed class Workers(int chunks)
{
    public int Count { get; } = Math.Clamp(Cores.Options().MaxDegreeOfParallelism, 1, Math.Max(1, chunks));

    /// <summary>Zeros [worker, …], into which each worker adds its share of a gradient.</summary>
    public Tensor Accumulators(params long[] shape) => zeros([Count, .. shape]);

    /// <summary>The whole of such a gradient.</summary>
    public Tensor Total(Tensor accumulators) => Count == 1 ? accumulators.squeeze(0) : accumulators.sum([0L]);

    /// <param name="work">Takes the worker's number, its first chunk and the one after its last.</param>
    public void Run(Action<int, int, int> work)
    {
        if (Count == 1)
        {
            work(0, 0, chunks);
            return;
        }

        Parallel.For(0, Count, Cores.Options(), i => work(i, (int)((long)i * chunks / Count), (int)((i + 1L) * chunks / Count)));
    }
}
