using System.IO.Hashing;
using System.Text;
using System.Text.RegularExpressions;
using RobustNtc.Codec;
using RobustNtc.Radio.Files;
using RobustNtc.Radio.Pictures;

namespace RobustNtc.Lab.Data;

/// <summary>A folder of photographs, split for training and validation. Those that memory does not hold are read when drawn.</summary>
internal sealed partial class PhotoSet : ITrainingSet
{
    private const int ValidationOneIn = 16,
        MaxHeldOut = 256;
    private const int ValidationSide = 768;

    // Shrunken copies have the fine detail and full-resolution colour that JPEG took from the original.
    private static readonly double[] Scales = [1, 0.7, 0.5];

    private readonly List<Func<Picture>> _training = [];
    private readonly List<double> _cumulativeWeight = [];
    private readonly List<Picture> _validation = [];

    /// <param name="skipped">Told of each file that cannot be used, with the cause.</param>
    /// <param name="note">Is told of the files that are not pictures.</param>
    /// <exception cref="InvalidDataException">The folder is missing, or has too few pictures.</exception>
    public PhotoSet(
        string folder,
        int cropSide,
        Action<string> skipped,
        CancellationToken stop,
        PhotoLimits? limits = null,
        Action<string>? note = null
    )
    {
        limits ??= new PhotoLimits();
        if (!Directory.Exists(folder))
        {
            throw new InvalidDataException(
                $"{folder}: {(FileErrors.HasUndecodableName(folder) ? FileErrors.UndecodableName : "no such folder")}"
            );
        }

        long bytes = 0;
        int read = 0;
        foreach (IGrouping<string, string> subject in Subjects(folder, note))
        {
            bool heldOut = _training.Count > 0 && _validation.Count < MaxHeldOut && _validation.Count * ValidationOneIn < read;
            foreach (string path in subject)
            {
                stop.ThrowIfCancellationRequested();
                if (TryLoad(path, cropSide, skipped) is not { } picture)
                {
                    continue;
                }

                read++;
                double longest = Math.Max(picture.Width, picture.Height);
                if (heldOut)
                {
                    _validation.Add(
                        PictureScale.Shrink(picture, Math.Min(ValidationSide, limits.LongestSide) / longest, cropSide)
                    );
                    continue;
                }

                // The chance of being drawn grows more slowly than the area, so that a few large pictures do not dominate.
                double largest = Math.Min(1, limits.LongestSide / longest),
                    weight = Math.Pow(picture.Width * largest * picture.Height * largest, 0.6);
                foreach (double scale in Scales)
                {
                    _cumulativeWeight.Add(_cumulativeWeight.LastOrDefault() + weight);
                    if (bytes < limits.MemoryBytes)
                    {
                        Picture kept = PictureScale.Shrink(picture, largest * scale, cropSide);
                        bytes += kept.Rgb.Length;
                        _training.Add(() => kept);
                    }
                    else
                    {
                        _training.Add(FromDisk(path, largest * scale, cropSide));
                    }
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
        return _training[index < 0 ? ~index : index]();
    }

    /// <summary>Files such as dog-01 and dog-02 show one subject, and stay on one side of the split.</summary>
    private static IEnumerable<IGrouping<string, string>> Subjects(string folder, Action<string>? note)
    {
        List<string> paths = PictureFolder.List(folder, note: note);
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

    private static Func<Picture> FromDisk(string path, double scale, int cropSide) =>
        () => PictureScale.Shrink(PictureFile.Load(path), scale, cropSide);
}

/// <param name="LongestSide">A larger photograph is scaled down to this.</param>
/// <param name="MemoryBytes">What the training pictures may take.</param>
internal sealed record PhotoLimits(int LongestSide = 2048, long MemoryBytes = 8L << 30);
