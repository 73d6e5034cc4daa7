using System.CommandLine;
using RobustNtc.Link;
using RobustNtc.Radio;

namespace RobustNtc.Cli.Options;

/// <summary>--key, which every end and the sweep have.</summary>
internal static class KeyFlag
{
    private const string Name = "--key";

    public static Option<string?> Create() =>
        Flags.Text(
            Name,
            "file",
            "Encrypt and authenticate the link with this key from rntc keygen. Both ends need the same one."
        );

    public static string? PathIn(ParseResult parsed) => parsed.GetValue<string?>(Name);

    /// <summary>Null if it was not given.</summary>
    /// <param name="warn">Is told if others may read the file.</param>
    /// <exception cref="InvalidDataException">The file is no key.</exception>
    public static LinkKey? Read(ParseResult parsed, Action<string> warn)
    {
        if (PathIn(parsed) is not { } path)
        {
            return null;
        }

        LinkKey key = KeyFile.Read(path);
        if (KeyFile.IsExposed(path))
        {
            warn($"other users may read the key in {path}: give it the mode 0600");
        }

        return key;
    }
}
