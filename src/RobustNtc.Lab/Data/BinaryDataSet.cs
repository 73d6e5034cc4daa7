using RobustNtc.Codec;
using RobustNtc.Radio.Files;

namespace RobustNtc.Lab.Data;

/// <summary>The official binary files of CIFAR-10 or STL-10, in a folder or one level below it.</summary>
internal sealed class BinaryDataSet : ITrainingSet
{
    private const int MaxHeldOut = 256;
    private const long MaxBytes = 4L << 30;

    // CIFAR-10 stores a plane row by row, and STL-10 column by column.
    private static readonly Layout[] Layouts =
    [
        new("CIFAR-10", Side: 32, LabelBytes: 1, (Across: 1, Down: 32), ["data_batch_*.bin"], ["test_batch.bin"]),
        new("STL-10", Side: 96, LabelBytes: 0, (Across: 96, Down: 1), ["train_X*.bin", "unlabeled_X*.bin"], ["test_X.bin"]),
    ];

    private readonly List<Picture> _pictures;

    private BinaryDataSet(List<Picture> pictures)
    {
        // One picture in 16 is for validation.
        int heldOut = Math.Min(MaxHeldOut, (pictures.Count / 16) + 1);
        _pictures = pictures[..^heldOut];
        Validation = pictures[^heldOut..];
    }

    public int TrainingPictures => _pictures.Count;

    public IReadOnlyList<Picture> Validation { get; }

    /// <summary>The training files, of which the last pictures are held out; null if the folder has neither set's.</summary>
    /// <exception cref="InvalidDataException">A file is truncated, or its pictures are smaller than the crop.</exception>
    public static BinaryDataSet? FindTraining(string folder, int cropSide) =>
        Layouts.Select(layout => Read(folder, layout, layout.TrainingFiles)).FirstOrDefault(pictures => pictures.Count > 0) switch
        {
            null => null,
            [{ Width: var side }, ..] when side < cropSide => throw new InvalidDataException(
                $"{folder}: its pictures are smaller than the {cropSide}-pixel crop"
            ),
            [_] => throw new InvalidDataException($"{folder}: training needs at least two pictures"),
            var pictures => new BinaryDataSet(pictures),
        };

    /// <summary>The test file's pictures; null if the folder has neither set's.</summary>
    /// <exception cref="InvalidDataException">The file is truncated.</exception>
    public static List<Picture>? FindTest(string folder) =>
        Layouts.Select(layout => Read(folder, layout, layout.TestFiles)).FirstOrDefault(pictures => pictures.Count > 0);

    public Picture Crop(int side, Random random) => Crops.Mirror(_pictures[random.Next(_pictures.Count)], side, random);

    private static List<Picture> Read(string folder, Layout layout, string[] patterns)
    {
        var options = new EnumerationOptions
        {
            RecurseSubdirectories = true,
            MaxRecursionDepth = 1,
            MatchCasing = MatchCasing.CaseInsensitive,
        };
        string[] paths = Directory.Exists(folder)
            ? [.. patterns.SelectMany(pattern => Directory.GetFiles(folder, pattern, options)).Order(StringComparer.Ordinal)]
            : [];
        return paths.Sum(path => new FileInfo(path).Length) > MaxBytes
            ? throw new InvalidDataException($"{folder}: its {layout.Name} files are past the limit of {MaxBytes >> 30} GB")
            : [.. paths.SelectMany(path => FileErrors.Read(path, stream => Read(stream, layout)))];
    }

    /// <summary>A record is its label, then the red, green and blue planes.</summary>
    private static List<Picture> Read(FileStream stream, Layout layout)
    {
        int side = layout.Side;
        var record = new byte[layout.LabelBytes + (3 * side * side)];
        if (stream.Length == 0 || stream.Length % record.Length != 0)
        {
            throw new InvalidDataException($"it is truncated: {layout.Name} has records of {record.Length} bytes");
        }

        List<Picture> pictures = [];
        while (stream.Position < stream.Length)
        {
            stream.ReadExactly(record);
            var rgb = new byte[3 * side * side];
            for (int i = 0; i < side * side; i++)
            {
                int at = layout.LabelBytes + (i / side * layout.Steps.Down) + (i % side * layout.Steps.Across);
                rgb[3 * i] = record[at];
                rgb[(3 * i) + 1] = record[at + (side * side)];
                rgb[(3 * i) + 2] = record[at + (2 * side * side)];
            }

            pictures.Add(new Picture(side, side, rgb));
        }

        return pictures;
    }

    /// <param name="Steps">The bytes from a pixel to the next one across, and to the next one down.</param>
    private sealed record Layout(
        string Name,
        int Side,
        int LabelBytes,
        (int Across, int Down) Steps,
        string[] TrainingFiles,
        string[] TestFiles
    );
}
