using Tomlyn;
using Tomlyn.Syntax;

namespace RobustNtc.Radio.Files;

/// <summary>The keys of one table of a TOML file, in any letter case. Every error names its line.</summary>
/// <remarks>Each reader gives null for a key that is absent, and throws InvalidDataException for a value of the wrong kind.</remarks>
internal sealed class TomlSection
{
    private const int MaxBytes = 64 << 10;
    private const int MaxBrackets = 256;

    private readonly Dictionary<string, ValueSyntax?> _keys = new(StringComparer.OrdinalIgnoreCase);
    private readonly Dictionary<string, TableSyntaxBase> _tables = new(StringComparer.OrdinalIgnoreCase);

    private TomlSection(
        IEnumerable<KeyValueSyntax> items,
        IEnumerable<TableSyntaxBase> tables,
        string[] validKeys,
        string[] validTables
    )
    {
        foreach (KeyValueSyntax item in items)
        {
            Add(_keys, item.Key, item.Value, validKeys, "key");
        }

        foreach (TableSyntaxBase table in tables)
        {
            Add(_tables, table.Name, table, validTables, "table");
        }
    }

    private TomlSection(string key, ValueSyntax? value) => _keys[key] = value;

    /// <exception cref="InvalidDataException">The file is not TOML, or has a key or a table that is not listed.</exception>
    public static TomlSection Read(Stream stream, string[] validKeys, params string[] validTables)
    {
        DocumentSyntax document = Parse(stream);
        return new TomlSection(document.KeyValues, document.Tables, validKeys, validTables);
    }

    /// <summary>The top of a file, and each of its [[name]] tables.</summary>
    /// <exception cref="InvalidDataException">The file is not TOML, or has a key or a table that is not listed.</exception>
    public static (TomlSection Top, TomlSection[] Tables) ReadList(
        Stream stream,
        string[] validKeys,
        string name,
        string[] validTableKeys
    )
    {
        DocumentSyntax document = Parse(stream);
        foreach (TableSyntaxBase table in document.Tables)
        {
            // The name may come many times, so it is only checked.
            Add([], table.Name, table, [name], "table");
        }

        return (
            new(document.KeyValues, [], validKeys, []),
            [.. document.Tables.Select(table => new TomlSection(table.Items, [], validTableKeys, []))]
        );
    }

    public TomlSection? Table(string name, params string[] validKeys) =>
        _tables.TryGetValue(name, out TableSyntaxBase? table) ? new TomlSection(table.Items, [], validKeys, []) : null;

    /// <summary>A key that takes a list or one value: for each value, a table in which the key has only that one.</summary>
    public IReadOnlyList<TomlSection>? Each(string key) =>
        Value(key) switch
        {
            null => null,
            ArraySyntax { Items.ChildrenCount: 0 } => throw Refuse(key, "is an empty list"),
            ArraySyntax list => [.. list.Items.Select(item => new TomlSection(key, item.Value))],
            _ => [this],
        };

    public string? Text(string key) =>
        Value(key) switch
        {
            null => null,
            StringValueSyntax text => text.Value,
            _ => throw Refuse(key, "must be text in quotes"),
        };

    /// <summary>One of some words, as listed.</summary>
    public string? Word(string key, params string[] words) =>
        Text(key) is not { } text
            ? null
            : words.FirstOrDefault(word => word.Equals(text.Trim(), StringComparison.OrdinalIgnoreCase))
                ?? throw Refuse(key, $"cannot be '{text}'{Spelling.Suggest(text, words)}");

    public double? Number(string key, double lowest, double highest) =>
        Value(key) switch
        {
            null => null,
            IntegerValueSyntax { Value: var whole } when whole >= lowest && whole <= highest => whole,
            FloatValueSyntax { Value: var real } when real >= lowest && real <= highest => real,
            _ => throw Refuse(key, FormattableString.Invariant($"must be a number from {lowest} to {highest}")),
        };

    public bool IsText(string key) => Value(key) is StringValueSyntax;

    /// <summary>Whether a key that takes a number or one word has the word.</summary>
    public bool Is(string key, string word) => IsText(key) && Word(key, word) is not null;

    public bool? Flag(string key) =>
        Value(key) switch
        {
            null => null,
            BooleanValueSyntax flag => flag.Value,
            _ => throw Refuse(key, "must be true or false"),
        };

    public int? Whole(string key, int lowest, int highest) =>
        Number(key, lowest, highest) switch
        {
            null => null,
            { } number when double.IsInteger(number) => (int)number,
            _ => throw Refuse(key, "must be a whole number"),
        };

    /// <summary>An exception to throw, which names the key and its line.</summary>
    public InvalidDataException Refuse(string key, string problem) =>
        new(
            _keys.TryGetValue(key, out ValueSyntax? item) && item is not null
                ? $"line {item.Span.Start.Line + 1}: '{key}' {problem}"
                : $"'{key}' {problem}"
        );

    private static DocumentSyntax Parse(Stream stream)
    {
        // A comment saved in a legacy code page does not decode, and does no harm.
        string text = TextFile.Read(stream, MaxBytes).Replace('\uFFFD', '?');

        // The parser recurses on brackets, and would overflow its stack.
        if (text.Count(c => c is '[' or '{') > MaxBrackets)
        {
            throw new InvalidDataException("it has too many tables and lists");
        }

        DocumentSyntax document = Toml.Parse(text + "\n");
        return document.Diagnostics.FirstOrDefault(d => d.Kind == DiagnosticMessageKind.Error) is { } error
            ? throw new InvalidDataException($"line {error.Span.Start.Line + 1}: it is not valid TOML: {error.Message}")
            : document;
    }

    /// <param name="kind">"key" or "table", for the message.</param>
    private static void Add<T>(Dictionary<string, T> known, KeySyntax? key, T item, string[] valid, string kind)
    {
        string name = NameOf(key);
        string line = $"line {key?.Span.Start.Line + 1}";
        if (!valid.Contains(name, StringComparer.OrdinalIgnoreCase))
        {
            throw new InvalidDataException($"{line}: there is no {kind} '{name}'{Spelling.Suggest(name, valid)}");
        }

        if (!known.TryAdd(name, item))
        {
            throw new InvalidDataException($"{line}: '{name}' is given twice");
        }
    }

    /// <summary>A dotted key is taken whole, and so is never a valid one.</summary>
    private static string NameOf(KeySyntax? key) =>
        key switch
        {
            { DotKeys.ChildrenCount: > 0 } => key.ToString().Trim(),
            { Key: BareKeySyntax bare } => bare.Key?.Text ?? "",
            { Key: StringValueSyntax quoted } => quoted.Value ?? "",
            _ => "",
        };

    private ValueSyntax? Value(string key) => _keys.GetValueOrDefault(key);
}
