using RobustNtc.Codec;
using RobustNtc.Radio.Pipelines;

namespace RobustNtc.Radio.Pictures;

/// <summary>The frames of the inputs that a user named. One that cannot be read is reported once and passed over.</summary>
internal sealed class FrameSource
{
    // When the inputs are cycled, so many bytes of them are kept decoded.
    private const long MostKept = 256 << 20;

    private readonly Action<string> _refused;
    private readonly bool _named;

    /// <param name="inputs">Pictures and folders. With none, the source is the test card.</param>
    /// <param name="outputFolder">Left out when it lies inside an input folder.</param>
    /// <param name="refused">Takes a message that names the input and the cause.</param>
    public FrameSource(IReadOnlyList<string> inputs, string? outputFolder, Action<string> refused)
    {
        (_refused, _named) = (refused, inputs.Count > 0);
        foreach (string input in inputs)
        {
            List<string> found = Directory.Exists(input) ? PictureFolder.List(input, outputFolder) : [input];
            Paths.AddRange(found);
            if (found.Count == 0)
            {
                refused($"{input}: the folder has no pictures");
            }
        }
    }

    public List<string> Paths { get; } = [];

    /// <param name="count">Cycles the inputs until there are so many frames; null takes each once.</param>
    public IEnumerable<Frame> Frames(int? count) =>
        _named ? Cycle(count).Take(count ?? int.MaxValue) : Enumerable.Repeat(new Frame(TestCard.Name, TestCard.Draw()), count ?? 1);

    private IEnumerable<Frame> Cycle(int? count)
    {
        List<(string Path, Picture? Kept)> round = [.. Paths.Select(path => (path, (Picture?)null))];
        long kept = 0;
        do
        {
            List<(string, Picture?)> next = [];
            foreach (var (path, known) in round)
            {
                if ((known ?? TryLoad(path)) is { } picture)
                {
                    bool keep = known is not null || (count > Paths.Count && (kept += picture.Rgb.Length) <= MostKept);
                    next.Add((path, keep ? picture : null));
                    yield return new Frame(Path.GetFileNameWithoutExtension(path), picture);
                }
            }

            round = next;
        }
        while (count is not null && round.Count > 0);
    }

    private Picture? TryLoad(string path)
    {
        try
        {
            return PictureFile.Load(path);
        }
        catch (InvalidDataException e)
        {
            _refused(e.Message);
            return null;
        }
    }
}
