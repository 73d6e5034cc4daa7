using System.Text.Json;
using System.Text.Json.Serialization;

namespace RobustNtc.Radio.Files;

/// <summary>Writes this project's JSON files, and reads ones whose shape is not to be trusted.</summary>
internal static class JsonFile
{
    public static JsonSerializerOptions Options { get; } =
        new()
        {
            WriteIndented = true,
            PropertyNamingPolicy = JsonNamingPolicy.SnakeCaseLower,
            DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull,
            Converters = { new JsonStringEnumConverter(JsonNamingPolicy.KebabCaseLower) },
        };

    public static void Save<T>(T contents, OutputPath path) => AtomicFile.Write(path, file =>
        {
            JsonSerializer.Serialize(file, contents, Options);
            file.WriteByte((byte)'\n');
        });

    /// <param name="what">Its kind, for the message.</param>
    /// <exception cref="InvalidDataException">It is not JSON, or a key is missing or of the wrong type.</exception>
    public static T Read<T>(Stream stream, int maxBytes, string what, Func<JsonElement, T> interpret)
    {
        try
        {
            using var document = JsonDocument.Parse(
                TextFile.Read(stream, maxBytes),
                new JsonDocumentOptions { AllowTrailingCommas = true, CommentHandling = JsonCommentHandling.Skip }
            );
            return interpret(document.RootElement);
        }
        catch (JsonException e)
        {
            throw new InvalidDataException($"it is not {what}: the JSON is damaged at line {e.LineNumber + 1}", e);
        }
        catch (Exception e) when (e is InvalidOperationException or FormatException or OverflowException)
        {
            throw new InvalidDataException($"it is not {what}: a value has the wrong type or size", e);
        }
    }

    /// <summary>A key's value, in any letter case; null if it is absent or null.</summary>
    public static JsonElement? Optional(this JsonElement owner, string key) =>
        owner
            .EnumerateObject()
            .Where(property =>
                property.Name.Equals(key, StringComparison.OrdinalIgnoreCase) && property.Value.ValueKind != JsonValueKind.Null
            )
            .Select(property => (JsonElement?)property.Value)
            .FirstOrDefault();

    /// <exception cref="InvalidDataException">The key is absent or null.</exception>
    public static JsonElement Required(this JsonElement owner, string key) =>
        owner.Optional(key) ?? throw new InvalidDataException($"it has no '{key}'");

    /// <summary>An integer, also when it is written as 64.0, as some writers do.</summary>
    public static int Whole(this JsonElement value) =>
        double.IsInteger(value.GetDouble()) ? checked((int)value.GetDouble()) : throw new FormatException();

    /// <summary>The elements of a key's list; none if the key is absent.</summary>
    public static IEnumerable<JsonElement> Items(this JsonElement owner, string key) =>
        owner.Optional(key)?.EnumerateArray() ?? Enumerable.Empty<JsonElement>();
}
