using System.CommandLine;
using System.CommandLine.Parsing;
using RobustNtc.Radio.Files;

namespace RobustNtc.Cli;

/// <summary>Finds what is wrong with a command line.</summary>
internal static class ArgumentErrors
{
    /// <summary>Null if nothing is.</summary>
    public static string? Find(ParseResult parsed, string[] args)
    {
        // The parser would take a mistyped flag for an input file.
        Command command = parsed.CommandResult.Command;
        IEnumerable<string> loose = parsed.UnmatchedTokens.Concat(
            parsed
                .CommandResult.Children.OfType<ArgumentResult>()
                .SelectMany(argument => argument.Tokens.Select(token => token.Value))
        );
        if (
            loose.FirstOrDefault(word =>
                word.Length > 1 && word[0] == '-' && args.TakeWhile(arg => arg != "--").Contains(word)
            ) is
            { } flag
        )
        {
            string name = flag.Split('=')[0];
            return $"{command.Name} has no flag {name}{Spelling.Suggest(name, command.Options.Select(option => option.Name))}";
        }

        return command is RootCommand && parsed.UnmatchedTokens is [var word, ..]
                ? $"there is no command '{word}'{Spelling.Suggest(word, command.Subcommands.Select(known => known.Name))}"
            : parsed.Errors is [var error, ..] ? error.Message
            : null;
    }
}
