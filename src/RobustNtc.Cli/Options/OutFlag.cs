using System.CommandLine;

namespace RobustNtc.Cli.Options;

/// <summary>The --out of a command that receives pictures. It may be given twice, to watch and to record.</summary>
internal sealed class OutFlag : Option<string[]>
{
    private const string Flag = "--out";

    /// <param name="unset">A sentence on what happens without the flag.</param>
    public OutFlag(string unset)
        : base(Flag)
    {
        Description =
            "Where the pictures go: a folder, a picture such as got.png, a video such as got.mp4, or a player at udp://HOST:PORT "
            + $"or rtp://HOST:PORT. The name - writes PPM frames to standard output. Give it twice for two outputs. {unset}";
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
