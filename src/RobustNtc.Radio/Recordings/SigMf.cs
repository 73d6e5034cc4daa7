using System.Text.Json;
using RobustNtc.Phy;
using RobustNtc.Radio.Files;

namespace RobustNtc.Radio.Recordings;

/// <summary>Reads SigMF metadata of versions 0.0.2 to 1.2, leniently. docs/recordings.md defines the keys of our own extension.</summary>
internal static class SigMf
{
    public const string MetaExtension = ".sigmf-meta";
    public const string DataExtension = ".sigmf-data";
    public const string ChannelsKey = "core:num_channels";

    /// <summary>Our extension's name, and its keys.</summary>
    public const string Namespace = "rntc";
    public const string SignalPowerKey = $"{Namespace}:signal_power";
    public const string FftSizeKey = $"{Namespace}:fft_size";

    private const int MaxBytes = 64 << 20;

    // A place or a length within one file. Times the largest sample's 16 bytes, it still fits in a long.
    private const long MaxInFile = 1L << 56;

    /// <summary>The two files of a recording, from the name of either; null for any other name.</summary>
    public static (string MetaPath, string DataPath)? Pair(string path)
    {
        string extension = Path.GetExtension(path);
        string stem = path[..^extension.Length];
        return extension.ToLowerInvariant() switch
        {
            MetaExtension => (path, Partner(DataExtension)),
            DataExtension => (Partner(MetaExtension), path),
            _ => null,
        };

        // Some file systems and tools put every name in capitals.
        string Partner(string wanted) =>
            !File.Exists(stem + wanted) && File.Exists(stem + wanted.ToUpperInvariant())
                ? stem + wanted.ToUpperInvariant()
                : stem + wanted;
    }

    /// <param name="dataPath">Where the samples are, unless the metadata names another file.</param>
    /// <exception cref="InvalidDataException">The metadata is damaged, or asks for something that is not supported.</exception>
    public static Recording Read(Stream metadata, string dataPath) =>
        JsonFile.Read(metadata, MaxBytes, "SigMF metadata", root => Interpret(root, dataPath));

    private static Recording Interpret(JsonElement document, string dataPath)
    {
        if (document.ValueKind != JsonValueKind.Object)
        {
            throw SigMfFields.Missing("global");
        }

        var root = new SigMfFields(document);
        SigMfFields global = root.Section("global") ?? throw SigMfFields.Missing("global");
        RequireSupported(global);

        // The metadata numbers the file's first sample so, as when a long recording is split into parts.
        ulong firstSample = global.Count("core:offset") ?? 0;
        List<Capture> captures = Captures(root, firstSample);
        return new Recording(DataPath(global, dataPath), Format(global), global.Positive("core:sample_rate"))
        {
            FrequencyHz = captures.Select(capture => capture.FrequencyHz).FirstOrDefault(),
            Channels = global.Count(ChannelsKey) == 2 ? 2 : 1,
            SignalPower = global.Positive(SignalPowerKey),
            FftSize = FftSize(global),
            TrailingBytes = InFile(global, "core:trailing_bytes"),
            Captures = captures,
            Annotations =
            [
                .. root.Sections("annotations")
                    .Select(item => new Annotation(
                        InFile(item, "core:sample_start", firstSample),
                        InFile(item, "core:sample_count"),
                        item.Text("core:label") ?? ""
                    ))
                    .OrderBy(annotation => annotation.Start),
            ],
            Metadata = document.Clone(),
        };
    }

    private static void RequireSupported(SigMfFields global)
    {
        // Before version 1.0 the extensions were an object of names and versions. Those of that time only describe the set-up.
        SigMfFields[] extensions =
            global.KindOf("core:extensions") == JsonValueKind.Object ? [] : global.Sections("core:extensions");
        foreach (SigMfFields extension in extensions.Where(extension => extension.Flag("optional") == false))
        {
            string name = extension.Text("name") ?? throw SigMfFields.Wrong("core:extensions", "a list in which each has a name");
            if (name != Namespace)
            {
                throw new InvalidDataException($"its 'core:extensions' needs the extension '{name}', which is not supported");
            }
        }

        if (global.Count(ChannelsKey) is > 2 and var channels)
        {
            throw new InvalidDataException($"it has {channels} channels ('{ChannelsKey}'), and at most two are supported");
        }

        if (global.Flag("core:metadata_only") == true)
        {
            throw new InvalidDataException("it says that it has no samples ('core:metadata_only')");
        }
    }

    private static SampleFormat Format(SigMfFields global)
    {
        const string Key = "core:datatype";
        string name = global.Text(Key) ?? throw SigMfFields.Missing(Key);
        try
        {
            return SampleFormat.Parse(name);
        }
        catch (InvalidDataException e)
        {
            throw new InvalidDataException($"its '{Key}' is wrong: {e.Message}", e);
        }
    }

    private static int? FftSize(SigMfFields global) =>
        global.Count(FftSizeKey) is { } size
            ? Grid.Air.FirstOrDefault(grid => (ulong)grid.Size == size)?.Size
                ?? throw SigMfFields.Wrong(FftSizeKey, "512, 256, 128 or 64")
            : null;

    private static string DataPath(SigMfFields global, string usual)
    {
        const string Key = "core:dataset";
        if (global.Text(Key) is not { } name)
        {
            return usual;
        }

        return name.Length == 0 || name.AsSpan().ContainsAny('/', '\\', '\0')
            ? throw SigMfFields.Wrong(Key, "a bare file name")
            : Path.Combine(Path.GetDirectoryName(Path.GetFullPath(usual)) ?? "", name);
    }

    private static List<Capture> Captures(SigMfFields root, ulong firstSample)
    {
        List<Capture> captures = [];

        // How far the radio's own count runs ahead of the file's. Where that changes, samples were lost.
        Int128 lead = 0;
        foreach (SigMfFields item in root.Sections("captures").OrderBy(item => item.Count("core:sample_start")))
        {
            long start = InFile(item, "core:sample_start", firstSample);
            Int128 newLead = item.Count("core:global_index") is { } radioCount ? (Int128)radioCount - start : lead;

            // A centre of zero, or below, is that of a simulation or of audio, and tells nothing.
            double? frequencyHz = item.Number("core:frequency") is > 0 and var stated ? stated : null;
            bool afterGap = captures is [.., var before] && (newLead != lead || (frequencyHz - before.FrequencyHz ?? 0) != 0);
            captures.Add(new Capture(start, InFile(item, "core:header_bytes"), afterGap, frequencyHz));
            lead = newLead;
        }

        return captures;
    }

    /// <summary>A place or a length, less an origin. It is 0 if it is absent, or before the origin.</summary>
    private static long InFile(SigMfFields owner, string key, ulong origin = 0)
    {
        ulong value = Math.Max(owner.Count(key) ?? 0, origin) - origin;
        return value <= MaxInFile ? (long)value : throw new InvalidDataException($"its '{key}' is out of range");
    }
}
