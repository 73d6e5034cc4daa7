using System.CommandLine;
using RobustNtc.Radio.Recordings;

namespace RobustNtc.Cli.Options;

/// <summary>The flags that name a recording to write.</summary>
internal sealed class RecordingOutputFlags
{
    private readonly Option<string?> _path = Flags.Text(
        "--iq-out",
        "file",
        "Write the samples as SigMF if the name ends in .sigmf-meta, and otherwise as a raw file. The name - means standard output."
    );
    private readonly Option<string?> _format = Flags.Text(
        "--out-format",
        "type",
        "The sample format of --iq-out: cf32_le for GNU Radio, ci16_le "
            + "for UHD's tools, or ci8 for hackrf_transfer. Default: cf32_le."
    );

    /// <param name="description">Of --iq-out, in place of the usual one.</param>
    public RecordingOutputFlags(Command command, string? description = null)
    {
        _path.Description = description ?? _path.Description;
        Array.ForEach<Option>([_path, _format], command.Add);
    }

    /// <summary>Null if none was named.</summary>
    /// <exception cref="ArgumentException">The format cannot be written, or was given with nothing to write.</exception>
    public (string Path, SampleFormat Format)? Read(ParseResult parsed)
    {
        string? name = parsed.GetValue(_format);
        if (parsed.GetValue(_path) is not { } path)
        {
            return name is null ? null : throw new ArgumentException("--out-format needs --iq-out");
        }

        return (path, name is null ? SampleFormat.Cf32 : WritableFormat(name));
    }

    /// <summary>In any letter case, and with or without the byte order.</summary>
    private static SampleFormat WritableFormat(string name) =>
        SampleFormat.Writable.FirstOrDefault(format =>
            format.Name.Equals(name, StringComparison.OrdinalIgnoreCase)
            || format.Name.Equals($"{name}_le", StringComparison.OrdinalIgnoreCase)
        ) ?? throw new ArgumentException($"--out-format takes cf32_le, ci16_le or ci8, not '{name}'");
}
