using System.CommandLine;
using RobustNtc.Link;
using RobustNtc.Link.Framing;

namespace RobustNtc.Cli.Options;

/// <summary>The flags that say whose bursts are whose. Every end has --link-id, and every sender --run-id.</summary>
internal static class IdentityFlags
{
    private const string Link = "--link-id",
        Run = "--run-id";

    public static Option<int?> LinkId() =>
        Flags.Count(
            Link,
            $"A number from 0 to {SenderId.MaxLink} that tells apart links which share "
                + "a band. Without it, a sender uses 0 and a receiver takes every link.",
            lowest: 0
        );

    public static Option<int?> RunId() =>
        Flags.Count(
            Run,
            $"A number from 0 to {SenderId.MaxRun} that marks this run. Fix it to send the "
                + "same samples again. Without it, the number is random, or 0 on the emulator.",
            lowest: 0
        );

    /// <summary>Null for one that was not given.</summary>
    /// <exception cref="ArgumentException">One is out of range.</exception>
    public static (int? LinkId, int? RunId) Read(ParseResult parsed) =>
        (Read(parsed, Link, "the link identity", SenderId.MaxLink), Read(parsed, Run, "the run identity", SenderId.MaxRun));

    private static int? Read(ParseResult parsed, string flag, string what, int highest)
    {
        int? value = parsed.CommandResult.Command.Options.Any(option => option.Name == flag) ? parsed.GetValue<int?>(flag) : null;
        SettingRange.Require(what, value ?? 0, 0, highest);
        return value;
    }
}
