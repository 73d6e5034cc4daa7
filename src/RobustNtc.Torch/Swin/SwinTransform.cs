using RobustNtc.Torch.Layers;
using RobustNtc.Torch.Tensors;
using static TorchSharp.torch;

namespace RobustNtc.Torch.Swin;

/// <summary>The Swin analysis g_a and synthesis g_s, between pixels and latents, both as [batch, row, column, channel].</summary>
/// <remarks>
/// An analysis stage merges 2×2 patches and then runs its Swin blocks. A synthesis stage runs its blocks and then splits each
/// patch.
/// </remarks>
internal sealed class SwinTransform
{
    private readonly (Linear Merge, SwinBlock[] Blocks)[] _analysis;
    private readonly (SwinBlock[] Blocks, Linear Split)[] _synthesis;
    private readonly Linear _head;

    public SwinTransform(ParameterSet parameters, SwinShape shape)
    {
        int width = shape.Width;
        _analysis =
        [
            .. shape.Depths.Select(
                (depth, i) =>
                    (
                        new Linear(parameters, $"analysis.{i}.merge", 4 * (i == 0 ? 3 : width), width),
                        Blocks($"analysis.{i}", depth)
                    )
            ),
        ];
        _head = new Linear(parameters, "analysis.head", width, width);
        _synthesis =
        [
            .. shape
                .Depths.Select(
                    (depth, i) =>
                        (
                            Blocks($"synthesis.{i}", depth),
                            new Linear(parameters, $"synthesis.{i}.split", width, 4 * (i == 0 ? 3 : width), gain: 0.5)
                        )
                )
                .Reverse(),
        ];

        SwinBlock[] Blocks(string name, int depth) =>
            [
                .. Enumerable
                    .Range(0, depth)
                    .Select(i => new SwinBlock(
                        parameters,
                        $"{name}.{i}",
                        width,
                        shape.Window,
                        i % 2 == 0 ? Windowing.Aligned : Windowing.Shifted
                    )),
            ];
    }

    public Tensor Analyse(Tensor pixels) =>
        _head.Forward(
            _analysis.Aggregate(pixels, (x, stage) => Through(stage.Blocks, stage.Merge.Forward(Rearrange.SpaceToDepth(x))))
        );

    public Tensor Synthesise(Tensor latents) =>
        _synthesis.Aggregate(latents, (x, stage) => Rearrange.DepthToSpace(stage.Split.Forward(Through(stage.Blocks, x))));

    private static Tensor Through(SwinBlock[] blocks, Tensor x) => blocks.Aggregate(x, (input, block) => block.Forward(input));
}
