using RobustNtc.Torch.Fused;
using RobustNtc.Torch.Layers;
using RobustNtc.Torch.Tensors;
using static TorchSharp.torch;

namespace RobustNtc.Torch.Baselines;

/// <summary>
/// The sixteen lengths, in real values, that an MDJCM patch may have. An index into them is [batch, row, column, 1].
/// </summary>
internal sealed class PatchLengths
{
    public const int Count = 16;

    // The published lengths, for a width of 256. They are scaled to the width, and rounded up to whole QAM points.
    private static readonly int[] Published = [16, 32, 48, 64, 80, 96, 102, 118, 134, 160, 186, 192, 208, 224, 240, 256];

    private readonly Tensor _bounds,
        _masks;

    public PatchLengths(ParameterSet parameters, int width)
    {
        Values = [.. Published.Select(length => 2 * (int)Math.Ceiling(length * width / 512.0))];
        _bounds = parameters.Keep(TensorMath.FromArray([.. Values.SkipLast(1).Select(length => (float)length)], -1));
        _masks = parameters.Keep(
            TensorMath.FromArray(
                [.. Values.SelectMany(length => Enumerable.Range(0, width).Select(i => i < length ? 1f : 0))],
                Count,
                width
            )
        );
    }

    public IReadOnlyList<int> Values { get; }

    /// <summary>A table's row for each patch.</summary>
    public static Tensor Rows(Tensor table, Tensor index) =>
        table.index_select(0, index.flatten().to(ScalarType.Int64)).reshape([.. index.shape[..3], -1]);

    /// <summary>The index of the shortest length that is at least each patch's wanted length, or of the longest.</summary>
    public Tensor Choose(Tensor wanted) => wanted.gt(_bounds).to(ScalarType.Float32).sum(3, keepdim: true);

    /// <summary>1 for the channels that each patch keeps.</summary>
    public Tensor Mask(Tensor index) => Rows(_masks, index);
}

/// <summary>A linear layer for each patch length, and a learned rate token that tells the following blocks the length.</summary>
/// <remarks>Each length's matrix is a shared one plus its own, so that a rare length does not start from nothing.</remarks>
internal sealed class LengthLayer(ParameterSet parameters, string name, int width)
{
    private readonly Linear _shared = new(parameters, $"{name}.shared", width, width);
    private readonly Tensor _own = parameters.Normal($"{name}.own", 0, [PatchLengths.Count, width, width], rateScale: 0.3),
        _rateTokens = parameters.Normal($"{name}.tags", 0.02, [PatchLengths.Count, width]);

    public Tensor AddRateToken(Tensor x, Tensor index) => x.Plus(PatchLengths.Rows(_rateTokens, index));

    public Tensor Forward(Tensor x, Tensor index)
    {
        Tensor own = _own.transpose(0, 1).flatten(1),
            products = parameters.Tape.Takes(x) ? FusedLinear.Apply(parameters.Tape, x, own, zeros(own.shape[1])) : x.matmul(own);
        Tensor every = products.reshape(-1, PatchLengths.Count, width);
        return _shared
            .Forward(x)
            .Plus(every.gather(1, index.reshape(-1, 1, 1).to(ScalarType.Int64).expand(-1, 1, width)).reshape(x.shape));
    }
}
