using RobustNtc.Torch.Fused;
using RobustNtc.Torch.Layers;
using RobustNtc.Torch.Tensors;
using static TorchSharp.torch;

namespace RobustNtc.Torch.Baselines;

/// <summary>MDJCM's denoiser: five stages of 1-D convolutions over blocks of 200 received values.</summary>
/// <remarks>
/// Each stage sees the received values and the previous stage's features. The last gives a correction, which is added to the
/// values.
/// </remarks>
internal sealed class Denoiser(ParameterSet parameters, int channels)
{
    private const int Block = 200,
        Stages = 5,
        Taps = 5,
        Features = 5;

    private readonly ((Tensor Weight, Tensor Bias)[] Convolutions, Linear Head)[] _stages =
    [
        .. Enumerable
            .Range(0, Stages)
            .Select(stage =>
                (
                    ((int[])[stage == 0 ? 1 : 1 + Features, channels, channels])
                        .Select(
                            (inputs, i) =>
                                (
                                    parameters.Normal(
                                        $"denoiser.{stage}.{i}.weight",
                                        1 / Math.Sqrt(Taps * inputs),
                                        [1, Taps * inputs, channels]
                                    ),
                                    parameters.Normal($"denoiser.{stage}.{i}.bias", 0, [channels])
                                )
                        )
                        .ToArray(),
                    new Linear(
                        parameters,
                        $"denoiser.{stage}.head",
                        channels,
                        stage == Stages - 1 ? 1 : Features,
                        gain: stage == Stages - 1 ? 0.1 : 1
                    )
                )
            ),
    ];

    /// <summary>Corrects a run of values of any length.</summary>
    public Tensor Forward(Tensor values)
    {
        // Whole blocks, filled with zeros.
        long count = values.shape[0],
            padding = Block - 1 - ((count - 1) % Block);
        Tensor received = cat([values, zeros(padding, device: values.device)], 0).reshape(-1, 1, Block, 1);
        Tensor? features = null;
        foreach (var (convolutions, head) in _stages)
        {
            Tensor x = features is null ? received : cat([received, features], 3);
            foreach (var (weight, bias) in convolutions)
            {
                x = Layer(x, weight.reshape(Taps, -1, channels), bias);
            }

            features = head.Forward(x);
        }

        return values.Plus(features!.flatten().narrow(0, 0, count));
    }

    private Tensor Layer(Tensor x, Tensor weight, Tensor bias)
    {
        if (parameters.Tape.Takes(x))
        {
            return FusedLineConvolution.Apply(parameters.Tape, x, weight, bias);
        }

        Tensor kernel = weight.unsqueeze(0).permute(3, 2, 0, 1).contiguous();
        return Elu(nn.functional.conv2d(x.permute(0, 3, 1, 2), kernel, bias, padding: [0, Taps / 2])).permute(0, 2, 3, 1);
    }

    private static Tensor Elu(Tensor x) => x.elu(TensorMath.Constant(1), TensorMath.Constant(1), TensorMath.Constant(1));
}
