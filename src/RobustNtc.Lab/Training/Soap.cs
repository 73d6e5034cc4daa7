using RobustNtc.Codec.Storage;
using RobustNtc.Torch.Fused;
using RobustNtc.Torch.Layers;
using RobustNtc.Torch.Tensors;
using static TorchSharp.torch;

namespace RobustNtc.Lab.Training;

/// <summary>The SOAP optimiser (Vyas et al., arXiv 2409.11321): Adam in the eigenbasis of each matrix's gradients.</summary>
/// <remarks>It needs far fewer steps than Adam, which is what a CPU is short of. Vectors get plain Adam.</remarks>
internal sealed class Soap : IDisposable
{
    // The decay rates of Adam's two moments, and of the gradients' covariances.
    private const double Beta1 = 0.9,
        Beta2 = 0.99,
        CovarianceBeta = 0.97;

    // Steps between updates of the eigenbases.
    private const int RefreshEvery = 20;

    private readonly ParameterState[] _states;

    public Soap(ParameterSet parameters)
    {
        using var scope = NewDisposeScope();
        _states = [.. parameters.Trainable.Select(p => new ParameterState(p))];
        foreach (var (_, tensor) in _states.SelectMany(state => state.State))
        {
            tensor.DetachFromDisposeScope();
        }
    }

    /// <summary>The Euclidean norm of the whole gradient.</summary>
    public double GradientNorm() => Math.Sqrt(_states.Sum(state => (state.Gradient * state.Gradient).sum().ToArray()[0]));

    /// <summary>Applies and clears the gradients.</summary>
    /// <param name="step">Counts from 0.</param>
    /// <param name="gradientScale">Multiplies the gradients first, to clip them.</param>
    public void Step(int step, double learningRate, double gradientScale)
    {
        using var noGradient = no_grad();

        // With Adam's bias correction.
        double rate = learningRate * Math.Sqrt(1 - Math.Pow(Beta2, step + 1)) / (1 - Math.Pow(Beta1, step + 1));
        foreach (ParameterState state in _states)
        {
            using var scope = NewDisposeScope();
            state.Step(step, rate, state.Gradient * TensorMath.Number(gradientScale));
            state.Gradient.zero_();
        }
    }

    public void Save(TensorArchive checkpoint) => ForEach((name, tensor) => checkpoint.Put(name, tensor));

    public void Load(TensorArchive checkpoint) => ForEach(checkpoint.CopyTo);

    public void Dispose() => ForEach((_, tensor) => tensor.Dispose());

    private void ForEach(Action<string, Tensor> action)
    {
        foreach (var (name, tensor) in _states.SelectMany(state => state.State))
        {
            action($"optimiser.{name}", tensor);
        }
    }

    /// <summary>One parameter's state. Momentum and variance are kept in the rotated basis.</summary>
    private sealed class ParameterState(Parameter parameter)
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
            // To save time, the covariances take every second gradient once the first steps are over.
            if (_axes.Length > 0 && (step < RefreshEvery || step % 2 == 0))
            {
                _axes[0].Covariance.MovingAverage(gradient.Product(gradient.mT), CovarianceBeta);
                _axes[1].Covariance.MovingAverage(gradient.mT.Product(gradient), CovarianceBeta);
                if (step < 5 || step % RefreshEvery == 0)
                {
                    Refresh();
                }
            }

            Tensor rotated = Rotate(gradient);
            _momentum.MovingAverage(rotated, Beta1);
            _variance.MovingAverage(rotated * rotated, Beta2);

            // Adam's step m/√v, clamped to ±3.
            Tensor update = RotateBack((_momentum / _variance.sqrt().Plus(1e-12)).Clamp(3));
            parameter.Value.sub_(update * TensorMath.Number(rate * parameter.RateScale));
        }

        private Tensor Rotate(Tensor x) => _axes.Length == 0 ? x : _axes[0].Basis.mT.Product(x).Product(_axes[1].Basis);

        private Tensor RotateBack(Tensor x) => _axes.Length == 0 ? x : _axes[0].Basis.Product(x).Product(_axes[1].Basis.mT);

        /// <summary>
        /// One step of orthogonal iteration on each basis, Q ← qr(C·Q), with the columns sorted by estimated eigenvalue. Adam's
        /// moments are rotated into the new basis.
        /// </summary>
        private void Refresh()
        {
            Tensor[] rotations =
            [
                .. _axes.Select(axis =>
                {
                    Tensor scale = axis.Covariance.abs().amax([1, 2], keepdim: true).Plus(1e-30);
                    Tensor product = (axis.Covariance / scale).Product(axis.Basis).Plus(axis.Basis.Times(1e-6));
                    Tensor order = (product * axis.Basis).sum(1, keepdim: true).argsort(2, descending: true);
                    Tensor basis = linalg.qr(product.gather(2, order.expand_as(product))).Q;
                    Tensor rotation = axis.Basis.mT.Product(basis);
                    axis.Basis.copy_(basis);
                    return rotation;
                }),
            ];
            _momentum.copy_(rotations[0].mT.Product(_momentum).Product(rotations[1]));
            _variance.copy_((rotations[0] * rotations[0]).mT.Product(_variance).Product(rotations[1] * rotations[1]));
        }
    }
}
