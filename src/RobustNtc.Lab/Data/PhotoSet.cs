using System.IO.Hashing;
using System.Text;
using System.Text.RegularExpressions;
using RobustNtc.Codec;
using RobustNtc.Radio.Files;
using RobustNtc.Radio.Pictures;

namespace RobustNtc.Lab.Data;

/// <summary>A folder of photographs in memory, split for training and validation.</summary>
internal sealed partial class PhotoSet : ITrainingSet
{
    private const int ValidationOneIn = 16;
    private const int LongestSide = 2048;
    private const int ValidationSide = 768;
    private const long MaxBytes = 8L << 30;

    private readonly List<Picture> _training = [];
    private readonly List<double> _cumulativeWeight = [];
    private readonly List<Picture> _validation = [];

    /// <param name="skipped">Told of each file that cannot be used, with the cause.</param>
    /// <exception cref="InvalidDataException">The folder is missing, or has too few or too many pictures.</exception>
    public PhotoSet(string folder, int cropSide, Action<string> skipped, CancellationToken stop)
    {
        if (!Directory.Exists(folder))
        {
            throw new InvalidDataException(
                $"{folder}: {(FileErrors.HasUndecodableName(folder) ? FileErrors.UndecodableName : "no such folder")}"
            );
        }

        long bytes = 0;
        int read = 0;
        foreach (IGrouping<string, string> subject in Subjects(folder))
        {
            bool heldOut = _training.Count > 0 && _validation.Count * ValidationOneIn < read;
            foreach (Picture picture in subject.Select(path => TryLoad(path, cropSide, skipped)).OfType<Picture>())
            {
                stop.ThrowIfCancellationRequested();
                read++;
                if (heldOut)
                {
                    _validation.Add(
                        PictureScale.Shrink(picture, ValidationSide / (double)Math.Max(picture.Width, picture.Height), cropSide)
                    );
                }
                else
                {
                    bytes += AddScales(picture, cropSide);
                }

                if (bytes > MaxBytes)
                {
                    throw new InvalidDataException(
                        $"{folder}: the pictures need more than the limit of {MaxBytes >> 30} GB in memory"
                    );
                }
            }
        }

        TrainingPictures = read - _validation.Count;
        if (_validation.Count == 0)
        {
            throw new InvalidDataException(
                $"{folder}: training needs pictures of at least two subjects, {cropSide} pixels a side or more"
            );
        }
    }

    public int TrainingPictures { get; }

    public IReadOnlyList<Picture> Validation => _validation;

    public Picture Crop(int side, Random random) => Crops.Next(this, side, random);

    /// <summary>A training picture at one of its scales; larger pictures come more often.</summary>
    public Picture Draw(Random random)
    {
        int index = _cumulativeWeight.BinarySearch(random.NextDouble() * _cumulativeWeight[^1]);
        return _training[index < 0 ? ~index : index];
    }

    /// <summary>Files such as dog-01 and dog-02 show one subject, and stay on one side of the split.</summary>
    private static IEnumerable<IGrouping<string, string>> Subjects(string folder)
    {
        List<string> paths = PictureFolder.List(folder);
        var subjects = paths.GroupBy(path => ShotNumber().Replace(Path.GetRelativePath(folder, path), "")).ToList();
        if (subjects.Count < 2 * ValidationOneIn)
        {
            // Too few subjects to hold one in 16 out, so each file counts as its own.
            subjects = [.. paths.GroupBy(path => Path.GetRelativePath(folder, path))];
        }

        // A hash of the name shuffles them in the same way on every machine.
        return subjects.OrderBy(subject => XxHash32.HashToUInt32(Encoding.UTF8.GetBytes(subject.Key.Replace('\\', '/'))));
    }

    private static Picture? TryLoad(string path, int cropSide, Action<string> skipped)
    {
        try
        {
            Picture picture = PictureFile.Load(path);
            return Math.Min(picture.Width, picture.Height) >= cropSide
                ? picture
                : throw new InvalidDataException($"{path}: it is smaller than the {cropSide}-pixel crop");
        }
        catch (InvalidDataException e)
        {
            skipped(e.Message);
            return null;
        }
    }

    [GeneratedRegex(@"[-_]\d{1,2}\.\w+$")]
    private static partial Regex ShotNumber();

    /// <summary>
    /// Adds a picture at three scales, and returns the bytes that they take. Shrunken copies have the fine detail and
    /// full-resolution colour that JPEG took from the original.
    /// </summary>
    private long AddScales(Picture picture, int cropSide)
    {
        double largest = Math.Min(1, LongestSide / (double)Math.Max(picture.Width, picture.Height));

        // The chance of being drawn grows more slowly than the area, so that a few large pictures do not dominate.
        double weight = Math.Pow(picture.Width * largest * picture.Height * largest, 0.6);
        Picture[] scales =
        [
            .. ((double[])[1, 0.7, 0.5]).Select(scale => PictureScale.Shrink(picture, largest * scale, cropSide)),
        ];
        foreach (Picture scale in scales)
        {
            _training.Add(scale);
            _cumulativeWeight.Add(_cumulativeWeight.LastOrDefault() + weight);
        }

        return scales.Sum(scale => (long)scale.Rgb.Length);
    }
}
