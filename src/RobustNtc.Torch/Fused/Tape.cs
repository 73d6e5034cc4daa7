using TorchSharp;
using static TorchSharp.torch;

namespace RobustNtc.Torch.Fused;

/// <summary>Joins this project's own kernels to libtorch's automatic differentiation.</summary>
/// <remarks>
/// To libtorch, a fused operation's result is a leaf. The backward pass takes the operations in reverse: by then a result's
/// gradient is complete, the kernel turns it into those of its inputs, and libtorch carries them on to the leaves before.
/// </remarks>
internal sealed class Tape
{
    private Gemm _training = Gemm.Exact;
    private List<(Tensor Output, Tensor[] Inputs, Func<Tensor, Tensor?[]> Backward)>? _operations;

    /// <summary>Whether an operation must keep what its backward pass needs.</summary>
    public bool IsRecording => _operations is not null && is_grad_enabled();

    public Gemm Gemm => IsRecording ? _training : Gemm.Exact;

    /// <summary>Whether a fused kernel can take this input. If not, the layer falls back on libtorch's operations.</summary>
    public bool Takes(Tensor x) =>
        x.device_type == DeviceType.CPU && x.dtype == ScalarType.Float32 && (IsRecording || !is_grad_enabled());

    /// <summary>Computes a loss with fused kernels, and adds its gradient to every parameter's. It needs a dispose scope.</summary>
    public Tensor Differentiate(Func<Tensor> forward, Gemm gemm)
    {
        _training = gemm;
        _operations = [];
        try
        {
            Tensor loss = forward();
            autograd.backward([loss], [ones_like(loss)], retain_graph: true);
            foreach (var (output, inputs, backward) in Enumerable.Reverse(_operations))
            {
                using var scope = NewDisposeScope();
                if (output.grad() is { } gradient)
                {
                    var wanted = inputs.Zip(backward(gradient.contiguous())).Where(pair => pair.First.requires_grad).ToList();
                    autograd.backward(
                        wanted.ConvertAll(pair => pair.First),
                        wanted.ConvertAll(pair => pair.Second!),
                        retain_graph: true
                    );
                }
            }

            return loss;
        }
        finally
        {
            _operations = null;
        }
    }

    /// <summary>Notes an operation, if a loss is being computed, and returns its output.</summary>
    /// <param name="backward">From the output's gradient to each input's. It may give null for one that needs none.</param>
    public Tensor Record(Tensor output, Tensor[] inputs, Func<Tensor, Tensor?[]> backward)
    {
        if (IsRecording && inputs.Any(input => input.requires_grad))
        {
            output = output.requires_grad_();
            _operations!.Add((output, inputs, backward));
        }

        return output;
    }
}
