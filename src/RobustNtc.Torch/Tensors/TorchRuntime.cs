using System.Runtime.InteropServices;
using TorchSharp;

namespace RobustNtc.Torch.Tensors;

/// <summary>Process-wide settings for libtorch.</summary>
internal static partial class TorchRuntime
{
    // M_TRIM_THRESHOLD, M_TOP_PAD and M_MMAP_THRESHOLD in glibc's <malloc.h>.
    private const int TrimThreshold = -1,
        TopPad = -2,
        MmapThreshold = -3;

    /// <exception cref="InvalidDataException">libtorch is absent.</exception>
    public static void Start(int threads)
    {
        // glibc hands large blocks back to the system on every free, and each new tensor then pays for its page faults.
        if (OperatingSystem.IsLinux() && !RuntimeInformation.RuntimeIdentifier.Contains("musl", StringComparison.Ordinal))
        {
            _ = mallopt(MmapThreshold, 1 << 30);
            _ = mallopt(TrimThreshold, int.MaxValue);

            // A thread's arena unmaps each 64 MB heap that falls empty, unless the pad is larger than that.
            _ = mallopt(TopPad, 128 << 20);
        }

        try
        {
            torch.set_num_threads(threads);
        }
        catch (Exception e) when (e is TypeInitializationException or DllNotFoundException or NotSupportedException)
        {
            throw new InvalidDataException(
                "it runs on libtorch, which cannot be loaded: add this platform's libtorch package, such as libtorch-cpu-linux-x64",
                e
            );
        }
    }

    /// <summary>Runs a network without gradients, and frees its tensors.</summary>
    public static T Infer<T>(Func<T> work)
    {
        using var scope = torch.NewDisposeScope();
        using var noGradient = torch.no_grad();
        return work();
    }

    /// <summary>The GPU, if this build and this machine have one, or else the CPU.</summary>
    public static torch.Device BestDevice() => torch.cuda.is_available() ? torch.CUDA : torch.CPU;

    /// <exception cref="IOException">This build's libtorch has no CUDA, or there is no GPU.</exception>
    public static torch.Device Device(DeviceType type)
    {
        if (type == DeviceType.CPU)
        {
            return torch.CPU;
        }

        return torch.cuda.is_available()
            ? torch.CUDA
            : throw new IOException(
                "CUDA is not available: it needs a GPU, and a build with -p:TorchBackend=TorchSharp-cuda-linux"
            );
    }

    [LibraryImport("libc")]
    private static partial int mallopt(int parameter, int value);
}
