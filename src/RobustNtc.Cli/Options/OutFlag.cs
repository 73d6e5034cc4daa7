using System.CommandLine;
using System.CommandLine.Parsing;
using RobustNtc.Radio.Pictures;

namespace RobustNtc.Cli.Options;

/// <summary>The --out of a command that receives pictures. It may be given twice, to watch and to record.</summary>
internal sealed class OutFlag : Option<string[]>
{
    private const string Flag = "--out";

    /// <param name="folder">How the help describes a folder.</param>
    /// <param name="unset">What happens without the flag.</param>
    public OutFlag(string folder, string unset)
        : base(Flag)
    {
        Description =
            $"{folder}; X.png; a video such as X.mp4; udp://HOST:PORT or rtp://HOST:PORT for a player; or - for PPM frames on standard output. Twice for two of them ({unset})";
        HelpName = "path";
        Arity = new ArgumentArity(1, 2);
        Validators.Add(result =>
        {
            if (result.Tokens.Any(token => token.Value.Length == 0))
            {
                result.AddError($"{Flag} takes a path, not ''");
            }
        });
    }

    /// <summary>The same command line with - in place of each player's address, so that all which it writes to are files.</summary>
    public static ParseResult WithoutAddresses(ParseResult parsed, ParserConfiguration parser)
    {
        Token[] addresses =
        [
            .. parsed
                .CommandResult.Children.OfType<OptionResult>()
                .Where(flag => flag.Option is OutFlag)
                .SelectMany(flag => flag.Tokens)
                .Where(token => PlayerAddress.IsAddress(token.Value)),
        ];
        return addresses.Length == 0
            ? parsed
            : parsed.RootCommandResult.Command.Parse(
                [.. parsed.Tokens.Select(token => addresses.Contains(token) ? "-" : token.Value)],
                parser
            );
    }
}
