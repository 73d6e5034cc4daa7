using System.Globalization;
using System.Text.RegularExpressions;

namespace RobustNtc.Radio.Pictures;

/// <summary>What a decoding ffmpeg has said of its input. A camera or a stream can be opened only once, so there is no ffprobe.</summary>
/// <remarks>
/// With <see cref="Arguments"/>, each line carries its level, as in "[h264 @ 0x55f1] [error] no frame!". ffmpeg describes the input,
/// decodes the first frame, and then describes the output. If its filters include showinfo, it also describes each frame.
/// </remarks>
internal sealed partial class FfmpegLog
{
    private readonly TaskCompletionSource _described = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private bool _outputBegun;
    private string? _plainLine;
    private FrameFormat? _frame;

    public static IReadOnlyList<string> Arguments { get; } = ["-hide_banner", "-nostats", "-loglevel", "repeat+level+info"];

    /// <summary>Completes when the output has been described, after which the facts about the input are final.</summary>
    public Task Described => _described.Task;

    /// <summary>The demuxer's name, such as mpegts; null if ffmpeg could not open the input.</summary>
    public string? Container { get; private set; }

    /// <summary>Whether ffmpeg was unsure of that, as it is of a file that is no video at all.</summary>
    public bool ContainerIsGuess { get; private set; }

    /// <summary>Of the first video stream; null if there is none.</summary>
    public string? Codec { get; private set; }

    public double? FramesPerSecond { get; private set; }

    public ColourTags Colours { get; private set; } = ColourTags.Srgb;

    /// <summary>As showinfo describes it. A stream that is joined in the middle tells nothing of its format before this frame.</summary>
    public FrameFormat? FirstFrame { get; private set; }

    /// <summary>The pixels of the whole picture, if it is stored as a grid of tiles.</summary>
    public long? GridPixels { get; private set; }

    /// <summary>The first error before any frame came.</summary>
    public string? EarlyError { get; private set; }

    /// <summary>The first error after that.</summary>
    public string? LateError { get; private set; }

    /// <summary>Its first error, or else its last line with no level, as from a system that cannot load it.</summary>
    public string? Complaint => EarlyError ?? LateError ?? _plainLine;

    /// <summary>Whether this build of ffmpeg lacks the input's decoder.</summary>
    public bool LacksDecoder { get; private set; }

    public void Add(string line)
    {
        ContainerIsGuess |= line.Contains("detected only with low score", StringComparison.Ordinal);
        if (ErrorLine().Match(line) is { Success: true } error)
        {
            AddError(error.Groups[1].Value.Trim());
        }
        else if (line.StartsWith("[Parsed_showinfo", StringComparison.Ordinal))
        {
            AddFrameLine(line);
        }
        else if (!line.StartsWith('[') && line.Trim().Length > 0)
        {
            _plainLine = line.Trim();
        }
        else if (InputLine().Match(line) is { Success: true } input)
        {
            Container ??= input.Groups[1].Value;
        }
        else if (GridLine().Match(line) is { Success: true } grid)
        {
            GridPixels ??= (long)(Number(grid.Groups[1]) * Number(grid.Groups[2]));
            Colours = ColoursIn(line);
            Codec ??= "tiles";
        }
        else if (line.StartsWith("[info] Output #0", StringComparison.Ordinal))
        {
            _outputBegun = true;
            _described.TrySetResult();
        }
        else if (Codec is null && VideoLine().Match(line) is { Success: true } video)
        {
            Codec = video.Groups[1].Value;
            FramesPerSecond = Rate().Match(line) is { Success: true } rate ? Number(rate.Groups[1]) : null;
            Colours = ColoursIn(line);
        }
    }

    private static double Number(Group digits) => double.Parse(digits.Value, CultureInfo.InvariantCulture);

    /// <summary>A stream's line has "matrix/primaries/transfer", and a frame's has "color_primaries:NAME color_trc:NAME".</summary>
    private static ColourTags ColoursIn(string line) =>
        new(
            PrimariesName().Match(line).Groups[1].Value switch
            {
                "bt2020" => Primaries.Bt2020,
                "smpte431" => Primaries.DciP3,
                "smpte432" => Primaries.DisplayP3,
                _ => Primaries.Bt709,
            },
            TransferName().Match(line).Groups[1].Value switch
            {
                "smpte2084" => Transfer.Pq,
                "arib-std-b67" => Transfer.Hlg,
                "linear" => Transfer.Linear,
                _ => Transfer.Sdr,
            }
        );

    /// <summary>showinfo gives a frame's format on one line, and its colours on a later one.</summary>
    private void AddFrameLine(string line)
    {
        if (FirstFrame is not null)
        {
            return;
        }

        if (FrameLine().Match(line) is { Success: true, Groups: var frame })
        {
            _frame = new(frame[1].Value, (int)Number(frame[2]), (int)Number(frame[3]), IsInterlaced: frame[4].Value != "P");
        }
        else if (_frame is not null && MatrixName().Match(line) is { Success: true } matrix)
        {
            Colours = ColoursIn(line);
            FirstFrame = _frame with { HasMatrix = matrix.Groups[1].Value is not ("unknown" or "reserved") };
        }
    }

    private void AddError(string message)
    {
        LacksDecoder |= NoDecoder().IsMatch(message);
        if (_outputBegun)
        {
            LateError ??= message;
        }
        else
        {
            EarlyError ??= message;
        }
    }

    [GeneratedRegex(@"^(?:\[[^\]]*\] )*\[(?:error|fatal|panic)\] (.+)")]
    private static partial Regex ErrorLine();

    [GeneratedRegex(@"^\[info\] Input #0, ([^ ]+), from")]
    private static partial Regex InputLine();

    [GeneratedRegex(@"^\[info\] +Stream group #0:.*Tile Grid:.* (\d+)x(\d+)")]
    private static partial Regex GridLine();

    [GeneratedRegex(@"^\[info\] +Stream #0:\S+: Video: (\w+)(?!.*attached pic)")]
    private static partial Regex VideoLine();

    [GeneratedRegex(@", (\d+(?:\.\d+)?) (?:fps|tbr)")]
    private static partial Regex Rate();

    [GeneratedRegex(@" fmt:(\w+) .* s:(\d+)x(\d+) i:(\w)")]
    private static partial Regex FrameLine();

    [GeneratedRegex(@" color_space:(\S+)")]
    private static partial Regex MatrixName();

    [GeneratedRegex("(?:/|primaries:)(bt2020|smpte431|smpte432)[/ ]")]
    private static partial Regex PrimariesName();

    [GeneratedRegex(@"(?:/|trc:)(smpte2084|arib-std-b67|linear)\b")]
    private static partial Regex TransferName();

    [GeneratedRegex("no decoder found|Decoder .* not found")]
    private static partial Regex NoDecoder();
}
