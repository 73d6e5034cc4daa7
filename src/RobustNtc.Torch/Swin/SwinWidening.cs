using RobustNtc.Codec.Storage;
using RobustNtc.Torch.Layers;
using RobustNtc.Torch.Tensors;
using static TorchSharp.torch;

namespace RobustNtc.Torch.Swin;

/// <summary>Starts the transforms of a wider preset with one more stage from a trained one's, as Net2Net does (Chen et al., 2016).</summary>
/// <remarks>
/// Every channel is repeated, which leaves each layer's function as it was. The new stage begins as a space-to-depth of the trained
/// latents that have the largest weights. The hyperprior and the refinement start afresh.
/// </remarks>
internal sealed class SwinWidening(TensorArchive model, SwinShape from, SwinShape to)
{
    // So much of the random initial weights stays, so that the copies of a channel can grow apart.
    private const double Jitter = 0.05;

    private readonly int _copies = to.Width / from.Width;

    public static bool Fits(SwinShape from, SwinShape to) =>
        to.Width % from.Width == 0
        && to.Width <= 4 * from.Width
        && to.Window <= from.Window
        && to.Depths.SkipLast(1).SequenceEqual(from.Depths);

    public static void Apply(TensorArchive model, SwinShape from, ParameterSet parameters, SwinShape to)
    {
        using var noGradient = no_grad();
        var widening = new SwinWidening(model, from, to);
        foreach (Parameter parameter in parameters.Trainable)
        {
            using var scope = NewDisposeScope();
            Tensor value = parameter.Value;
            if (widening.StartOf(parameter.Name) is { } start)
            {
                start = start.reshape(value.shape).to(value.device);
                value.copy_(value.dim() == 3 ? start.Plus(value.Times(Jitter)) : start);
            }
        }
    }

    /// <summary>Repeats each run of so many channels along the last axis.</summary>
    private Tensor Repeat(Tensor x, long run) => x.reshape(-1, 1, run).expand(-1, _copies, run).reshape([.. x.shape[..^1], -1]);

    /// <summary>The same for a layer's inputs, whose copies share its weight.</summary>
    private Tensor Share(Tensor weight, long run) => Repeat(weight.mT, run).mT.Times(1.0 / _copies);

    private Tensor? StartOf(string name)
    {
        string[] parts = name.Split('.');
        bool isWeight = parts[^1] == "weight";
        if (parts[0] is not ("analysis" or "synthesis"))
        {
            return null;
        }

        if (parts[1] == "head")
        {
            return isWeight ? eye(to.Width) : zeros(to.Width);
        }

        if (parts[1] == $"{from.Depths.Length}")
        {
            return parts[2] switch
            {
                "merge" => NewMerge(isWeight),
                "split" => NewSplit(isWeight),
                _ => null,
            };
        }

        Tensor trained = model.Get(name);
        if (parts[^1] == "position_bias")
        {
            int span = (2 * from.Window) - 1,
                cut = from.Window - to.Window;
            return trained.reshape(-1, span, span).narrow(1, cut, span - (2 * cut)).narrow(2, cut, span - (2 * cut));
        }

        // Pixels are not repeated. In attention, each head repeats its own channels.
        string layer = parts[^2];
        bool outermost = parts[1] == "0";
        int headWidth = from.Width / SwinShape.Heads;
        if (isWeight && !(outermost && layer == "merge"))
        {
            trained = Share(trained, layer == "project" ? headWidth : from.Width);
        }

        if (layer == "qkv")
        {
            // A score is a sum over more channels now, which 1/√d makes up for only in part.
            Tensor queryScale = cat([ones(from.Width).Times(1 / Math.Sqrt(_copies)), ones(2 * from.Width)], 0);
            return Repeat(trained * queryScale, headWidth);
        }

        return outermost && layer == "split" ? trained : Repeat(trained, from.Width);
    }

    /// <summary>[trained latent, new latent of one position]: a 1 for each latent that is kept.</summary>
    private Tensor Kept()
    {
        Tensor head = model.Get("analysis.head.weight").squeeze(0);
        return eye(from.Width).index_select(1, (head * head).sum([0L]).argsort(0, descending: true).narrow(0, 0, to.Width / 4));
    }

    /// <summary>The trained head, at each of the four positions.</summary>
    private Tensor NewMerge(bool isWeight) =>
        isWeight
            ? eye(4).kron(Share(model.Get("analysis.head.weight").squeeze(0).mm(Kept()), from.Width).contiguous())
            : model.Get("analysis.head.bias").matmul(Kept()).repeat(4);

    /// <summary>Puts the kept latents back, and each of the others at its bias.</summary>
    private Tensor NewSplit(bool isWeight) =>
        isWeight
            ? eye(4).kron(Repeat(Kept().t(), from.Width).contiguous())
            : Repeat(model.Get("analysis.head.bias") * Kept().sum([1L]).neg().Plus(1), from.Width).repeat(4);
}
