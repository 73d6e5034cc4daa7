using System.CommandLine;
using System.CommandLine.Parsing;
using System.Globalization;
using System.Text.RegularExpressions;
using RobustNtc.Codec;

namespace RobustNtc.Cli.Options;

/// <summary>Makes flags whose values may carry a unit, and whose errors say what was expected.</summary>
/// <remarks>A description is whole sentences, and ends with "Default: X." if there is one. A new flag also needs a group in the help.</remarks>
internal static partial class Flags
{
    private static readonly Dictionary<string, decimal> Frequencies = new(StringComparer.OrdinalIgnoreCase)
    {
        ["Hz"] = 1,
        ["kHz"] = 1e3m,
        ["MHz"] = 1e6m,
        ["GHz"] = 1e9m,
        ["k"] = 1e3m,
        ["M"] = 1e6m,
        ["G"] = 1e9m,
        ["kS/s"] = 1e3m,
        ["MS/s"] = 1e6m,
        ["Msps"] = 1e6m,
    };

    private static readonly Dictionary<string, decimal> Times = new(StringComparer.OrdinalIgnoreCase)
    {
        ["ns"] = 1e-9m,
        ["us"] = 1e-6m,
        ["µs"] = 1e-6m,
        ["ms"] = 1e-3m,
        ["s"] = 1,
        ["min"] = 60,
    };

    /// <summary>A number in a unit. A frequency or a time may come in any other, as in 2.45GHz or 10ms.</summary>
    public static Option<double?> Number(string name, string unit, string description) =>
        new(name)
        {
            Description = description,
            HelpName = unit.Length > 0 ? unit : "number",
            CustomParser = result =>
                Parse(result.Tokens[^1].Value, unit)
                ?? Refuse<double?>(result, name, unit.Length > 0 ? $"a number in {unit}" : "a number"),
        };

    /// <summary>A whole number.</summary>
    public static Option<int?> Count(string name, string description, int lowest = 1) =>
        new(name)
        {
            Description = description,
            HelpName = "N",
            CustomParser = result =>
                int.TryParse(result.Tokens[^1].Value, CultureInfo.InvariantCulture, out int value) && value >= lowest
                    ? value
                    : Refuse<int?>(result, name, $"a whole number from {lowest} to {int.MaxValue}"),
        };

    /// <summary>Any text that is not empty.</summary>
    /// <param name="kind">What the help calls the value, such as "file".</param>
    public static Option<string?> Text(string name, string kind, string description) =>
        new(name)
        {
            Description = description,
            HelpName = kind,
            CustomParser = result =>
                result.Tokens[^1].Value is { Length: > 0 } value ? value : Refuse<string?>(result, name, $"a {kind}"),
        };

    public static Option<(int, int)?> Size(string name, string description) =>
        new(name)
        {
            Description = description,
            HelpName = "WxH",
            CustomParser = result =>
                ParseSize(result.Tokens[^1].Value)
                ?? Refuse<(int, int)?>(
                    result,
                    name,
                    $"a size such as 256x256, of at most {Picture.MaxPixels / 1_000_000} megapixels"
                ),
        };

    /// <summary>One of some names, in any letter case. The help shows up to three; a description must give any more.</summary>
    public static Option<T?> Choice<T>(string name, string description, IReadOnlyDictionary<string, T> choices)
        where T : struct => OneOf<T?>(name, description, [.. choices.Keys], word => choices[word]);

    /// <summary>The same, where the value is the name itself.</summary>
    public static Option<string?> Choice(string name, string description, string[] names) =>
        OneOf<string?>(name, description, names, word => word);

    /// <summary>Lets a flag be given twice, once for each antenna.</summary>
    public static void AllowTwice(Option<string?> flag)
    {
        flag.Arity = new ArgumentArity(1, 2);
        flag.Description += " Give it twice for two antennas on separate radios.";
    }

    /// <summary>Every value that a flag was given.</summary>
    public static string[] Each(ParseResult parsed, Option<string?> flag) =>
        [.. parsed.GetResult(flag)?.Tokens.Select(token => token.Value) ?? []];

    /// <summary>A number with an optional unit after it, converted to the unit wanted. Null if it is none, or the units do not match.</summary>
    public static double? Parse(string text, string unit)
    {
        Match match = Quantity().Match(text.Trim());
        string given = match.Groups[2].Value;
        if (
            !double.TryParse(match.Groups[1].Value, NumberStyles.Float, CultureInfo.InvariantCulture, out double value)
            || !double.IsFinite(value)
        )
        {
            return null;
        }

        if (given.Length == 0 || given.Equals(unit, StringComparison.OrdinalIgnoreCase))
        {
            return value;
        }

        // In decimal, so that 2.45GHz is 2,450,000,000 exactly. The bound keeps the product within that type.
        Dictionary<string, decimal> family = Times.ContainsKey(unit) ? Times : Frequencies;
        return Math.Abs(value) < 1e15 && family.TryGetValue(unit, out decimal to) && family.TryGetValue(given, out decimal from)
            ? (double)((decimal)value * from / to)
            : null;
    }

    private static Option<T> OneOf<T>(string name, string description, string[] names, Func<string, T> valueOf) =>
        new(name)
        {
            Description = description,
            HelpName = names.Length > 3 ? "name" : string.Join('|', names),
            CustomParser = result =>
                result.Tokens[^1].Value.ToLowerInvariant() is var word && names.Contains(word)
                    ? valueOf(word)
                    : Refuse<T>(result, name, $"one of {string.Join(", ", names)}"),
        };

    private static (int Width, int Height)? ParseSize(string text) =>
        text.Split('x', 'X', '×') is [var across, var down]
        && int.TryParse(across, CultureInfo.InvariantCulture, out int width)
        && int.TryParse(down, CultureInfo.InvariantCulture, out int height)
        && Picture.SizeProblem(width, height) is null
            ? (width, height)
            : null;

    /// <summary>Records the error, which ends the command before it runs, and returns no value.</summary>
    private static T? Refuse<T>(ArgumentResult result, string name, string expected)
    {
        result.AddError($"{name} takes {expected}, not '{result.Tokens[^1].Value}'");
        return default;
    }

    /// <summary>A number, and whatever follows it.</summary>
    [GeneratedRegex(@"^([-+]?[0-9.]+(?:[eE][-+]?[0-9]+)?)\s*(.*)$")]
    private static partial Regex Quantity();
}
