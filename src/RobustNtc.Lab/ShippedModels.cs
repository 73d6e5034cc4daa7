using System.Collections.Concurrent;
using RobustNtc.Codec;
using RobustNtc.Radio.Files;
using RobustNtc.Radio.Schemes;

namespace RobustNtc.Lab;

/// <summary>The models that come with the tool, by name. models/README.md describes them.</summary>
internal static class ShippedModels
{
    public const string RealTime = "realtime",
        Fine = "cifar10-128",
        Coarse = "cifar10-192";

    private const string Extension = ".rntc";

    private static readonly ConcurrentDictionary<string, Lazy<Model>> Loaded = new();

    public static IReadOnlyList<string> Names { get; } =
    [
        RealTime,
        .. typeof(ShippedModels)
            .Assembly.GetManifestResourceNames()
            .Where(name => name.EndsWith(Extension, StringComparison.Ordinal))
            .Select(name => name[..^Extension.Length])
            .Order(),
    ];

    /// <summary>The model that a scheme uses when none is named.</summary>
    public static string For(Scheme scheme, double snrDb) =>
        scheme switch
        {
            Scheme.FixedQuant => "cifar10-fixed-quant",
            Scheme.E2eQam => $"cifar10-e2e-qam-{((int[])[5, 10, 15]).MinBy(trained => Math.Abs(trained - snrDb))}",
            Scheme.MdjcmEqual or Scheme.MdjcmOpt => "cifar10-mdjcm",
            _ => RealTime,
        };

    /// <summary>A file, or else a shipped model's name.</summary>
    /// <param name="folder">What a relative path starts from.</param>
    /// <exception cref="InvalidDataException">It is neither, or the file is damaged.</exception>
    public static Model Load(string name, string folder = "")
    {
        string path = Path.Combine(folder, name);
        return File.Exists(path) || Path.HasExtension(name) || Path.GetFileName(name) != name ? FileErrors.Read(path, Model.Read)
            : Names.FirstOrDefault(known => known.Equals(name, StringComparison.OrdinalIgnoreCase)) is { } shipped
                ? Loaded.GetOrAdd(shipped, key => new(() => Read(key))).Value
            : throw new InvalidDataException($"{name}: no such file or shipped model{Spelling.Suggest(name, Names)}");
    }

    private static Model Read(string name)
    {
        using Stream? stream = typeof(ShippedModels).Assembly.GetManifestResourceStream(name + Extension);
        return stream is null ? Model.RealTime : Model.Read(stream);
    }
}
