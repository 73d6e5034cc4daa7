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
        Command command = parsed.CommandResult.Command;
        if (UnknownFlag(parsed, args) is { } flag)
        {
            return $"{command.Name} has no flag {flag}{Spelling.Suggest(flag, command.Options.Select(option => option.Name))}";
        }

        if (command is RootCommand && parsed.UnmatchedTokens is [var word, ..])
        {
            string nearest = Spelling.Suggest(word, command.Subcommands.Select(known => known.Name));
            return $"there is no command '{word}'{(nearest.Length > 0 ? nearest : "; rntc help lists them")}";
        }

        return parsed.Errors is [var error, ..] ? error.Message : null;
    }

    /// <summary>The parser takes a mistyped flag for an input file. Only after -- may a file's name begin with a dash.</summary>
    private static string? UnknownFlag(ParseResult parsed, string[] args)
    {
        IEnumerable<string> inputs = parsed
            .CommandResult.Children.OfType<ArgumentResult>()
            .SelectMany(argument => argument.Tokens.Select(token => token.Value));
        IEnumerable<string> beforeDashes = args.TakeWhile(arg => arg != "--");
        string? word = parsed
            .UnmatchedTokens.Concat(inputs)
            .FirstOrDefault(word => word is ['-', _, ..] && beforeDashes.Contains(word));
        return word?.Split('=')[0];
    }
}
