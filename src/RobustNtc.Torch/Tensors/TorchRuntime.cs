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

    private static readonly Lazy<bool> Loaded = new(Load);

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

        _ = Loaded.Value;
        torch.set_num_threads(threads);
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

    /// <summary>TorchSharp prints a page of advice when it fails, so the console's output is held back until it has not.</summary>
    private static bool Load()
    {
        TextWriter console = Console.Out;
        using var held = new StringWriter();
        Console.SetOut(held);
        try
        {
            torch.InitializeDeviceType(DeviceType.CPU);
        }
        catch (Exception e) when (e is TypeInitializationException or DllNotFoundException or NotSupportedException)
        {
            throw new InvalidDataException(
                "training and the paper's models need libtorch, which cannot be loaded: use a build with this platform's libtorch package, such as libtorch-cpu-linux-x64",
                e
            );
        }
        finally
        {
            Console.SetOut(console);
        }

        console.Write(held.ToString());
        return true;
    }

    [LibraryImport("libc")]
    private static partial int mallopt(int parameter, int value);
}
