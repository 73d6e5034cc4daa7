using RobustNtc.Codec.Storage;
using RobustNtc.Codec.Torch;
using static TorchSharp.torch;

namespace RobustNtc.Lab.Training;

/// <summary>Means over the held-out pictures, under the Gaussian proxy at unit gain.</summary>
internal sealed record Validation(double PsnrDb, double LatentBpp, double SideBpp);

/// <summary>A network with its data and loss.</summary>
internal interface IObjective : IDisposable
{
    ParameterSet Parameters { get; }

    /// <summary>The loss on a new batch. All its randomness comes from <paramref name="random"/>.</summary>
    /// <param name="progress">Runs from 0 to 1 over the training.</param>
    Tensor Loss(Random random, double progress);

    Validation Validate();

    /// <summary>Adds to a checkpoint whatever else the network was built from.</summary>
    void SaveConstants(TensorArchive checkpoint);

    /// <summary>Writes the networks into a model file.</summary>
    void Export(TensorArchive model);
}
