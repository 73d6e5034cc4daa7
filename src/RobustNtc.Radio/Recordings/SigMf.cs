using System.Text.Json;
using System.Text.Json.Nodes;
using RobustNtc.Radio.Files;

namespace RobustNtc.Radio.Recordings;

/// <summary>SigMF 1.2 metadata, read leniently and written strictly.</summary>
internal static class SigMf
{
    private const string Meta = ".sigmf-meta",
        Data = ".sigmf-data",
        Extension = "rntc";
    private const int MaxBytes = 64 << 20;
    private const long MaxSamples = 1L << 56;

    /// <summary>The two files of a recording, from the name of either; null for any other name.</summary>
    public static (string MetaPath, string DataPath)? Pair(string path)
    {
        string extension = Path.GetExtension(path),
            stem = path[..^extension.Length];
        return extension.ToLowerInvariant() switch
        {
            Meta => (path, Partner(Data)),
            Data => (Partner(Meta), path),
            ".sigmf" => throw new InvalidDataException(
                $"{path}: SigMF archives are not supported: name a {Meta} file (tar unpacks an archive)"
            ),
            _ => null,
        };

        string Partner(string wanted) =>
            !File.Exists(stem + wanted) && File.Exists(stem + wanted.ToUpperInvariant())
                ? stem + wanted.ToUpperInvariant()
                : stem + wanted;
    }

    /// <exception cref="InvalidDataException">The metadata is damaged, or asks for something that is not supported.</exception>
    public static Recording Read(Stream metadata, string dataPath) =>
        JsonFile.Read(
            metadata,
            MaxBytes,
            "SigMF metadata",
            root =>
            {
                JsonElement global = root.Required("global");
                Check(global);
                long offset = Index(global, "core:offset");
                return new Recording(
                    DataPath(global, dataPath),
                    SampleFormat.Parse(global.Required("core:datatype").GetString() ?? ""),
                    Positive(global, "core:sample_rate")
                )
                {
                    FrequencyHz = root.Items("captures").Select(capture => Positive(capture, "core:frequency")).FirstOrDefault(),
                    SignalPower = Positive(global, $"{Extension}:signal_power"),
                    FftSize = global.Optional($"{Extension}:fft_size")?.Whole(),
                    TrailingBytes = Index(global, "core:trailing_bytes"),
                    Captures = Captures(root, offset),
                    Annotations =
                    [
                        .. root.Items("annotations")
                            .Select(item => new Annotation(
                                Index(item, "core:sample_start") - offset,
                                Index(item, "core:sample_count"),
                                item.Optional("core:label")?.GetString() ?? ""
                            ))
                            .OrderBy(a => a.Start),
                    ],
                };
            }
        );

    public static void Write(Recording recording, string metaPath)
    {
        var global = Object(
            ("core:datatype", recording.Format.Name),
            ("core:version", "1.2.5"),
            ("core:sample_rate", recording.SampleRateHz),
            ("core:recorder", "rntc"),
            ("core:extensions", new JsonArray(Object(("name", Extension), ("version", "1.0.0"), ("optional", true)))),
            ($"{Extension}:signal_power", recording.SignalPower),
            ($"{Extension}:fft_size", recording.FftSize)
        );
        var root = Object(
            ("global", global),
            ("captures", new JsonArray(Object(("core:sample_start", 0), ("core:frequency", recording.FrequencyHz)))),
            (
                "annotations",
                new JsonArray([
                    .. recording.Annotations.Select(a =>
                        Object(("core:sample_start", a.Start), ("core:sample_count", a.Count), ("core:label", a.Label))
                    ),
                ])
            )
        );
        JsonFile.Save(root, metaPath);

        static JsonObject Object(params (string Key, JsonNode? Value)[] fields) =>
            new(fields.Where(field => field.Value is not null).Select(field => KeyValuePair.Create(field.Key, field.Value)));
    }

    private static void Check(JsonElement global)
    {
        string? needed = global
            .Items("core:extensions")
            .Where(item => item.Optional("optional")?.GetBoolean() == false)
            .Select(item => item.Required("name").GetString())
            .FirstOrDefault(name => name != Extension);
        string? problem =
            needed is not null ? $"it needs the SigMF extension '{needed}', which is not supported"
            : Index(global, "core:num_channels") > 1 ? "it has several channels, and only one is supported"
            : global.Optional("core:metadata_only")?.GetBoolean() == true ? "it says that it has no samples"
            : null;
        if (problem is not null)
        {
            throw new InvalidDataException(problem);
        }
    }

    private static string DataPath(JsonElement global, string usual) =>
        global.Optional("core:dataset")?.GetString() switch
        {
            null => usual,
            var name when name.Length == 0 || name.AsSpan().ContainsAny('/', '\\', '\0') => throw new InvalidDataException(
                "its 'core:dataset' must be a bare file name"
            ),
            var name => Path.Combine(Path.GetDirectoryName(Path.GetFullPath(usual)) ?? "", name),
        };

    private static List<Capture> Captures(JsonElement root, long offset)
    {
        List<Capture> captures = [];
        long? lag = null;
        foreach (JsonElement item in root.Items("captures").OrderBy(item => Index(item, "core:sample_start")))
        {
            // Where the radio's own count runs ahead of the file's, samples were lost.
            long start = Math.Max(0, Index(item, "core:sample_start") - offset);
            long? next = item.Optional("core:global_index") is null ? lag : Index(item, "core:global_index") - start;
            captures.Add(
                new Capture(start, Index(item, "core:header_bytes"), captures.Count > 0 && next != (lag ?? 0) && next is not null)
            );
            lag = next;
        }

        return captures;
    }

    private static long Index(JsonElement owner, string key) =>
        (owner.Optional(key)?.GetDouble() ?? 0) is >= 0 and <= MaxSamples and var value
            ? (long)value
            : throw new InvalidDataException($"its '{key}' is out of range");

    private static double? Positive(JsonElement owner, string key) =>
        owner.Optional(key)?.GetDouble() is > 0 and < 1e30 and var value ? value : null;
}
