using RobustNtc.Codec.Storage;
using RobustNtc.Torch.Layers;
using RobustNtc.Torch.Tensors;
using static TorchSharp.torch;

namespace RobustNtc.Lab.Training;

/// <summary>The SOAP optimiser (Vyas et al., arXiv 2409.11321): Adam in the eigenbasis of each matrix's gradients.</summary>
/// <remarks>It needs far fewer steps than Adam, which is what a CPU is short of. Vectors get plain Adam.</remarks>
internal sealed class Soap : IDisposable
{
    private const double MomentumKeep = 0.9,
        VarianceKeep = 0.99,
        CovarianceKeep = 0.97;
    private const int RefreshEvery = 20;

    private readonly Slot[] _slots;

    public Soap(ParameterSet parameters)
    {
        using var scope = NewDisposeScope();
        _slots = [.. parameters.Trainable.Select(p => new Slot(p))];
        foreach (var (_, tensor) in _slots.SelectMany(slot => slot.State))
        {
            tensor.DetachFromDisposeScope();
        }
    }

    /// <summary>The length of the whole gradient.</summary>
    public double GradientNorm() => Math.Sqrt(_slots.Sum(slot => (slot.Gradient * slot.Gradient).sum().ToArray()[0]));

    /// <summary>Applies and clears the gradients.</summary>
    /// <param name="step">Counts from 0.</param>
    /// <param name="gradientScale">Multiplies the gradients first, to clip them.</param>
    public void Step(int step, double learningRate, double gradientScale)
    {
        using var noGradient = no_grad();
        double rate = learningRate * Math.Sqrt(1 - Math.Pow(VarianceKeep, step + 1)) / (1 - Math.Pow(MomentumKeep, step + 1));
        foreach (Slot slot in _slots)
        {
            using var scope = NewDisposeScope();
            slot.Step(step, rate, slot.Gradient * TensorMath.Number(gradientScale));
            slot.Gradient.zero_();
        }
    }

    public void Save(TensorArchive checkpoint) => ForEach((name, tensor) => checkpoint.Put(name, tensor));

    public void Load(TensorArchive checkpoint) => ForEach(checkpoint.CopyTo);

    public void Dispose() => ForEach((_, tensor) => tensor.Dispose());

    private void ForEach(Action<string, Tensor> action)
    {
        foreach (var (name, tensor) in _slots.SelectMany(slot => slot.State))
        {
            action($"optimiser.{name}", tensor);
        }
    }

    /// <summary>One parameter's state. Momentum and variance are kept in the rotated basis.</summary>
    private sealed class Slot(Parameter parameter)
    {
        private readonly Tensor _momentum = zeros_like(parameter.Value),
            _variance = zeros_like(parameter.Value);

        // For each of a matrix's two axes: the gradients' covariance and its eigenvectors.
        private readonly (Tensor Covariance, Tensor Basis)[] _axes =
            parameter.Value.dim() != 3
                ? []
                :
                [
                    .. parameter
                        .Value.shape[1..]
                        .Select(size =>
                            (
                                zeros([parameter.Value.shape[0], size, size], device: parameter.Value.device),
                                eye(size, device: parameter.Value.device).repeat(parameter.Value.shape[0], 1, 1)
                            )
                        ),
                ];

        public Tensor Gradient =>
            parameter.Value.grad() ?? throw new InvalidOperationException($"{parameter.Name} has no gradient");

        public IEnumerable<(string Name, Tensor Tensor)> State =>
            [
                ($"{parameter.Name}.momentum", _momentum),
                ($"{parameter.Name}.variance", _variance),
                .. _axes.Select((axis, i) => ($"{parameter.Name}.covariance{i}", axis.Covariance)),
                .. _axes.Select((axis, i) => ($"{parameter.Name}.basis{i}", axis.Basis)),
            ];

        public void Step(int step, double rate, Tensor gradient)
        {
            if (_axes.Length > 0 && (step < RefreshEvery || step % 2 == 0))
            {
                _axes[0].Covariance.Blend(gradient.bmm(gradient.mT), CovarianceKeep);
                _axes[1].Covariance.Blend(gradient.mT.bmm(gradient), CovarianceKeep);
                if (step < 5 || step % RefreshEvery == 0)
                {
                    Refresh();
                }
            }

            Tensor rotated = Rotate(gradient);
            _momentum.Blend(rotated, MomentumKeep);
            _variance.Blend(rotated * rotated, VarianceKeep);
            Tensor update = RotateBack((_momentum / _variance.sqrt().Plus(1e-12)).Limit(3));
            parameter.Value.sub_(update * TensorMath.Number(rate * parameter.Pace));
        }

        private Tensor Rotate(Tensor x) => _axes.Length == 0 ? x : _axes[0].Basis.mT.bmm(x).bmm(_axes[1].Basis);

        private Tensor RotateBack(Tensor x) => _axes.Length == 0 ? x : _axes[0].Basis.bmm(x).bmm(_axes[1].Basis.mT);

        /// <summary>One power iteration on each basis. The state follows it into the new basis.</summary>
        private void Refresh()
        {
            Tensor[] turns =
            [
                .. _axes.Select(axis =>
                {
                    Tensor size = axis.Covariance.abs().amax([1, 2], keepdim: true).Plus(1e-30);
                    Tensor product = (axis.Covariance / size).bmm(axis.Basis).Plus(axis.Basis.Times(1e-6));
                    Tensor order = (product * axis.Basis).sum(1, keepdim: true).argsort(2, descending: true);
                    Tensor basis = linalg.qr(product.gather(2, order.expand_as(product))).Q;
                    Tensor turn = axis.Basis.mT.bmm(basis);
                    axis.Basis.copy_(basis);
                    return turn;
                }),
            ];
            _momentum.copy_(turns[0].mT.bmm(_momentum).bmm(turns[1]));
            _variance.copy_((turns[0] * turns[0]).mT.bmm(_variance).bmm(turns[1] * turns[1]));
        }
    }
}
