using System.Text.Json;
using System.Text.Json.Nodes;
using RobustNtc.Radio.Files;

namespace RobustNtc.Radio.Recordings;

/// <summary>Writes SigMF 1.2 metadata. A recording that was made from another keeps all of that one's that still holds.</summary>
internal static class SigMfWriter
{
    private const string SigMfVersion = "1.2.5";
    private const string ExtensionVersion = "1.0.0";

    // These describe the bytes of the file that was read, or name it.
    private static readonly string[] KeysOfTheOldFile =
    [
        SigMf.ChannelsKey,
        "core:sha512",
        "core:dataset",
        "core:trailing_bytes",
        "core:header_bytes",
        "core:data_doi",
        "core:meta_doi",
        "core:collection",
    ];

    /// <exception cref="IOException">It cannot be written.</exception>
    public static void Write(Recording recording, OutputPath metaPath) => JsonFile.Save(Root(recording), metaPath);

    /// <summary>For samples that are yet to come, since an annotation past their end would mark the recording as damaged.</summary>
    /// <exception cref="IOException">It cannot be written.</exception>
    public static void WriteWithoutAnnotations(Recording recording, OutputPath metaPath)
    {
        JsonObject root = Root(recording);
        root["annotations"] = new JsonArray();
        JsonFile.Save(root, metaPath);
    }

    private static JsonObject Root(Recording recording)
    {
        JsonElement? given = recording.Metadata;
        JsonObject root = Copy(given);
        root["global"] = Global(recording, given?.Optional("global"));
        root["captures"] = CopyList(given, "captures") ?? [FirstCapture(recording)];
        root["annotations"] = CopyList(given, "annotations") ?? [.. recording.Annotations.Select(ToJson)];
        return root;
    }

    private static JsonObject Global(Recording recording, JsonElement? given)
    {
        JsonObject global = Copy(given);
        global["core:datatype"] = recording.Format.Name;
        global["core:version"] = SigMfVersion;
        SetIfKnown(global, "core:sample_rate", recording.SampleRateHz);
        SetIfKnown(global, SigMf.ChannelsKey, recording.Channels > 1 ? recording.Channels : null);
        global.TryAdd("core:recorder", "rntc");
        global["core:extensions"] = Extensions(given?.Optional("core:extensions"));
        SetIfKnown(global, SigMf.SignalPowerKey, recording.SignalPower);
        SetIfKnown(global, SigMf.FftSizeKey, recording.FftSize);
        return global;
    }

    /// <summary>The given extensions, as the list that SigMF has used since version 1.0, and ours.</summary>
    private static JsonArray Extensions(JsonElement? given)
    {
        IEnumerable<JsonObject> others = given switch
        {
            { ValueKind: JsonValueKind.Array } list => list.EnumerateArray().Select(item => Copy(item)),
            { ValueKind: JsonValueKind.Object } old => old.EnumerateObject().Select(FromOldForm),
            _ => [],
        };
        return [.. others.Where(other => $"{other["name"]}" != SigMf.Namespace), Extension(SigMf.Namespace, ExtensionVersion)];

        // There, each name's value was a version, or the word "optional".
        static JsonObject FromOldForm(JsonProperty old) =>
            Extension(old.Name, old.Value.ToString() is not "optional" and var version ? version : "0.0.0");
    }

    private static JsonObject Extension(string name, string version) =>
        new()
        {
            ["name"] = name,
            ["version"] = version,
            ["optional"] = true,
        };

    private static JsonObject FirstCapture(Recording recording)
    {
        var capture = new JsonObject { ["core:sample_start"] = 0 };
        SetIfKnown(capture, "core:frequency", recording.FrequencyHz);
        return capture;
    }

    private static JsonNode ToJson(Annotation annotation) =>
        new JsonObject
        {
            ["core:sample_start"] = annotation.Start,
            ["core:sample_count"] = annotation.Count,
            ["core:label"] = annotation.Label,
        };

    /// <summary>Null if the list is absent or empty.</summary>
    private static JsonArray? CopyList(JsonElement? root, string key) =>
        root?.Optional(key) is { } list && list.GetArrayLength() > 0
            ? [.. list.EnumerateArray().Select(item => Copy(item))]
            : null;

    /// <summary>An object's keys, without those of the old file. A key that comes twice keeps its first value, as when it is read.</summary>
    private static JsonObject Copy(JsonElement? given)
    {
        var copy = new JsonObject(new JsonNodeOptions { PropertyNameCaseInsensitive = true });
        foreach (JsonProperty property in given?.EnumerateObject() ?? Enumerable.Empty<JsonProperty>())
        {
            if (!KeysOfTheOldFile.Contains(property.Name, StringComparer.OrdinalIgnoreCase))
            {
                copy.TryAdd(property.Name, JsonSerializer.SerializeToNode(property.Value));
            }
        }

        return copy;
    }

    private static void SetIfKnown(JsonObject owner, string key, JsonNode? value)
    {
        if (value is not null)
        {
            owner[key] = value;
        }
    }
}
