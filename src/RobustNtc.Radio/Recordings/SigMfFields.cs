using System.Text.Json;
using RobustNtc.Radio.Files;

namespace RobustNtc.Radio.Recordings;

/// <summary>
/// The values of one JSON object of SigMF metadata, by key in any letter case. An absent key gives null. A value of the wrong type
/// or size throws <see cref="InvalidDataException"/>, which names the key.
/// </summary>
internal readonly struct SigMfFields(JsonElement owner)
{
    public JsonValueKind KindOf(string key) => owner.Optional(key)?.ValueKind ?? JsonValueKind.Null;

    public SigMfFields? Section(string key) => Find(key, JsonValueKind.Object, "an object") is { } value ? new(value) : null;

    /// <summary>An absent list is empty.</summary>
    public SigMfFields[] Sections(string key)
    {
        const string Expected = "a list of objects";
        JsonElement[] items = Find(key, JsonValueKind.Array, Expected) is { } list ? [.. list.EnumerateArray()] : [];
        return items.All(item => item.ValueKind == JsonValueKind.Object)
            ? [.. items.Select(item => new SigMfFields(item))]
            : throw Wrong(key, Expected);
    }

    public string? Text(string key) => Find(key, JsonValueKind.String, "text in quotes")?.GetString();

    public bool? Flag(string key) =>
        KindOf(key) switch
        {
            JsonValueKind.Null => null,
            JsonValueKind.True => true,
            JsonValueKind.False => false,
            _ => throw Wrong(key, "true or false"),
        };

    public double? Number(string key)
    {
        double? value = Find(key, JsonValueKind.Number, "a number")?.GetDouble();
        return value is null or (> -1e30 and < 1e30) ? value : throw Wrong(key, "a number of a likely size");
    }

    /// <summary>Writers put 0 for a value that they do not know, so that counts as absent.</summary>
    public double? Positive(string key) =>
        Number(key) switch
        {
            < 0 => throw Wrong(key, "a positive number"),
            0 => null,
            var value => value,
        };

    /// <summary>An unsigned 64-bit count, exactly: a double would round it. Some writers put a point after every number.</summary>
    public ulong? Count(string key)
    {
        const string Expected = "a whole number from 0 to 2^64 - 1";
        if (Find(key, JsonValueKind.Number, Expected) is not { } value)
        {
            return null;
        }

        return value.TryGetDecimal(out decimal exact) && decimal.IsInteger(exact) && exact is >= 0 and <= ulong.MaxValue
            ? (ulong)exact
            : throw Wrong(key, Expected);
    }

    public static InvalidDataException Wrong(string key, string expected) => new($"its '{key}' must be {expected}");

    public static InvalidDataException Missing(string key) => new($"it has no '{key}'");

    private JsonElement? Find(string key, JsonValueKind kind, string expected) =>
        KindOf(key) == kind || KindOf(key) == JsonValueKind.Null ? owner.Optional(key) : throw Wrong(key, expected);
}
