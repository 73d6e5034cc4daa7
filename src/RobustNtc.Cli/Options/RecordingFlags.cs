using System.CommandLine;
using RobustNtc.Radio.Files;
using RobustNtc.Radio.Recordings;

namespace RobustNtc.Cli.Options;

/// <summary>The flags that name a recording to read.</summary>
internal sealed class RecordingFlags
{
    private readonly Option<string?> _format = Flags.Text(
        "--format",
        "type",
        "A raw file's samples: cf32_le, ci16_le, ci8 or cu8"
    );

    public RecordingFlags(Command command) => Array.ForEach<Option>([Input, _format], command.Add);

    public Option<string?> Input { get; } =
        Flags.Text("--iq-in", "file", "A SigMF recording, a raw file, or - for standard input");

    public static Option<string?> Output() =>
        Flags.Text("--iq-out", "file", "X.sigmf-meta, a raw file, or - for standard output; always cf32_le");

    /// <summary>The files behind a recording's name.</summary>
    public static string?[] Files(string? path) =>
        path is not null && SigMf.Pair(path) is var (meta, data) ? [meta, data] : [path];

    /// <summary>Null if none was named. Its sample rate is set.</summary>
    public Recording? Read(ParseResult parsed, double? rate)
    {
        if (parsed.GetValue(Input) is not { } path)
        {
            return null;
        }

        SampleFormat? format = parsed.GetValue(_format) is { } name ? SampleFormat.Parse(name) : null;
        if (SigMf.Pair(path) is var (meta, data) && (format is null || path == meta || File.Exists(meta)))
        {
            Recording described = FileErrors.Read(meta, stream => SigMf.Read(stream, data));
            return described with
            {
                Format = format ?? described.Format,
                SampleRateHz = rate
                    ?? described.SampleRateHz
                    ?? throw new InvalidDataException($"{meta}: it has no sample rate: give --rate"),
            };
        }

        // Standard input is most often another rntc, so it has that one's defaults.
        return path == Recording.StandardStream
                ? new Recording(path, format ?? SampleFormat.Cf32, rate ?? Phy.Grid.Air[0].SampleRateHz)
            : !Path.Exists(path) ? throw new InvalidDataException($"{path}: no such file or folder")
            : format is not null && rate is not null ? new Recording(path, format, rate)
            : throw new ArgumentException($"{path}: a raw file does not say what it holds: give --format and --rate");
    }
}
