using System.IO.Hashing;
using RobustNtc.Codec;
using RobustNtc.Link.Services.Pictures;
using RobustNtc.Radio.Pictures;

namespace RobustNtc.Lab.Data;

/// <summary>The pictures of an experiment: the test file of CIFAR-10 or STL-10, a folder of pictures, one picture or a video.</summary>
internal sealed class TestSet
{
    public const int MaxStacked = 255;

    private const long MaxPixels = 1L << 30;

    private TestSet(string name, List<Picture> pictures, int stack)
    {
        Name = name;
        Pictures = pictures.Count;
        PicturesInWhole = pictures.Count;
        Bursts = [.. pictures.Chunk(stack).Select((group, i) => new Frame($"{i}", Picture.Stack(group)))];
        var hash = new XxHash64();
        foreach (var (_, picture, _) in Bursts)
        {
            hash.Append([.. BitConverter.GetBytes(picture.Width), (byte)picture.Stacked]);
            hash.Append(picture.Rgb);
        }

        Digest = Convert.ToHexStringLower(hash.GetCurrentHash());
    }

    private TestSet(TestSet whole, IEnumerable<Frame> bursts, int parts)
    {
        Name = whole.Name;
        Bursts = [.. bursts];
        Pictures = Bursts.Sum(frame => frame.Picture.Stacked);
        PicturesInWhole = whole.Pictures;
        Digest = $"{whole.Digest}/{parts}";
    }

    public string Name { get; }

    public int Pictures { get; }

    /// <summary>Of the set that this is a part of.</summary>
    public int PicturesInWhole { get; }

    /// <summary>Each is one picture, or a stack that travels as one.</summary>
    public IReadOnlyList<Frame> Bursts { get; }

    /// <summary>Covers every pixel and the stacking, but not where the files are.</summary>
    public string Digest { get; }

    /// <param name="most">Takes only the first so many pictures.</param>
    /// <param name="stack">Pictures to a burst.</param>
    /// <exception cref="InvalidDataException">
    /// It is missing, empty or damaged. A figure must not rest on part of a set.
    /// </exception>
    public static TestSet Load(string path, int most, int stack)
    {
        List<Picture> pictures = BinaryDataSet.FindTest(path)?.Take(most).ToList() ?? Read(path, most);
        string? problem = Problem(pictures, stack);
        return problem is null
            ? new TestSet(Path.GetFileName(Path.TrimEndingDirectorySeparator(Path.GetFullPath(path))), pictures, stack)
            {
                Source = path,
            }
            : throw new InvalidDataException($"{path}: {problem}");
    }

    private string Source { get; init; } = "";

    /// <summary>The pictures' files, which no output may replace.</summary>
    public IEnumerable<string> Files() => Directory.Exists(Source) ? PictureFolder.List(Source) : [Source];

    /// <summary>Deals the bursts into so many parts, or fewer if it has fewer. The parts have one digest, and so one summary.</summary>
    public List<TestSet> Split(int parts) =>
        [
            .. Bursts
                .Index()
                .GroupBy(burst => burst.Index % parts, burst => burst.Item)
                .Select(part => new TestSet(this, part, parts)),
        ];

    private static string? Problem(List<Picture> pictures, int stack)
    {
        if (pictures is not [var first, ..])
        {
            return "it has no pictures, and no test_batch.bin or test_X.bin";
        }

        if (stack == 1)
        {
            return null;
        }

        return pictures.Any(picture => picture.Width != first.Width || picture.Height != first.Height)
            ? "pictures of different sizes cannot be stacked"
            : Picture.SizeProblem(first.Width, (long)stack * first.Height);
    }

    private static List<Picture> Read(string path, int most)
    {
        IEnumerable<Picture> all =
            File.Exists(path) && MediaNames.IsVideo(path)
                ? new FrameSource([path], outputFolder: null, problem => throw new InvalidDataException(problem))
                    .Frames(count: null, size: null, CancellationToken.None)
                    .Select(frame => frame.Picture)
                : (Directory.Exists(path) ? PictureFolder.List(path) : [path]).Select(PictureFile.Load);
        List<Picture> pictures = [];
        long pixels = 0;
        foreach (Picture picture in all.Take(most))
        {
            pixels += picture.Width * picture.Height;
            if (pixels > MaxPixels)
            {
                throw new InvalidDataException($"{path}: its pictures are past the limit of {MaxPixels >> 20} megapixels in all");
            }

            pictures.Add(picture);
        }

        return pictures;
    }
}
