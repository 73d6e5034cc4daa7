using RobustNtc.Codec.Storage;
using RobustNtc.Torch.Layers;
using static TorchSharp.torch;

namespace RobustNtc.Lab.Training;

/// <summary>A network with its data and loss.</summary>
internal interface IObjective : IDisposable
{
    ParameterSet Parameters { get; }

    /// <summary>The loss on a new batch. All its randomness comes from <paramref name="random"/>.</summary>
    /// <param name="progress">Runs from 0 to 1 over the training.</param>
    Tensor Loss(Random random, double progress);

    Validation Validate();

    /// <summary>Takes a trained model's weights in place of the initial ones.</summary>
    void WarmStart(TensorArchive model);

    /// <summary>Adds to a checkpoint whatever else the network was built from.</summary>
    void SaveConstants(TensorArchive checkpoint);

    /// <summary>The model file: the networks, and a quantiser library designed for them.</summary>
    TensorArchive Export(CancellationToken stop);
}
