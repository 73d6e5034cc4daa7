using System.Globalization;
using System.Text.RegularExpressions;

namespace RobustNtc.Radio.Pictures;

/// <summary>What a decoding ffmpeg has said of its input. A camera or a stream can be opened only once, so there is no ffprobe.</summary>
/// <remarks>
/// With <see cref="Arguments"/>, each line carries its level, as in "[h264 @ 0x55f1] [error] no frame!". ffmpeg describes the input,
/// decodes the first frame, and then describes the output.
/// </remarks>
internal sealed partial class FfmpegLog
{
    private readonly TaskCompletionSource _described = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private bool _outputBegun;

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

    public Transfer Transfer { get; private set; }

    /// <summary>The pixels of the whole picture, if it is stored as a grid of tiles.</summary>
    public long? GridPixels { get; private set; }

    /// <summary>The first error before any frame came.</summary>
    public string? EarlyError { get; private set; }

    /// <summary>The first error after that.</summary>
    public string? LateError { get; private set; }

    /// <summary>Whether this build of ffmpeg lacks the input's decoder.</summary>
    public bool LacksDecoder { get; private set; }

    public void Add(string line)
    {
        ContainerIsGuess |= line.Contains("detected only with low score", StringComparison.Ordinal);
        if (ErrorLine().Match(line) is { Success: true } error)
        {
            AddError(error.Groups[1].Value.Trim());
        }
        else if (InputLine().Match(line) is { Success: true } input)
        {
            Container ??= input.Groups[1].Value;
        }
        else if (GridLine().Match(line) is { Success: true } grid)
        {
            GridPixels ??= (long)(Number(grid.Groups[1]) * Number(grid.Groups[2]));
            Transfer = TransferIn(line);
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
            Transfer = TransferIn(line);
        }
    }

    private static double Number(Group digits) => double.Parse(digits.Value, CultureInfo.InvariantCulture);

    private static Transfer TransferIn(string line)
    {
        if (line.Contains("smpte2084", StringComparison.Ordinal))
        {
            return Transfer.Pq;
        }

        return line.Contains("arib-std-b67", StringComparison.Ordinal) ? Transfer.Hlg : Transfer.Sdr;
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

    [GeneratedRegex("no decoder found|Decoder .* not found")]
    private static partial Regex NoDecoder();
}
