using System.CommandLine;
using System.CommandLine.Parsing;
using System.Text.RegularExpressions;
using RobustNtc.Cli.Options;
using RobustNtc.Radio.Files;
using RobustNtc.Radio.Pictures;
using RobustNtc.Radio.Recordings;

namespace RobustNtc.Cli;

/// <summary>Tells the <see cref="OutputGuard"/> which files a command line names, before the command runs.</summary>
/// <remarks>
/// The flags that name outputs are --report, --plot and every one that ends in -out. Any other word that names an existing file is
/// taken for an input. So a new flag is guarded by its name alone.
/// </remarks>
internal static partial class NamedFiles
{
    private const string StandardStream = "-";

    /// <exception cref="ArgumentException">An output is an address, an input, another output, or a picture that a pattern put there.</exception>
    public static void Declare(ParseResult parsed, OutputGuard guard)
    {
        SymbolResult[] given = [.. parsed.CommandResult.Children];
        if (given.OfType<OptionResult>().SelectMany(PathsOf).FirstOrDefault(FileErrors.HasUndecodableName) is { } mangled)
        {
            throw new ArgumentException($"{mangled}: {FileErrors.UndecodableName}");
        }

        OptionResult[] outputs = [.. given.OfType<OptionResult>().Where(flag => NamesOutput(flag.Option.Name))];
        foreach (string path in given.Except(outputs).SelectMany(PathsOf))
        {
            guard.AddInput(path);
        }

        foreach (OptionResult flag in outputs)
        {
            foreach (string path in PathsOf(flag).Where(path => !(flag.Option is OutFlag && PlayerAddress.IsAddress(path))))
            {
                RefuseAddress(flag.Option.Name, path);
                guard.AddOutput(path, flag.Option.Name);
                RefuseForgottenValue(flag.Option.Name, path);
            }
        }
    }

    private static bool NamesOutput(string flag) =>
        flag is "--report" or "--plot" || flag.EndsWith("-out", StringComparison.Ordinal);

    /// <summary>The name of either file of a SigMF recording stands for both.</summary>
    private static IEnumerable<string> PathsOf(SymbolResult symbol) =>
        symbol
            .Tokens.Select(token => token.Value)
            .Where(word => word is not ("" or StandardStream))
            .SelectMany(word => word.Contains(".sigmf-", StringComparison.OrdinalIgnoreCase) ? RecordingFile.Paths(word) : [word])
            .OfType<string>();

    private static void RefuseAddress(string flag, string path)
    {
        // --data-out serves udp://, and refuses other URLs itself.
        bool servesUrls = flag == "--data-out";
        if (!Address().IsMatch(path) || (servesUrls && path.Contains("://", StringComparison.Ordinal)))
        {
            return;
        }

        string remedy = flag switch
        {
            "--data-out" => "give a path, or an address such as udp://127.0.0.1:5000",
            "--out" or "--iq-out" or "--symbols-out" => "give a path, or pipe the output to a program that sends it",
            _ => "give a path",
        };
        throw new ArgumentException($"{flag} cannot write to the address {path}: {remedy}");
    }

    /// <summary>A URL, a protocol's name and a colon as ffmpeg and socat take them, or a host and a port. A drive letter is none.</summary>
    [GeneratedRegex(
        @"^([a-z][a-z0-9+.-]+://|(udp|tcp|rtp|rtsp|rtmp|srt|https?|pipe|unix|file):|(localhost|\d+(\.\d+){3}|\[[0-9a-f:.]+\])?:\d+/?$)",
        RegexOptions.IgnoreCase | RegexOptions.ExplicitCapture | RegexOptions.CultureInvariant
    )]
    private static partial Regex Address();

    private static void RefuseForgottenValue(string flag, string path)
    {
        // In "--report *.png" the value was forgotten, and the shell has put the first picture in its place.
        bool writesPictures = flag is "--out" or "--plot";
        if (!writesPictures && File.Exists(path) && (MediaNames.IsPicture(path) || MediaNames.IsVideo(path)))
        {
            throw new ArgumentException($"{path} is a picture or a video, and is not overwritten: give {flag} a name of its own");
        }
    }
}
