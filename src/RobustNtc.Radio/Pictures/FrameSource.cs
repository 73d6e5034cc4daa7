using RobustNtc.Codec;
using RobustNtc.Link;
using RobustNtc.Link.Ends;

namespace RobustNtc.Radio.Pictures;

/// <summary>The frames of the inputs that a user named. One that cannot be read is reported once and passed over.</summary>
internal sealed class FrameSource
{
    // When the inputs are cycled, so many bytes of pictures are kept decoded.
    private const long MaxKept = 256 << 20;

    private readonly Action<string> _refused;
    private readonly bool _named;
    private readonly Dictionary<string, Picture> _kept = [];
    private long _keptBytes;

    /// <param name="inputs">
    /// Pictures, folders, videos, cameras, and - for raw frames. With none, the source is the test card.
    /// </param>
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
    /// <param name="size">Of raw frames and the test card, and what a video is scaled to. Pictures keep their own.</param>
    public IEnumerable<Frame> Frames(int? count, (int Width, int Height)? size, CancellationToken stop)
    {
        if (Paths.Contains(VideoInput.StandardInput) && size is null)
        {
            throw new ArgumentException("raw frames on standard input need --size");
        }

        return _named
            ? Cycle(count, size, stop).Take(count ?? int.MaxValue)
            : Enumerable.Repeat(
                new Frame(TestCard.Name, size is var (width, height) ? TestCard.Draw(width, height) : TestCard.Draw()),
                count ?? 1
            );
    }

    private IEnumerable<Frame> Cycle(int? count, (int, int)? size, CancellationToken stop)
    {
        List<string> round = [.. Paths];
        do
        {
            List<string> whole = [];
            foreach (string path in round)
            {
                using IEnumerator<Frame> frames = Open(path, size, count > Paths.Count, stop).GetEnumerator();
                bool? more;
                bool any = false;
                while ((more = Advance(frames, path)) == true)
                {
                    any = true;
                    yield return frames.Current;
                }

                whole.AddRange(more == false && any && path != VideoInput.StandardInput ? [path] : []);
            }

            round = whole;
        } while (count is not null && round.Count > 0);
    }

    /// <summary>Null if the input turned out bad.</summary>
    private bool? Advance(IEnumerator<Frame> frames, string path)
    {
        try
        {
            return frames.MoveNext();
        }
        catch (InvalidDataException e)
        {
            _refused(e.Message.StartsWith($"{path}: ", StringComparison.Ordinal) ? e.Message : $"{path}: {e.Message}");
            return null;
        }
    }

    private IEnumerable<Frame> Open(string path, (int, int)? size, bool keep, CancellationToken stop)
    {
        bool raw = path == VideoInput.StandardInput;
        string stem = raw ? "frame" : Path.GetFileNameWithoutExtension(path);
        if (!raw && !VideoInput.IsVideo(path))
        {
            yield return new Frame(stem, Load(path, keep));
            yield break;
        }

        // A camera cannot be made to wait. A pipe can, and is paced by --fps like a file.
        foreach (
            var (index, picture) in (
                raw ? VideoInput.Raw(Console.OpenStandardInput(), size!.Value, stop) : VideoInput.Decode(path, size, stop)
            ).Index()
        )
        {
            yield return new Frame(
                FormattableString.Invariant($"{stem}-{index:D6}"),
                picture,
                VideoInput.IsCamera(path) ? Clock.Now : null
            );
        }
    }

    private Picture Load(string path, bool keep)
    {
        Picture picture = _kept.GetValueOrDefault(path) ?? PictureFile.Load(path);
        if (keep && _keptBytes + picture.Rgb.Length <= MaxKept && _kept.TryAdd(path, picture))
        {
            _keptBytes += picture.Rgb.Length;
        }

        return picture;
    }
}
