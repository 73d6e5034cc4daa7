using RobustNtc.Codec;

namespace RobustNtc.Lab.Data;

/// <summary>Pictures to train on, and some that are held out. A test set is never part of it.</summary>
internal interface ITrainingSet
{
    int TrainingPictures { get; }

    IReadOnlyList<Picture> Validation { get; }

    /// <summary>A random square crop of a training picture.</summary>
    Picture Crop(int side, Random random);
}
