using RobustNtc.Codec.Storage;
using RobustNtc.Torch.Fused;
using RobustNtc.Torch.Tensors;
using static TorchSharp.torch;

namespace RobustNtc.Torch.Layers;

/// <summary>A trainable tensor. One of rank 3 is a stack of matrices [tap, input, output].</summary>
/// <param name="RateScale">Multiplies the learning rate.</param>
internal sealed record Parameter(string Name, Tensor Value, double RateScale);

/// <summary>
/// Owns a network's tensors. Initial values are drawn from one seed, so they depend on the order in which the layers are made.
/// </summary>
internal sealed class ParameterSet(int seed, Device? device = null) : IDisposable
{
    private readonly Random _random = new(seed);
    private readonly List<Parameter> _trainable = [];
    private readonly List<Tensor> _fixed = [];

    public Device Device { get; } = device ?? CPU;

    public Tape Tape { get; } = new();

    public IReadOnlyList<Parameter> Trainable => _trainable;

    public Tensor Add(string name, float[] values, long[] shape, double rateScale = 1)
    {
        Tensor value = TensorMath.FromArray(values, shape).to(Device).requires_grad_().DetachFromDisposeScope();
        _trainable.Add(new Parameter(name, value, rateScale));
        return value;
    }

    /// <summary>Adds a trainable tensor drawn from N(0, deviation²).</summary>
    public Tensor Normal(string name, double deviation, long[] shape, double rateScale = 1)
    {
        var values = new float[shape.Aggregate(1L, (a, b) => a * b)];
        for (int i = 0; i < values.Length && deviation > 0; i++)
        {
            values[i] = (float)MathNet.Numerics.Distributions.Normal.Sample(_random, 0, deviation);
        }

        return Add(name, values, shape, rateScale);
    }

    /// <summary>Keeps a tensor that is not trained.</summary>
    public Tensor Keep(Tensor value)
    {
        _fixed.Add(value.to(Device).DetachFromDisposeScope());
        return _fixed[^1];
    }

    public void Save(TensorArchive archive, Precision precision = Precision.Single) =>
        _trainable.ForEach(p => archive.Put(p.Name, p.Value, precision));

    public void Load(TensorArchive archive) => _trainable.ForEach(p => archive.CopyTo(p.Name, p.Value));

    public void Dispose()
    {
        _trainable.ForEach(p => p.Value.Dispose());
        _fixed.ForEach(value => value.Dispose());
    }
}
