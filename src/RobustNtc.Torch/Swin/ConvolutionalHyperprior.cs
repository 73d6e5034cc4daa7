using RobustNtc.Codec.Entropy;
using RobustNtc.Torch.Fused;
using RobustNtc.Torch.Layers;
using RobustNtc.Torch.Tensors;
using static TorchSharp.torch;

namespace RobustNtc.Torch.Swin;

/// <summary>
/// The hyperprior of the paper's Table I. h_a has kernels of 3, 5 and 5 at strides of 1, 2 and 2, and h_s mirrors it.
/// </summary>
internal sealed class ConvolutionalHyperprior
{
    // Weights in half precision are multiples of 2⁻²⁴. With activations on this grid and within this bound, every sum in double
    // precision is exact while an output's weights add up to less than MaxWeight.
    private const double StepsPerUnit = 256,
        Bound = 256,
        MaxWeight = 4096;

    private readonly Convolution[] _analysis,
        _synthesis;

    public ConvolutionalHyperprior(ParameterSet parameters, SwinShape shape)
    {
        int y = shape.Width;
        int z = shape.HyperWidth;
        _analysis =
        [
            new(parameters, "hyper_analysis.0", y, z, 3),
            new(parameters, "hyper_analysis.1", z, z, 5),
            new(parameters, "hyper_analysis.2", z, z, 5),
        ];
        _synthesis =
        [
            new(parameters, "hyper_synthesis.0", z, y, 5),
            new(parameters, "hyper_synthesis.1", y, 3 * y / 2, 5),
            new(parameters, "hyper_synthesis.2", 3 * y / 2, 2 * y, 3),
        ];
    }

    /// <summary>Whether <see cref="HyperSynthesiseExactly"/> can never round.</summary>
    public bool IsExact => _synthesis.All(layer => layer.LargestSum < MaxWeight);

    /// <summary>z before rounding.</summary>
    public Tensor Analyse(Tensor y)
    {
        return _analysis[2].Down(Leaky(_analysis[1].Down(Leaky(_analysis[0].Same(y))))).Clamp(SideCoder.MaxMagnitude);

        // A leaky ReLU with a slope of 0.01.
        static Tensor Leaky(Tensor x) => x.relu().Times(0.99).Plus(x.Times(0.01));
    }

    /// <summary>μ, and σ before its bound.</summary>
    public (Tensor Mean, Tensor RawSigma) HyperSynthesise(Tensor z) => HyperSynthesise(z, x => x.relu());

    /// <summary>The same in integer arithmetic, held in doubles, so that every processor gets the same bits.</summary>
    public (Tensor Mean, Tensor RawSigma) HyperSynthesiseExactly(Tensor z) =>
        HyperSynthesise(z.to(ScalarType.Float64), x => x.relu().Clamp(Bound).Times(StepsPerUnit).round().Times(1 / StepsPerUnit));

    private (Tensor Mean, Tensor RawSigma) HyperSynthesise(Tensor z, Func<Tensor, Tensor> activate)
    {
        Tensor[] halves = _synthesis[2]
            .Same(activate(_synthesis[1].Up(activate(_synthesis[0].Up(z)))))
            .to(ScalarType.Float32)
            .chunk(2, 3);
        return (halves[0], halves[1]);
    }

    /// <summary>Weights [tap, input, output], used at the precision of the input.</summary>
    private sealed class Convolution(ParameterSet parameters, string name, int inputs, int outputs, int side)
    {
        private readonly Tensor _weight = parameters.Normal(
            $"{name}.weight",
            1 / Math.Sqrt(inputs * side * side),
            [side * side, inputs, outputs],
            rateScale: 0.5
        );
        private readonly Tensor _bias = parameters.Add($"{name}.bias", new float[outputs], [outputs]);

        private readonly FusedConvolution _same = new(new Axis(side), new Axis(side)),
            _down = new(new Axis(side, Stride: 2), new Axis(side, Stride: 2)),
            _up = new(new Axis(side, Stride: 2, Up: true), new Axis(side, Stride: 2, Up: true));

        /// <summary>The largest Σ|weight| + |bias| of any output.</summary>
        public double LargestSum => _weight.abs().sum([0, 1]).Plus(_bias.abs()).ToArray().Max();

        public Tensor Same(Tensor x) => TryFused(_same, x) ?? Convolve(x, 1);

        public Tensor Down(Tensor x) => TryFused(_down, x) ?? Convolve(x, 2);

        public Tensor Up(Tensor x) =>
            TryFused(_up, x)
            ?? nn.functional.conv_transpose2d(
                    x.permute(0, 3, 1, 2),
                    Kernel(x).transpose(0, 1).contiguous(),
                    _bias.to(x.dtype),
                    [2, 2],
                    [side / 2, side / 2],
                    [1, 1]
                )
                .permute(0, 2, 3, 1);

        private Tensor? TryFused(FusedConvolution convolution, Tensor x) =>
            parameters.Tape.Takes(x) ? convolution.Apply(parameters.Tape, x, _weight, _bias) : null;

        private Tensor Convolve(Tensor x, long stride) =>
            nn
                .functional.conv2d(
                    x.permute(0, 3, 1, 2),
                    Kernel(x).contiguous(),
                    _bias.to(x.dtype),
                    [stride, stride],
                    [side / 2, side / 2]
                )
                .permute(0, 2, 3, 1);

        private Tensor Kernel(Tensor x) => _weight.to(x.dtype).reshape(side, side, inputs, outputs).permute(3, 2, 0, 1);
    }
}
