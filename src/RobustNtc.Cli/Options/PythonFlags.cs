using System.CommandLine;
using RobustNtc.Radio.Python;

namespace RobustNtc.Cli.Options;

/// <summary>The flags that name the user's Python files.</summary>
internal static class PythonFlags
{
    private const string SchemeFlag = "--scheme",
        MetricFlag = "--metric";

    public static Option<string?> Metric() =>
        Flags.Text(
            MetricFlag,
            "python:file",
            "Also score each picture with the function score(sent, received) of this Python file."
        );

    /// <summary>For a receiver alone, which needs no other scheme named.</summary>
    public static Option<string?> ReceiversScheme() =>
        Flags.Text(
            SchemeFlag,
            "python:file",
            "Decode the bursts of a Python scheme with this file. The built-in schemes need no flag."
        );

    /// <exception cref="ArgumentException">It names no Python file.</exception>
    public static string? MetricName(ParseResult parsed) => Named(parsed, MetricFlag, mustBePython: true);

    /// <summary>The file of --scheme, if it names one. Python is not started yet.</summary>
    /// <exception cref="InvalidDataException">It cannot be read.</exception>
    public static PythonFile? ReadScheme(ParseResult parsed, bool sends, bool receives) =>
        Named(parsed, SchemeFlag, mustBePython: !sends) is { } name
            ? new(name, "", [.. sends ? ["encode"] : (string[])[], .. receives ? ["decode"] : (string[])[]])
            {
                SurvivesBadBursts = !sends,
            }
            : null;

    /// <inheritdoc cref="ReadScheme" path="/exception"/>
    public static PythonFile? ReadMetric(ParseResult parsed) => MetricName(parsed) is { } name ? new(name, "", "score") : null;

    private static string? Named(ParseResult parsed, string flag, bool mustBePython) =>
        parsed.GetResult(flag)?.Tokens is not [.., { Value: var name }] ? null
        : PythonFile.IsNamed(name) ? name
        : mustBePython ? throw new ArgumentException($"{flag} takes python:FILE here, not '{name}'")
        : null;
}
