using System.CommandLine;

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
}
